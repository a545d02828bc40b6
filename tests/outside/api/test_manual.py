"""The script of docs/api.md, run as it is printed, against a real server."""

import json
import re
import subprocess
import sys

from labcal.core.pages.errors import CODES
from labcal.records.calibrations.models import Calibration
from tests.outside.api.calling import document, secret_of, whole_record
from tests.support import ROOT, environment, example

MANUAL = (ROOT / "docs" / "api.md").read_text("utf-8")


def block(language):
    return re.search(f"```{language}\n(.*?)```", MANUAL, re.S)[1]


def test_the_bench_script(server, tmp_path):
    (script := tmp_path / "send_readings.py").write_text(block("python"), "utf-8")
    token = secret_of(server.technician)
    env = environment(LABCAL_URL=server.url, LABCAL_TOKEN=token, no_proxy="127.0.0.1")

    def run(readings):
        (file := tmp_path / "readings.json").write_text(readings, "utf-8")
        # With -S, nothing but the standard library can be imported.
        command = [sys.executable, "-S", script, "DEMO-A005", file]
        return subprocess.run(command, env=env, capture_output=True, encoding="utf-8", timeout=120)

    first = run(block("json"))
    lines = [line.rstrip() for line in first.stdout.splitlines()]
    assert (first.stderr, lines[:4]) == ("", block("text").splitlines())
    draft = Calibration.objects.get()
    assert lines[-1] == f"{draft.number} is draft."
    assert draft.texts()["reading:flow_error:50:indicated:0"] == "50.0"

    server.type(draft, {"reading:flow_error:50:reference:0": "50.24"})
    again = run(block("json"))
    assert again.returncode == 1 and "measurements[1].reference[0]" in again.stderr

    whole = json.dumps(whole_record(server))
    output = run(whole).stdout
    printed = re.findall(r"(?m)^[A-Z].*: (\S+) \S+ (?:\(U = (\S+) \S+\))?$", output)
    expected = [each["reported"] for each in example("fluoride-annexes.expected")["results"]]
    assert printed == [(each["value"], each["U"] or "") for each in expected]
    assert output.endswith(" is submitted.\n") and run(whole).stdout == output
    assert Calibration.objects.count() == 2


def test_the_manual_names_every_path_and_code():
    parts = {part for path in document()["paths"] for part in path.split("/")[3:] if part}
    assert [part for part in parts if not re.search(f"/{re.escape(part)}[`/]", MANUAL)] == []
    assert [code for code in CODES.values() if f"`{code}`" not in MANUAL] == []
