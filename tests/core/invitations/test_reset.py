from datetime import timedelta
from unittest.mock import patch

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.invitations import services
from labcal.core.invitations.models import Link
from tests.core.invitations.test_links import NEW, choose, invite, works
from tests.core.mail.server import PUBLIC_URL, link_in

pytestmark = pytest.mark.usefixtures("addressed")


def ask(name, **headers):
    return Client().post("/accounts/reset/", {"name": name}, headers=headers)


def test_the_link_rests_on_the_public_address_and_not_the_host(
    bench, mailbox, run_queued, settings
):
    settings.ALLOWED_HOSTS = ["*"]
    ask("Customer@Example.org", host="evil.example", accept_language="zh")
    run_queued()
    (letter,) = mailbox.to("customer@example.org")
    assert (link_in(letter).startswith(f"{PUBLIC_URL}/"), "重置" in letter["Subject"]) == (
        True,
        True,
    )
    assert "key=" not in bench.client("manager").get(Link.objects.get().get_absolute_url()).text
    choose(link_in(letter))
    user = User.objects.get(username="customer")
    assert user.check_password(NEW)
    assert trail.entries_about(user).filter(action="user.reset_asked").exists()


def test_the_answer_and_the_work_are_the_same_for_any_name(bench, mailbox, run_queued):
    invite(bench)
    run_queued()
    User.objects.filter(username="reviewer").update(is_active=False)
    User.objects.filter(username="signatory").update(email="")
    answers = set()
    for name in ("customer", "nobody", "reviewer", "signatory", "wang"):
        with CaptureQueriesContext(connection) as queries:
            response = ask(name)
        assert not any("accounts_user" in query["sql"] for query in queries)
        said = tuple(map(str, response.wsgi_request._messages))
        answers.add((response.status_code, response["Location"], said))
    run_queued()
    assert len(answers) == 1
    assert [letter["To"] for letter in mailbox.letters[1:]] == ["customer@example.org"]


@pytest.mark.parametrize("setting", ["MAIL_SERVER", "PUBLIC_URL"])
def test_without_mail_the_page_says_to_ask_the_lab(bench, mailbox, run_queued, settings, setting):
    setattr(settings, setting, "")
    assert "nothing is sent from this page" in ask("customer").text
    run_queued()
    assert (Link.objects.count(), mailbox.letters) == (0, [])


def test_one_address_is_limited(bench, mailbox, run_queued):
    assert [ask("nobody").status_code for _ in range(11)] == [302] * 10 + [429]


def test_strangers_can_neither_fill_a_mailbox_nor_end_a_link(bench, mailbox, run_queued):
    by_staff = services.renew(actor=bench.manager, user_id=bench.users["customer"].pk)
    start, counts = timezone.now(), []
    for minutes in (0, 1, 3, 6, 9, 12, 15, 24 * 60 + 1):
        with patch("django.utils.timezone.now", return_value=start + timedelta(minutes=minutes)):
            services.ask_for_reset(name="customer", language="en")
        counts.append(Link.objects.filter(made_by=None).count())
    assert counts == [1, 1, 2, 3, 4, 5, 5, 6]
    own = Link.objects.filter(made_by=None).last()
    assert (works(by_staff.path), works(own.path)) == (True, True)
    assert own.expires_at == start + timedelta(hours=1)
