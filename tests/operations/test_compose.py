"""docker-compose.yml with no Docker: its schema, and its own commands against real services."""

import csv
import json
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml
from redis import Redis as Client

from tests.services import HOST, PostgreSQL, Redis, free_port, program, until
from tests.support import ROOT, environment

FILE = ROOT / "docker-compose.yml"
OWN = ("migrate", "web", "worker", "scheduler")


def services(variables, places=()):
    """As Compose reads them, with each of `places` then moved to this machine."""

    def value(match):
        name, rule, text = match.groups()
        if not variables.get(name) and rule == "?":
            raise LookupError(text)
        return variables.get(name) or text

    text = json.dumps(yaml.safe_load(FILE.read_text("utf-8"))["services"])
    if places:
        text = re.sub("|".join(map(re.escape, places)), lambda match: places[match[0]], text)
    return json.loads(re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, text))


def test_the_file_is_valid_by_the_compose_specification(tmp_path):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    assert subprocess.run([*command, FILE], capture_output=True).returncode == 0
    (wrong := tmp_path / "a.yml").write_text(FILE.read_text().replace("healthcheck:", "health:"))
    assert subprocess.run([*command, wrong], capture_output=True).returncode == 1


@pytest.mark.parametrize("given", ["POSTGRES_PASSWORD", "REDIS_PASSWORD"])
def test_there_is_no_default_password(given):
    with pytest.raises(LookupError, match=r"Set \w+_PASSWORD in .env"):
        services({given: "x"})


def test_only_the_web_is_exposed_nothing_is_root_and_the_keys_are_shared():
    found = services({"POSTGRES_PASSWORD": "p", "REDIS_PASSWORD": "r"})
    assert {name: s["ports"] for name, s in found.items() if "ports" in s} == {
        "web": ["127.0.0.1:8000:8000"]
    }
    assert [name for name, s in found.items() if "healthcheck" not in s] == ["migrate"]
    dockerfile = (ROOT / "Dockerfile").read_text()
    for name in OWN:
        service = found[name]
        assert f"\nUSER {service['user']}\n" in dockerfile
        assert int(service["user"].partition(":")[0]) > 0
        assert f"data:{service['environment']['LABCAL_DATA_DIR']}" in service["volumes"]
        assert service["environment"] == found["web"]["environment"]
        assert name == "migrate" or "migrate" in service["depends_on"]
    allowed = (ROOT / ".dockerignore").read_text().split()
    for line in re.findall("^COPY (.*) ", dockerfile, re.M):
        assert all((ROOT / path).exists() and f"!{path}" in allowed for path in line.split())


class ComposedRedis(Redis):
    def client(self):
        return Client(HOST, self.port, password=self.own["environment"]["REDISCLI_AUTH"])

    def command(self):
        return [*self.own["command"], "--bind", HOST]


@pytest.mark.faults
def test_its_commands_and_settings_run_a_lab(tmp_path):
    with ExitStack() as stack:
        postgres, redis = stack.enter_context(PostgreSQL(fsync="off")), ComposedRedis()
        database = postgres.new_database().rpartition("/")[2]
        places = {
            "postgres:5432/labcal": f"{HOST}:{postgres.port}/{database}",
            "5432": str(postgres.port),
            "redis:6379": f"{HOST}:{redis.port}",
            "6379": str(redis.port),
            "8000": str(free_port()),
            "0.0.0.0": HOST,
            '"/data"': json.dumps(str(tmp_path / "data")),
            '"/backups"': json.dumps(str(tmp_path / "backups")),
        }
        variables = {"POSTGRES_PASSWORD": postgres.password, "REDIS_PASSWORD": "r3d1sSecret"}
        found = services(variables | {"LABCAL_JOB_SECONDS": "2", "LABCAL_WORKERS": "1"}, places)
        redis.own = found["redis"]
        stack.enter_context(redis)
        (tmp_path / "backups").mkdir()
        log = stack.enter_context((tmp_path / "log").open("ab"))
        programs = {
            "labcal": [sys.executable, "-m", "labcal"],
            "python": [sys.executable],
            "pg_isready": [str(program("initdb").with_name("pg_isready"))],
        }

        def start(name, words, **options):
            env = environment() | found[name]["environment"]
            command = [*programs.get(words[0], words[:1]), *words[1:]]
            return subprocess.Popen(command, env=env, cwd=ROOT, stderr=log, **options)

        def run(name, *words):
            with start(name, words, stdout=subprocess.PIPE, text=True) as process:
                return process.communicate(timeout=300)[0], process.returncode

        def is_healthy(name):
            kind, *words = found[name]["healthcheck"]["test"]
            return run(name, *(["sh", "-c", *words] if kind == "CMD-SHELL" else words))[1] == 0

        assert is_healthy("postgres")
        assert is_healthy("redis")
        assert run("web", *found["web"]["command"])[1] == 2  # only one step migrates
        assert run("migrate", *found["migrate"]["command"])[1] == 0
        assert run("migrate", "labcal", "demo", "--no-serve")[1] == 0  # one approval has no PDF
        before = int(run("web", "labcal", "export", tmp_path / "out")[0].split()[2])
        by_the_demo = Path(log.name).read_text("utf-8").count('"rendered"')
        for name in OWN[1:]:
            assert not is_healthy(name)
            process = stack.enter_context(start(name, found[name]["command"], stdout=log))
            stack.callback(process.terminate)
            until(lambda name=name: is_healthy(name), name)
        until(
            lambda: Path(log.name).read_text("utf-8").count('"rendered"') > by_the_demo,
            "the worker",
        )

        run("web", "labcal", "export", tmp_path / "out")
        rows = list(csv.DictReader((tmp_path / "out" / "index.csv").open(encoding="utf-8-sig")))
        assert len(rows) == before + 1
        assert len({row["seal"] for row in rows}) == 1
        assert run("web", "labcal", "audit")[1] == 0
        said, status = run("web", "labcal", "doctor", "--json")
        levels = {row["check"]: row["level"] for row in json.loads(said)["checks"]}
        assert status == 0, said
        assert {levels[name] for name in ("redis", "worker", "scheduler", "key")} == {"ok"}
    written = Path(log.name).read_text("utf-8")
    assert '"route": "/healthz"' in written
    assert not any(secret in written for secret in variables.values())
