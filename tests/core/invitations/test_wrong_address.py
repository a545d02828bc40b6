import pytest
from django.test import Client
from django.urls import reverse

from labcal.core.accounts.models import User
from labcal.core.invitations import services
from labcal.core.mail import delivery
from labcal.core.mail.models import Message
from labcal.desk.due.reminders import send_due
from labcal.desk.orders import requests
from tests.conftest import ISSUED
from tests.core.mail.server import PUBLIC_URL, link_in
from tests.desk.orders.desk import ask

pytestmark = pytest.mark.usefixtures("quick_pdf")
WRONG, RIGHT = "stranger@example.org", "right@example.org"


@pytest.fixture
def invited(bench, mailbox, run_queued):
    user = User(username="new", name="New", email=WRONG, customer=bench.users["customer"].customer)
    services.invite(actor=bench.technician, user=user, language="en")
    run_queued()
    return user


def test_only_the_invitation_goes_to_an_address_until_it_is_accepted(
    bench, invited, mailbox, run_queued
):
    entries = {"head:interval": "1"}
    record = bench.record(*ISSUED, entries=entries, day=-5)
    requests.decline(actor=bench.manager, request_id=ask(bench, "DEMO-A002").pk, reason="Full.")
    send_due()
    run_queued()
    (invitation,) = mailbox.to(WRONG)
    services.use(key=link_in(invitation).partition("key=")[2], password="a long password")
    send_due()
    run_queued()
    assert record.certificate.number in mailbox.to(WRONG)[1].get_content()


def test_a_notice_that_was_waiting_for_such_an_address_is_dropped(bench, invited, mailbox):
    about = {"kind": "issued", "about_id": bench.record(*ISSUED).certificate.pk}
    notice = Message.objects.create(
        **about, user=invited, state="waiting", due_at="2020-01-01T00:00Z"
    )
    delivery.send_owed()
    notice.refresh_from_db()
    assert (notice.state, len(mailbox.to(WRONG))) == ("dropped", 1)


@pytest.mark.parametrize("email", [RIGHT, ""])
def test_a_technician_corrects_or_removes_the_address(bench, invited, mailbox, run_queued, email):
    technician, page = bench.client("technician"), reverse("user_address", args=[invited.pk])
    assert page in technician.get(invited.customer.get_absolute_url()).text
    assert 'value="no address"' in technician.post(page, {"email": "no address"}).text
    technician.post(page, {"email": email})
    run_queued()
    invited.refresh_from_db()
    opened = [
        Client().get(link_in(letter).removeprefix(PUBLIC_URL)).status_code
        for letter in mailbox.letters
    ]
    assert (invited.email, opened) == (email, [404, 200] if email else [404])
    assert len(mailbox.to(RIGHT)) == bool(email)


def test_a_technician_cannot_change_a_colleagues_address(bench):
    page = reverse("user_address", args=[bench.signatory.pk])
    assert bench.client("technician").post(page, {"email": WRONG}).status_code == 403
    assert not User.objects.filter(email=WRONG).exists()
