import io
import json
import logging

import pytest
from django.conf import settings

from labcal.compute.text import InputError
from labcal.config import background
from labcal.config.logs import JsonFormatter, configuration
from tests.conftest import ISSUED, PASSWORD, signed


@pytest.fixture
def lines(caplog):
    caplog.set_level(logging.INFO, "labcal")
    handler = logging.StreamHandler(written := io.StringIO())
    handler.setFormatter(JsonFormatter())
    logging.getLogger().addHandler(handler)
    yield lambda: [json.loads(line) for line in written.getvalue().splitlines()]
    logging.getLogger().removeHandler(handler)


def test_a_request_has_an_id_and_its_line_has_no_secret(bench, quick_pdf, client, lines):
    token = bench.record(*ISSUED).certificate.token
    first = client.get(f"/verify/{token}?q=private")
    client.post("/accounts/login/", {"username": "manager", "password": PASSWORD})
    client.get("/", headers={"X-Request-ID": "from-the-proxy"})
    client.get("/", headers={"X-Request-ID": 'no "id" at all'})
    verify, _login, home, odd = (line for line in lines() if line["message"] == "request")
    assert (verify["route"], verify["status"]) == ("/verify/<str:token>", 200)
    assert verify["request_id"] == first["X-Request-ID"]
    assert (home["request_id"], home["user"]) == ("from-the-proxy", bench.manager.pk)
    assert odd["request_id"].isalnum()
    assert not any(secret in str(lines()) for secret in (token, "private", PASSWORD))


def test_an_error_is_logged_under_the_id_of_its_request(bench, lines, monkeypatch):
    record, client = bench.record("submit"), bench.client("reviewer")
    monkeypatch.setattr("labcal.records.review.services.check", lambda **_: 1 / 0)
    client.raise_request_exception = False
    response = client.post(f"/records/{record.pk}/check/", signed(record))
    (error,) = (line for line in lines() if line["level"] == "error")
    assert error["request_id"] == response["X-Request-ID"]
    assert "ZeroDivisionError" in error["exception"]
    assert PASSWORD not in str(error)


def test_secrets_that_a_library_quotes_are_taken_out(lines, monkeypatch):
    monkeypatch.setenv("DATABASE_URL", "postgres://lab:s3cret%2Fword@db/lab")
    monkeypatch.setenv("LABCAL_BACKUP_PASSPHRASE", "correct horse")
    quoted = {
        "s3cret/word": "login with {} failed",
        "correct horse": "{}",
        settings.SECRET_KEY: "key {}",
        "p@ss": "cannot reach redis://:{}@cache:6379/0",
        "abc123": "Internal Server Error: /setup/{}/",
        "7-def456": "GET /accounts/set-password/?key={}&a=b",
        "pbkdf2": "violates a constraint\nDETAIL:  Failing row contains (1, {}$870000).",
    }
    for secret, text in quoted.items():
        logging.getLogger("other").error(text.format(secret), exc_info=OSError(text.format(secret)))
    for secret, line in zip(quoted, lines(), strict=True):
        assert secret not in str(line)
        assert "••••" in line["message"]
        assert "••••" in line["exception"]


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (background.redis_url, "amqp://:hunter2@host"),
        (background.redis_url, "redis://:hunter2/x@host"),
        (background.redis_url, "redis://:hunter2@host/queue"),
        (background.job_seconds, "nan"),
        (background.job_seconds, "0"),
        (configuration, "loud"),
    ],
)
def test_a_bad_setting_is_named_without_its_password(read, text):
    with pytest.raises(InputError, match=r"^(REDIS|LABCAL)_\w+") as refusal:
        read(text)
    assert "hunter2" not in str(refusal.value)
