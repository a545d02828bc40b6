from django.db import connection
from django.test.utils import CaptureQueriesContext

from labcal.core.audit import trail
from labcal.core.signin.models import Policy
from tests.core.signin.conftest import give_password, is_in

BACKGROUND = {"Labcal-Background": "yes"}


def test_a_session_lasts_while_it_is_used(bench, client, wait):
    give_password(client)
    for _ in range(3):
        wait(minutes=29)
        assert is_in(client)
    wait(minutes=30)
    page = client.get("/calibrations/", follow=True)
    assert page.redirect_chain == [("/accounts/login/?next=/calibrations/", 302)]
    assert "signed out after being idle" in page.text


def test_polling_is_no_activity(bench, client, wait):
    give_password(client)
    left = []
    for _ in range(3):
        wait(minutes=10)
        left.append(round(client.get("/accounts/session/", headers=BACKGROUND).json()["left"]))
    assert left == [1200, 600, 0]
    assert not is_in(client)


def test_the_cause_is_given_once_though_a_script_was_the_first_to_be_turned_away(
    bench, client, wait
):
    give_password(client)
    wait(minutes=30)
    client.get("/accounts/session/", headers=BACKGROUND)
    assert "signed out after being idle" in client.get("/calibrations/", follow=True).text
    assert "being idle" not in client.get("/accounts/login/").text


def test_the_cause_is_given_though_the_scripts_answer_never_arrived(bench, client, wait):
    give_password(client)
    key = client.cookies["sessionid"].value
    wait(minutes=30)
    client.get("/accounts/session/", headers=BACKGROUND)
    client.cookies["sessionid"] = key
    assert "signed out after being idle" in client.get("/calibrations/", follow=True).text
    give_password(client)
    assert client.cookies["sessionid"].value != key
    client.cookies["sessionid"] = key
    assert not is_in(client)


def test_the_cause_is_not_given_after_signing_in_again(bench, client, wait):
    give_password(client)
    wait(minutes=30)
    client.get("/accounts/session/")
    give_password(client)
    assert "being idle" not in client.get("/").text + client.get("/accounts/login/").text


def test_a_minute_of_requests_writes_the_session_twice(bench, client, wait):
    give_password(client)
    with CaptureQueriesContext(connection) as queries:
        for _ in range(20):
            wait(seconds=3.1)
            client.get("/accounts/session/")
    assert sum(query["sql"].startswith(("UPDATE", "INSERT")) for query in queries) == 2


def test_the_managers_time_applies_at_once_and_is_logged(bench, client, wait):
    give_password(client)
    manager = bench.client("manager")
    fields = {"attempts": 5, "lock_minutes": 15, "second_factor": "nobody"}
    for refused in ("0", "721", "soon"):
        page = manager.post("/lab/sign-in/edit/", fields | {"idle_minutes": refused})
        assert "is-invalid" in page.text
    page = manager.post("/lab/sign-in/edit/", fields | {"idle_minutes": 5}, follow=True)
    assert "<del>30</del> → 5" in page.text
    assert trail.entries_about(Policy.current()).count() == 1
    wait(minutes=5)
    assert not is_in(client)
