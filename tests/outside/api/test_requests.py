"""What holds for every operation: the description, errors, limits, pages and keys."""

import json
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
import time_machine
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labcal.outside.api import authentication
from labcal.records.calibrations.models import Calibration
from labcal.registers.instruments.models import Customer
from tests.conftest import ISSUED, Bench
from tests.outside.api.calling import Caller, document
from tests.support import ROOT, environment

NEW = {"name": "N", "address": "A"}


def key(text):
    return {"Idempotency-Key": text}


def test_only_the_description_needs_no_token(db, client):
    assert client.get("/api/v1/openapi.json").json() == document()
    for path in ("/api/v1/", "/api/v1", "/api/v1/docs", "/api/v1/customers"):
        for header in ("", "Bearer", "Basic YTpi", "Bearer 汉", f"Bearer labcal_{'0' * 64}"):
            response = client.get(path, headers={"Authorization": header})
            assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")
            assert response.json().keys() == {"code", "message", "errors"}


def test_no_answer_is_described_as_a_bare_object():
    def bare(part):
        if isinstance(part, dict):
            is_open = not part.get("properties") and part.get("additionalProperties", True) is True
            yield from [part] * (part.get("type") == "object" and is_open)
        for each in part.values() if isinstance(part, dict) else part:
            yield from bare(each) if isinstance(each, dict | list) else ()

    assert list(bare(document())) == []


def test_pages_load_none_of_the_operations(tmp_path):
    code = (
        "import sys; from labcal.config.wsgi import application; from django.urls import reverse;"
        "reverse('own_tokens'); print([m for m in sys.modules if 'ninja' in m or 'api.v1' in m])"
    )
    command = [sys.executable, "-c", code]
    assert subprocess.check_output(command, env=environment(tmp_path), cwd=ROOT).strip() == b"[]"


def test_unknown_paths_and_methods_answer_json(api):
    for path in ("/api", "/api/", "/api/v2/", "/nothing", "/customers/", "/customers/x", "/a%0Ab"):
        assert api.send("GET", path).json()["code"] == "not_found", path
    assert "slash" in api.send("GET", "/customers/").json()["message"]
    assert "openapi.json" in api.send("GET", "/nothing").json()["message"]
    for name in ("customers", "calibrations", "averages", "certificates"):
        for number in (0, 2**63, 10**30, "9" * 5000):
            assert api.send("GET", f"/{name}/{number}").status_code == 404
    for path, allowed in (("/customers/1", "GET, PATCH"), ("/openapi.json", "GET")):
        response = api.send("DELETE", path)
        assert (response.json()["code"], response["Allow"]) == ("wrong_method", allowed)


def test_a_body_that_cannot_be_read_is_400(api):
    for body, cause in (
        ('{"name": }', "line 1, column 10"),
        (" ", "not JSON"),
        ('{"name": "a", "name": "b"}', "given twice"),
        ('{"name": NaN}', "NaN"),
        ('{"name": "名"}'.encode("gbk"), "UTF-8"),
        ("[" * 11 + "]" * 11, "nested"),
        ("[" * 400_000, "nested"),
    ):
        assert cause in api.refused("POST", "/customers", body, status=400)[None]


def test_a_refused_value_is_named(api):
    for body, field in (
        ({"address": "A"}, "name"),
        (NEW | {"nmae": "x"}, "nmae"),
        (NEW | {"name": 731}, "name"),
        (NEW | {"name": None}, "name"),
        (NEW | {"name": "x" * 201}, "name"),
        (NEW | {"name": "a\0b"}, "name"),
        (NEW | {"notes": "\ud800"}, "notes"),
        (NEW | {"a\udfff": ""}, "a "),
        (NEW | {"name": "\U0010fffd"}, "name"),  # no font has it
        (NEW | {"email": "nobody"}, "email"),
        ([], None),
    ):
        assert list(api.refused("POST", "/customers", body)) == [field]
    for number in ("true", '"1"', "1.5", "0", "9" * 19, "9" * 5000, "123456"):
        body = f'{{"instrument": {number}}}'
        assert list(api.refused("POST", "/calibrations", body)) == ["instrument"]
    for query in ("limit=0", "limit=201", "stat=draft", "state=x", "since=0", "q=%00", "q=a&q=b"):
        assert list(api.refused("GET", f"/calibrations?{query}")) == [query.partition("=")[0]]


def test_messages_follow_the_language_asked_for(api):
    chinese = {"Accept-Language": "zh-CN"}
    faults = api.refused("POST", "/customers", {"name": 1, "x": 1}, **chinese)
    assert faults == {"name": "请发送字符串。", "address": "此项必填。", "x": "此处没有这个键。"}


def test_size_and_type_are_refused_before_the_body_is_read(api):
    assert api.send("POST", "/customers", NEW | {"notes": "x" * 2**20}).status_code == 413
    assert api.client.post("/api/v1/averages", CONTENT_LENGTH=str(2**30)).status_code == 413
    assert api.send("POST", "/customers", form=NEW).status_code == 415
    assert api.send("POST", "/averages", {"station": 1}).status_code == 415


def test_limits_of_rate(bench, api, monkeypatch, client):
    monkeypatch.setattr(authentication, "USER_REQUESTS", 2)
    monkeypatch.setattr(authentication, "REFUSED_TOKENS", 1)
    wrong = {"Authorization": f"Bearer labcal_{'0' * 64}"}
    with time_machine.travel(timezone.now(), tick=False):
        assert [client.get("/api/v1/", headers=wrong).status_code for _ in "ab"] == [401, 429]
        answers = [each.send("GET", "/") for each in (api, Caller(bench.technician), api)]
        assert [each.status_code for each in answers] == [200, 200, 429]
        assert answers[2]["Retry-After"] == "60"
        assert Caller(bench.reviewer).send("GET", "/").status_code == 200


