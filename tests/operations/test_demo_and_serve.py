import json
import socket
import sqlite3
from contextlib import closing

import pytest

from tests.support import environment, labcal

pytestmark = pytest.mark.slow


def rows(folder, query):
    with closing(sqlite3.connect(folder / "labcal.sqlite3")) as database, database:
        return database.execute(query).fetchall()


def test_the_demonstration_lab(tmp_path):
    env = environment(tmp_path)
    first = labcal("demo", "--no-serve", "--json", env=env)
    assert (first.returncode, first.stderr) == (0, "")
    roles = [login["role"] for login in json.loads(first.stdout)["logins"]]
    assert roles == ["technician", "reviewer", "signatory", "manager", "customer", "customer"]
    assert {state for (state,) in rows(tmp_path, "SELECT state FROM review_record")} == {
        "draft",
        "submitted",
        "checked",
        "approved",
        "issued",
        "superseded",
        "withdrawn",
        "cancelled",
    }
    assert (
        len(
            rows(
                tmp_path,
                "SELECT DISTINCT customer_id FROM certificates_certificate WHERE pdf_id NOTNULL",
            )
        )
        == 2
    )
    audit = labcal("audit", env=env)
    assert audit.returncode == 0

    assert labcal("demo", "--no-serve", "--json", env=env).stdout == first.stdout
    assert "outside the trail" in labcal("flush", "--noinput", env=env).stderr
    assert labcal("audit", env=env).stdout == audit.stdout  # the second run wrote nothing

    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = labcal("demo", "--port", taken.getsockname()[1], env=env)
    assert (busy.returncode, busy.stderr.count("\n")) == (2, 1)
    assert "--port" in busy.stderr

    rows(tmp_path, "UPDATE accounts_lab SET is_demo = 0")
    refused = labcal("demo", "--no-serve", "--json", env=env)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "holds a real lab" in refused.stderr


def test_mistakes_on_the_command_line(tmp_path):
    (tmp_path / "file").touch()
    for arguments, folder, message in [
        (["evalute"], tmp_path, "no command “evalute”"),
        (["serve", "--port", "x"], tmp_path, "a port is a number"),
        (["audit"], tmp_path, "holds no lab"),
        (["serve"], tmp_path / "file" / "data", "data folder cannot be used"),
    ]:
        done = labcal(*arguments, env=environment(folder))
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
        assert message in done.stderr
