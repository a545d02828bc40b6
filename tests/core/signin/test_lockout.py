import re
from io import StringIO

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import call_command
from django.test import Client

from labcal.core.audit import trail
from labcal.core.audit.models import TrailEntry
from labcal.core.signin import lockout, services, steps
from labcal.core.signin.models import Access, Failures
from tests.conftest import PASSWORD
from tests.core.signin.conftest import actions, enrol, give_password, is_in, lock_out, set_policy

LOCKED = "This username is locked"


def test_five_failures_lock_for_fifteen_minutes_which_more_do_not_prolong(bench, client, wait):
    for _ in range(4):
        assert LOCKED not in give_password(client, password="wrong").text
    assert "Try again in 15 min" in give_password(client, password="wrong").text
    wait(minutes=14)
    assert "Try again in 1 min" in give_password(client, password="wrong").text
    assert LOCKED in give_password(client).text
    assert not is_in(client)
    wait(minutes=1)
    give_password(client)
    assert is_in(client)
    assert actions(bench.technician) == ["locked_out", "signed_in"]


def test_a_sign_in_starts_the_count_again(bench):
    for _ in range(2):
        for _ in range(4):
            give_password(Client(), password="wrong")
        assert give_password(Client()).status_code == 302


def test_the_manager_sets_the_count_and_the_time(bench, client):
    set_policy(bench, attempts=3, lock_minutes=60)
    texts = [give_password(client, password="wrong").text for _ in range(3)]
    assert ["Try again in 60 min" in text for text in texts] == [False, False, True]


def test_an_unknown_or_deactivated_username_gets_the_same_answers(bench, wait):
    bench.signatory.is_active = False
    bench.signatory.save()

    def answers(username):
        pages = [give_password(Client(), username, "wrong") for _ in range(6)]
        return [(p.status_code, re.sub(r'value="[^"]*"', "", p.text)) for p in pages]

    assert answers("technician") == answers("nobody") == answers("signatory")


def test_one_lock_out_leaves_colleagues_at_the_same_address_alone(bench, client):
    lock_out()
    give_password(client, "reviewer")
    assert is_in(client)


def test_failures_elsewhere_leave_a_user_their_own_browser(bench, client):
    colleague = Client()
    give_password(colleague, "reviewer")
    give_password(client)
    client.post("/accounts/logout/")
    for _ in range(steps.PER_MINUTE):
        give_password(Client(), password="wrong")
    refused = give_password(colleague)
    assert (refused.status_code, refused.has_header("Retry-After")) == (429, True)
    give_password(client)
    assert is_in(client)
    assert list(lockout.locked_until([bench.technician])) == [bench.technician]


def test_a_users_own_browser_locks_too(bench, client):
    give_password(client)
    client.post("/accounts/logout/")
    for _ in range(5):
        give_password(client, password="wrong")
    assert LOCKED in give_password(client).text
    assert LOCKED in give_password(Client()).text


def test_attempts_that_are_under_way_together_share_the_limit(bench, rf):
    tried = []

    def another_meanwhile():
        tried.append(1)
        return lockout.attempt(rf.post("/"), "technician", another_meanwhile)

    with pytest.raises(ValidationError, match="locked"):
        another_meanwhile()
    assert len(tried) == 1 + 5


def test_failures_cannot_fill_the_trail_and_keep_no_typed_text(bench, wait):
    before = TrailEntry.objects.count()
    for _ in range(3):
        lock_out()
        lock_out("my-password-in-the-wrong-box")
        assert "wrong-box" not in str(list(Failures.objects.values()))
        wait(minutes=16)
    assert TrailEntry.objects.count() == before + 1
    give_password(Client())
    assert not Failures.objects.exists()


def test_the_manager_sees_who_is_locked_and_unlocks(bench, client):
    lock_out()
    manager, unlock = bench.client("manager"), f"/users/{bench.technician.pk}/unlock/"
    assert unlock in manager.get("/lab/sign-in/").text
    with pytest.raises(PermissionDenied):
        services.unlock(actor=bench.reviewer, user=bench.technician)
    assert "Nobody is locked out" in manager.post(unlock, follow=True).text
    give_password(client)
    assert actions(bench.technician) == ["locked_out", "unlocked", "signed_in"]
    assert "127.0.0.1" in manager.get(f"/users/{bench.technician.pk}/security/").text


def test_a_wrong_old_password_counts(bench):
    client, new = bench.client("technician"), "another long password"
    for old in [*"abcde", PASSWORD]:
        fields = {"old_password": old, "new_password1": new, "new_password2": new}
        page = client.post("/accounts/password/", fields)
    assert LOCKED in page.text


def test_commands_free_a_manager(bench, client, monkeypatch):
    monkeypatch.setattr(
        "labcal.operations.management.commands.changepassword.getpass", lambda prompt: PASSWORD
    )
    enrol(bench.manager)
    for command in ("changepassword", "unlock"):
        lock_out("manager")
        call_command(command, "manager", stdout=StringIO())
        assert not lockout.locked_until([bench.manager])
        assert Access.of(bench.manager).secret
    call_command("unlock", "manager", "--reset-two-step", stdout=StringIO())
    give_password(client, "manager")
    assert client.get("/")["Location"] == "/accounts/password/"
    assert actions(bench.manager)[-3:] == ["unlocked", "factor_reset", "signed_in"]


def test_a_sign_in_is_no_edit_of_the_user(bench, client):
    seen = trail.latest_sequence(bench.technician)
    give_password(client)
    assert trail.latest_sequence(bench.technician) == seen


@pytest.mark.parametrize(
    ("asked", "reached"),
    [("/lab/?a=1", "/lab/?a=1"), ("//example.org/", "/"), ("logout", "/"), ("/a\nb", "/")],
)
def test_signing_in_leads_only_to_the_labs_own_pages(bench, client, asked, reached):
    assert give_password(client, next=asked)["Location"] == reached


@pytest.mark.parametrize("username", ["", "a\0b"])
def test_a_malformed_username_is_refused_on_the_form(bench, client, username):
    assert "is-invalid" in give_password(client, username).text


def test_set_up_links_cannot_be_tried_quickly(db, client):
    assert [client.get(f"/setup/{n}/").status_code for n in range(21)] == [404] * 20 + [429]
