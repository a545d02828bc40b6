"""What a user is told, wherever in a request the database fails."""

import sqlite3
from contextlib import closing, contextmanager

import psycopg
import pytest
from django.db import connection

from labcal.core.pages.outages import Outage, outage_of
from tests.conftest import PASSWORD, signed

LISTED = "calibrations_calibration"


@contextmanager
def failing(fragment, error):
    """Each statement that holds `fragment` fails as the driver would have it fail."""

    def execute(run, sql, *rest):
        if fragment in sql:
            with connection.wrap_database_errors:
                raise error
        return run(sql, *rest)

    with connection.execute_wrapper(execute):
        yield


@pytest.fixture
def full():
    if connection.vendor == "postgresql":
        return psycopg.errors.DiskFull()
    with closing(sqlite3.connect(":memory:")) as tiny, pytest.raises(sqlite3.Error) as raised:
        tiny.executescript("PRAGMA max_page_count = 1; CREATE TABLE t (x)")
    return raised.value


def client_of(bench, name):
    client = bench.client(name)
    client.raise_request_exception = False
    return client


def test_a_failure_at_any_query_of_a_page_gives_503_and_signs_nobody_out(bench, full, caplog):
    client = client_of(bench, "technician")
    tables = ("accounts_lab", "django_session", "accounts_user", "signin_policy", LISTED)
    for table in tables:
        with failing(f'"{table}"', full):
            answer = client.get("/calibrations/")
        assert answer.status_code == 503, table
        assert "disk is full" in answer.text and "tries again by itself" in answer.text
        assert answer["Retry-After"] == answer["Refresh"] == "10"
        assert "no-store" in answer["Cache-Control"] and "Content-Security-Policy" in answer
        assert client.get("/calibrations/").status_code == 200
    assert "Unavailable (full)" in caplog.text


def test_a_step_that_fails_part_way_saves_nothing_and_takes_no_number(bench, full):
    record, client = bench.record("submit", "check"), client_of(bench, "signatory")
    for referer, back in [("http://testserver/x/", "http://testserver/x/"), ("//a.test/", "/")]:
        with failing('INSERT INTO "review_signature"', full):
            answer = client.post(
                f"/records/{record.pk}/approve/", signed(record), headers={"Referer": referer}
            )
        assert answer.status_code == 503 and "This step was not saved." in answer.text
        assert f'href="{back}">Back' in answer.text and "Refresh" not in answer
    record.refresh_from_db()
    assert (record.state, record.certificates.count()) == ("checked", 0)


def test_a_script_is_answered_in_json(bench, full):
    client = client_of(bench, "technician")
    with failing("accounts_lab", full):
        answers = [
            client.post("/calibrations/1/entries/", "{}", "application/json"),
            client.post("/accounts/login/", headers={"Labcal-Background": "yes"}),
            client.get("/", headers={"Accept": "application/json"}),
        ]
    assert [(each.status_code, each.json()["outage"]) for each in answers] == 3 * [(503, "full")]


def test_a_page_is_shown_although_its_session_cannot_be_stored(bench, full, caplog):
    client = client_of(bench, "technician")
    with failing('UPDATE "django_session"', full):
        assert client.get("/calibrations/").status_code == 200
    assert "A session was not stored" in caplog.text


@pytest.mark.parametrize("statement", ['INSERT INTO "django_session"', 'UPDATE "django_session"'])
def test_a_sign_in_that_cannot_be_stored_says_so(bench, client, full, statement):
    client.raise_request_exception = False
    with failing(statement, full):
        answer = client.post("/accounts/login/", {"username": "technician", "password": PASSWORD})
    assert answer.status_code == 503


def test_a_mistake_in_the_code_is_not_called_an_outage(bench):
    client = client_of(bench, "technician")
    for table in ("accounts_lab", "signin_policy", LISTED):
        with failing(table, connection.Database.ProgrammingError("no such column")):
            assert client.get("/calibrations/").status_code == 500


@pytest.mark.parametrize(
    ("error", "outage"),
    [
        (psycopg.errors.AdminShutdown(), Outage.DOWN),
        (psycopg.errors.TooManyConnections(), Outage.DOWN),
        (psycopg.errors.IdleInTransactionSessionTimeout(), Outage.DOWN),
        (psycopg.errors.LockNotAvailable(), Outage.BUSY),
        (psycopg.errors.ReadOnlySqlTransaction(), Outage.FULL),
        (OSError(28, "No space left on device"), Outage.FULL),
        (psycopg.errors.ProgramLimitExceeded(), None),
        (psycopg.errors.UniqueViolation(), None),
        (FileNotFoundError(2, "No such file"), None),
    ],
)
def test_which_errors_are_outages(error, outage):
    assert outage_of(error) == outage
