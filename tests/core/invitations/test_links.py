import logging
from datetime import timedelta
from unittest.mock import patch

import pytest
from django.db import connection
from django.test import Client
from django.utils import timezone

from labcal.core.accounts.models import User
from labcal.core.accounts.services import save_user, set_password
from labcal.core.audit import trail
from labcal.core.invitations import services
from labcal.core.invitations.models import Link
from labcal.core.signin import lockout
from tests.core.mail.server import PUBLIC_URL, link_in, whole

NEW = "a new long password"
PERSON = {"username": "wang", "name": "王", "email": "wang@example.org", "language": "zh"}


def invite(bench, who="technician", **changes):
    address = f"/customers/{bench.users['customer'].customer_id}/invite/"
    return bench.client(who).post(address, PERSON | changes, follow=True)


def choose(address, password=NEW, client=None):
    return (client or Client()).post(address, {"password": password, "again": password})


def works(address):
    return Client().get(address).status_code == 200


def database_text():
    with connection.cursor() as cursor:
        rows = []
        for table in connection.introspection.table_names():
            cursor.execute(f'SELECT * FROM "{table}"')
            rows += cursor.fetchall()
    return repr(rows)


def test_an_invitation_is_mailed_works_once_and_signs_nobody_in(bench, mailbox, run_queued):
    invite(bench, is_manager="on", customer=bench.users["customer2"].customer_id)
    run_queued()
    (letter,), user = mailbox.to("wang@example.org"), User.objects.get(username="wang")
    assert (user.roles, user.customer) == ({"customer"}, bench.users["customer"].customer)
    assert (user.has_usable_password(), "您的用户名：wang" in whole(letter)) == (False, True)
    assert link_in(letter).startswith(f"{PUBLIC_URL}/accounts/set-password/?key=")
    address, client = link_in(letter).removeprefix(PUBLIC_URL), bench.client("reviewer")
    assert works(address)
    assert "too short" in choose(address, "short").text
    assert "differ" in client.post(address, {"password": NEW, "again": "x"}).text
    assert choose(address, client=client)["Location"] == "/accounts/login/"
    assert "_auth_user_id" not in client.session
    assert choose(address, "another long password").status_code == 404
    assert User.objects.get(username="wang").check_password(NEW)
    actions = [entry.action.removeprefix("user.") for entry in trail.entries_about(user)]
    assert actions == ["created", "invited", "link_used", "password_set"]
    assert "Link used" in bench.client("manager").get(user.get_absolute_url()).text


def test_with_no_mail_server_its_maker_copies_the_link(bench):
    response, link = invite(bench), Link.objects.get()
    assert "Nothing was sent." in response.text
    assert f'value="http://testserver{link.path}"' in response.text
    assert link.secret not in bench.client("manager").get(link.get_absolute_url()).text
    assert choose(link.path).status_code == 302
    assert "key=" not in bench.client("technician").get(link.get_absolute_url()).text


def test_without_a_public_address_no_link_is_mailed(bench, mailbox, run_queued, settings):
    settings.PUBLIC_URL = ""
    page = invite(bench).text
    run_queued()
    assert ("Nothing was sent." in page, "LABCAL_PUBLIC_URL" in page) == (True, True)
    assert mailbox.letters == []


def test_no_key_is_in_the_database_or_a_log(bench, mailbox, run_queued, caplog):
    caplog.set_level(logging.INFO, "django")
    invite(bench)
    link = Link.objects.get()
    reply = f"554 Spam: {link.path}"
    mailbox.refuse = lambda envelope: reply
    run_queued()
    assert Client(enforce_csrf_checks=True).post(link.path).status_code == 403
    assert works(link.path)
    stored = database_text()
    assert ("554 Spam" in stored, "CSRF" in caplog.text) == (True, True)
    assert link.secret not in stored + caplog.text


@pytest.mark.parametrize("field", ["is_active", "email", "customer"])
def test_a_link_dies_with_a_change_even_if_it_is_undone(bench, mailbox, run_queued, field):
    invite(bench)
    user, path = User.objects.get(username="wang"), Link.objects.get().path
    user.name_en = "Wang"
    save_user(actor=bench.manager, user=user)
    assert works(path)
    other = {
        "is_active": False,
        "email": "x@example.org",
        "customer": bench.users["customer2"].customer,
    }
    for value in (other[field], getattr(user, field)):
        setattr(user, field, value)
        save_user(actor=bench.manager, user=user)
        assert choose(path).status_code == 404
    run_queued()
    assert mailbox.letters == []


def test_it_expires_is_renewed_cancelled_or_overtaken_by_a_password(bench):
    invite(bench)
    first, technician = Link.objects.get(), bench.client("technician")
    for days, expected in ((6.9, True), (7.1, False)):
        with patch("django.utils.timezone.now", return_value=timezone.now() + timedelta(days)):
            assert works(first.path) == expected

    def renewed():
        return technician.post(f"/users/{first.user_id}/link/", follow=True).context["link"]

    second = renewed()
    assert (works(first.path), works(second)) == (False, True)
    technician.post(f"/users/{first.user_id}/link/cancel/")
    assert not works(second)
    third = renewed()
    set_password(actor=bench.manager, user=first.user, password=NEW)
    assert not works(third)


def test_a_wrong_key_opens_nothing(bench):
    mine, other = (
        services.renew(actor=bench.manager, user_id=u.pk) for u in (bench.reviewer, bench.manager)
    )
    for key in (
        "",
        "x",
        f"{mine.pk}-",
        f"{other.pk}-{mine.secret}",
        "9" * 30,
        "²-é",
        mine.key[:-1],
    ):
        assert Client().get("/accounts/set-password/", {"key": key}).status_code == 404


def test_only_a_manager_makes_or_sees_a_link_for_staff(bench):
    data = PERSON | {"is_signatory": "on"}
    page = bench.client("manager").post("/users/invite/", data, follow=True)
    link, technician = page.context["object"], bench.client("technician")
    assert (link.user.roles, works(page.context["link"])) == ({"signatory"}, True)
    for address in (f"/users/{link.user_id}/link/", f"/users/{link.user_id}/link/cancel/"):
        assert technician.post(address).status_code == 403
    assert technician.get(link.get_absolute_url()).status_code == 403


def test_a_bad_invitation_keeps_what_was_typed(bench):
    for taken in ("customer", "CUSTOMER"):
        response = invite(bench, username=taken)
        assert (bool(response.context["form"].errors), 'value="王"' in response.text) == (
            True,
            True,
        )
    assert "Give this user a role" in bench.client("manager").post("/users/invite/", PERSON).text
    assert not Link.objects.exists()


def test_a_reset_by_staff_ends_the_sessions_and_a_lock_out(bench):
    user, signed_in = bench.users["customer"], bench.client("customer")
    for _ in range(10):
        Client().post("/accounts/login/", {"username": "customer", "password": "wrong"})
    assert lockout.locked_until([user])
    link = services.renew(actor=bench.technician, user_id=user.pk)
    assert (link.purpose, signed_in.get("/portal/").status_code) == ("reset", 200)
    choose(link.path)
    assert (signed_in.get("/portal/").status_code, bool(lockout.locked_until([user]))) == (
        302,
        False,
    )
