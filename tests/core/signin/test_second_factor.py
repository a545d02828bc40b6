import base64
import re

import pytest
import time_machine
from django.contrib.sessions.models import Session
from django.test import Client
from django.urls import reverse

from labcal.core.accounts.services import set_password
from labcal.core.audit.models import TrailEntry
from labcal.core.signin import codes
from labcal.core.signin.models import Access
from tests.conftest import PASSWORD
from tests.core.access.test_routes import PAGES, STEPS
from tests.core.signin.conftest import actions, app_code, enrol, give_password, is_in, set_policy

SETUP, OWN, CODE = "/accounts/security/setup/", "/accounts/security/", "/accounts/login/code/"
RECOVERY = r"<li>((?:\w{4}-){5}\w{4})</li>"
CLOSED_ROUTES = [
    name for name, (kind, who) in (PAGES | STEPS).items() if not kind and None not in who
]
pytestmark = pytest.mark.usefixtures("wait")


def signs_in_with(code):
    client = Client()
    give_password(client)
    client.post(CODE, {"code": code})
    return is_in(client)


def offered_secret(client):
    return re.search(r'id="secret">([^<]+)', client.get(SETUP).text)[1].replace(" ", "")


@pytest.mark.parametrize(
    ("seconds", "code"), [(59, "287082"), (1111111109, "081804"), (1234567890, "005924")]
)
def test_the_codes_are_those_of_rfc_6238_appendix_b(seconds, code):
    """The last six of its eight digits."""
    secret = base64.b32encode(b"12345678901234567890").decode()
    with time_machine.travel(seconds, tick=False):
        assert codes.step_of(secret, code) == seconds // 30
        assert app_code(secret) == code


def test_setting_up_needs_both_proofs_and_shows_recovery_codes_once(bench):
    client, elsewhere = bench.client("technician"), bench.client("technician")
    secret = offered_secret(client)
    for password, code in [("wrong", app_code(secret)), (PASSWORD, app_code(secret, 5))]:
        assert not re.findall(
            RECOVERY, client.post(SETUP, {"password": password, "code": code}).text
        )
        assert not Access.of(bench.technician).secret
    fields = {"password": PASSWORD, "code": app_code(secret)}
    recovery = re.findall(RECOVERY, client.post(SETUP, fields).text)
    assert len(set(recovery)) == 10
    assert not re.findall(RECOVERY, client.post(SETUP, fields, follow=True).text)
    assert (is_in(client), is_in(elsewhere)) == (True, False)
    assert not signs_in_with(fields["code"])

    logged = str(list(TrailEntry.objects.values_list("text")))
    logged += str([session.get_decoded() for session in Session.objects.all()])
    stored = logged + str(list(Access.objects.values()))
    assert secret not in logged
    assert not any(code in stored or code.replace("-", "") in stored for code in recovery)


def test_no_route_opens_between_the_password_and_the_code(bench, client):
    secret, _ = enrol(bench.manager)
    assert client.get(CODE)["Location"].startswith("/accounts/login/?")
    onward = give_password(client, "manager", next="/lab/")["Location"]
    assert len(CLOSED_ROUTES) > 30
    for name in CLOSED_ROUTES:
        assert client.get(reverse(name))["Location"].startswith("/accounts/login/?"), name
    assert client.post(onward, {"code": app_code(secret)})["Location"] == "/lab/"
    assert is_in(client)


def test_a_code_works_once_and_only_near_its_time(bench, wait):
    secret, _ = enrol(bench.technician)
    wait(minutes=5)
    steps_on = [-2, 2, -1, 0, 0, -1, 1]
    expected = [False, False, True, True, False, False, True]
    assert [signs_in_with(app_code(secret, n)) for n in steps_on] == expected


def test_a_code_is_read_as_a_chinese_keyboard_types_it(bench):
    secret, _ = enrol(bench.technician)
    wide = "".join(chr(ord(digit) + 0xFEE0) for digit in app_code(secret))
    assert signs_in_with(f"{wide[:3]}\u3000{wide[3:]}")


def test_a_recovery_code_works_once_and_for_its_owner(bench):
    (_, own), (_, others) = enrol(bench.technician), enrol(bench.reviewer)
    typed = [others[0], own[0].upper().replace("-", " "), own[0], own[1]]
    assert [signs_in_with(code) for code in typed] == [False, True, False, True]
    assert actions(bench.technician).count("code_used") == 2


def test_wrong_codes_lock_though_the_password_is_given_anew(bench, client):
    secret, _ = enrol(bench.technician)
    give_password(client)
    assert not any(signs_in_with(app_code(secret, 9)) for _ in range(5))
    assert "is locked" in client.post(CODE, {"code": app_code(secret)}).text
    assert not is_in(client)