@pytest.mark.parametrize(
    "place",
    [
        "labcal.core.accounts.models.Lab.current",
        "labcal.outside.api.tokens.with_secret",
        "labcal.core.audit.trail.save",
    ],
)
def test_an_outage_is_a_503_in_the_same_shape(api, monkeypatch, place):
    def fail(*args, **kwargs):
        cause = sqlite3.OperationalError("database is locked")
        cause.sqlite_errorcode = sqlite3.SQLITE_BUSY
        raise OperationalError from cause

    monkeypatch.setattr(place, fail)
    response = api.send("POST", "/customers", NEW)
    assert (response.status_code, response.json()["code"]) == (503, "unavailable")
    assert response["Retry-After"] == "10"


def test_what_django_answers_by_itself_is_json_too(api, monkeypatch):
    assert api.send("GET", "/customers?" + "a&" * 2000).json()["code"] == "malformed"
    monkeypatch.setattr("labcal.core.audit.trail.save", lambda **_: 1 / 0)
    api.client.raise_request_exception = False
    response = api.client.post("/api/v1/customers", NEW, "application/json")
    assert (response.status_code, response.json()["code"]) == (500, "server_fault")
    assert "division" not in response.text


def test_pages_keep_their_filter_and_new_rows_shift_none(bench, api):
    owned = bench.instruments["DEMO-A001"]
    new = {"customer": owned.customer_id, "model": owned.model_id}
    path, seen = f"/instruments?customer={owned.customer_id}&limit=2", []
    while path:
        page = api.get(path)
        seen += [item["serial"] for item in page["items"]]
        if len(seen) == 2:
            api.ok("POST", "/instruments", new | {"serial": "00731"})
        path = page["next"]
    assert seen == ["DEMO-R001", *(f"DEMO-A00{n}" for n in range(1, 6)), "00731"]
    assert api.get(f"/instruments?customer={owned.customer_id}&limit=7")["next"] is None
    assert api.ids("/instruments?serial=731") == []
    assert api.ids("/instruments?q=fs100+a001") == [owned.pk]


def test_a_list_takes_as_many_queries_for_one_row_as_for_all(bench, api, quick_pdf):
    for serial in ("DEMO-A001", "DEMO-A002"):
        bench.record(*ISSUED, "withdraw", instrument=serial)
    customer = Caller(bench.users["customer"])
    lists = [(customer, "/api/v1/certificates")] + [
        (customer if "own" in path else api, path)
        for path, methods in document()["paths"].items()
        if methods.get("get", {}).get("operationId", "").startswith("list_")
    ]
    for caller, path in lists:
        caller.get(path)
        counts = set()
        for limit in (1, 200):
            with CaptureQueriesContext(connection) as queries:
                caller.get(f"{path}?limit={limit}")
            counts.add(len(queries))
            assert not any("COUNT(" in q["sql"] or "OFFSET" in q["sql"] for q in queries)
        assert len(counts) == 1, path


def test_a_repeated_create_makes_one_row(bench, api):
    first = api.send("POST", "/customers", NEW, **key("k"))
    respelt = json.dumps(dict(reversed(NEW.items())), indent=2)
    second = Caller(bench.technician).send("POST", "/customers", respelt, **key("k"))
    assert (second.status_code, second.json()) == (201, first.json())
    assert [each.get("Idempotent-Replayed") for each in (first, second)] == [None, "true"]
    assert api.get(second["Location"]) == first.json()
    assert Customer.objects.filter(name="N").count() == 1


def test_a_key_is_for_one_request_of_one_user(bench, api):
    assert list(api.refused("POST", "/customers", NEW | {"email": "x"}, **key("k"))) == ["email"]
    api.ok("POST", "/customers", NEW, **key("k"))
    other = NEW | {"name": "O"}
    for path, body in (("/customers", other), ("/standards", {"name": "N", "serial": "A"})):
        assert list(api.refused("POST", path, body, **key("k"))) == ["Idempotency-Key"]
    for text in ("", "a b", "k" * 201, "é"):
        assert list(api.refused("POST", "/customers", other, **key(text))) == ["Idempotency-Key"]
    assert Caller(bench.manager).ok("POST", "/customers", other, **key("k"))["name"] == "O"


def at_once(*requests):
    barrier = Barrier(len(requests))

    def send(request):
        barrier.wait()
        try:
            return request()
        finally:
            connection.close()

    with ThreadPoolExecutor(len(requests)) as pool:
        return list(pool.map(send, requests))


def test_requests_that_arrive_at_once(transactional_db):
    bench = Bench()
    callers = [Caller(bench.technician) for _ in range(4)]
    body = {"instrument": bench.instruments["DEMO-A001"].pk}
    made = at_once(*(lambda c=c: c.ok("POST", "/calibrations", body, **key("k")) for c in callers))
    record = Calibration.objects.get()
    assert [each["id"] for each in made] == [record.pk] * 4

    def write(n):
        change = {"revision": record.revision, "entries": {"condition:humidity": 50 + n}}
        return callers[n].send("PATCH", f"/calibrations/{record.pk}", change).status_code

    statuses = at_once(*(lambda n=n: write(n) for n in range(4)))
    assert sorted(statuses) == [200, 409, 409, 409]
    assert Calibration.objects.get().texts()["condition:humidity"] == str(50 + statuses.index(200))