@pytest.mark.parametrize("event", ["time", "password", "deactivation"])
def test_a_given_password_lapses(bench, client, wait, event):
    secret, _ = enrol(bench.technician)
    give_password(client)
    if event == "time":
        wait(minutes=5)
    elif event == "password":
        set_password(actor=bench.manager, user=bench.technician, password="another long one")
    else:
        bench.technician.is_active = False
        bench.technician.save()
    assert client.post(CODE, {"code": app_code(secret)})["Location"].startswith("/accounts/login/?")


def test_a_covered_page_takes_the_same_steps(bench, client):
    secret, _ = enrol(bench.technician)

    def owed(**fields):
        return client.post("/accounts/login/again/", {"username": "technician", **fields}).json()

    assert owed(code=app_code(secret))["owed"] == owed(password="wrong")["owed"] == "password"
    assert owed(password=PASSWORD) == {"owed": "code", "error": ""}
    assert "wrong" in owed(code=app_code(secret, 9))["error"]
    assert not is_in(client)
    assert owed(code=app_code(secret))["owed"] == ""
    assert is_in(client)


@pytest.mark.parametrize(
    ("rule", "held"),
    [("nobody", []), ("staff", ["manager"]), ("everyone", ["manager", "customer"])],
)
def test_the_manager_requires_it_of_those_already_signed_in_too(bench, rule, held):
    clients = {name: bench.client(name) for name in ("manager", "customer")}
    set_policy(bench, second_factor=rule)
    assert [name for name, client in clients.items() if not is_in(client)] == held
    for client in map(clients.get, held):
        for name in set(CLOSED_ROUTES) - {"factor_setup"}:
            response = client.post(reverse(name))
            assert response.status_code == 403 or response["Location"] == SETUP, name
        client.post(SETUP, {"password": PASSWORD, "code": app_code(offered_secret(client))})
        assert is_in(client)


def test_renewing_and_turning_off_need_the_password_and_a_code(bench):
    secret, old = enrol(bench.technician)
    client = bench.client("technician")
    for password, code in [("wrong", app_code(secret)), (PASSWORD, app_code(secret, 9))]:
        client.post(OWN, {"step": "remove", "password": password, "code": code})
        assert Access.of(bench.technician).secret
    page = client.post(OWN, {"step": "renew", "password": PASSWORD, "code": app_code(secret)})
    assert not signs_in_with(old[0])
    new = re.findall(RECOVERY, page.text)
    client.post(OWN, {"step": "remove", "password": PASSWORD, "code": new[0]})
    assert give_password(Client())["Location"] == "/"


def test_a_manager_resets_anothers_with_their_own_password(bench):
    enrol(bench.technician), enrol(bench.manager)
    manager, lost_phone = bench.client("manager"), bench.client("technician")
    for user, password in [(bench.technician, "wrong"), (bench.manager, PASSWORD)]:
        manager.post(f"/users/{user.pk}/reset-factor/", {"password": password})
        assert Access.of(user).secret
    manager.post(f"/users/{bench.technician.pk}/reset-factor/", {"password": PASSWORD})
    assert not is_in(lost_phone)
    assert give_password(Client())["Location"] == "/"
    assert actions(bench.technician) == ["factor_added", "factor_reset", "signed_in"]


def test_the_last_recovery_code_is_enough_to_make_new_ones(bench, client):
    _secret, (*others, last) = enrol(bench.technician)
    elsewhere = bench.client("technician")
    assert all(map(signs_in_with, others))
    give_password(client)
    assert "your last recovery code" in client.post(CODE, {"code": last}, follow=True).text
    for browser, password in [(elsewhere, PASSWORD), (client, "wrong")]:
        page = browser.post(OWN, {"step": "renew", "password": password})
        assert not re.findall(RECOVERY, page.text)
    new = re.findall(RECOVERY, client.post(OWN, {"step": "renew", "password": PASSWORD}).text)
    assert signs_in_with(new[0])
    assert "code" in client.post(OWN, {"password": PASSWORD}).context["form"].errors


def test_only_a_form_that_was_not_taken_is_kept_as_unsaved(bench):
    manager, technician = bench.client("manager"), bench.client("technician")
    rules = {"idle_minutes": 30, "attempts": 5, "lock_minutes": 15, "second_factor": "staff"}
    saved = manager.post("/lab/sign-in/edit/", rules, follow=True)
    refused = technician.post("/customers/new/", {"name": "New"}, follow=True)
    assert saved.request["PATH_INFO"] == refused.request["PATH_INFO"] == SETUP
    pages = (saved, refused, technician.get(SETUP))
    assert ["data-turned-away" in page.text for page in pages] == [False, True, False]
