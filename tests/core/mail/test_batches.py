"""Many letters at once, and letters that the server refuses."""

import pytest
from django.utils import timezone

from labcal.core.accounts.models import User
from labcal.core.mail import delivery
from labcal.core.mail.models import Message
from labcal.operations.auditing import audit
from tests.conftest import ISSUED

pytestmark = pytest.mark.usefixtures("quick_pdf", "addressed")


@pytest.fixture
def colleagues(bench):
    customer = bench.users["customer"].customer
    for name in "abc":
        User.objects.create(username=name, email=f"{name}@example.org", customer=customer)


def test_a_batch_of_documents_takes_one_connection(bench, colleagues, mailbox, run_queued):
    records = [bench.record(*ISSUED[:3], instrument=each) for each in ("DEMO-A001", "DEMO-A002")]
    for record in records:
        bench.review(record, "issue")
        run_queued()
    assert (len(mailbox.letters), len(mailbox.connections)) == (8, 1)


def test_a_refused_recipient_holds_up_nobody(bench, colleagues, mailbox, run_queued):
    mailbox.refuse_recipient = lambda address: address[0] == "a" and "550 5.1.1 No such user"
    bench.record(*ISSUED)
    run_queued()
    assert (len(mailbox.letters), len(mailbox.connections)) == (3, 1)
    assert Message.objects.get(state="failed").due_at is None


@pytest.mark.parametrize("stage", ["refuse", "refuse_recipient"])
@pytest.mark.parametrize(
    "reply", ["550 Connection frequency limited", "550 5.4.5 Daily user sending limit exceeded."]
)
def test_a_limit_on_the_rate_only_delays_the_rest(
    bench, colleagues, mailbox, run_queued, stage, reply
):
    setattr(mailbox, stage, lambda _: len(mailbox.envelopes) == 1 and reply)
    bench.record(*ISSUED)
    run_queued()
    delivery.send_owed()
    assert sorted(Message.objects.values_list("state", "attempts")) == [
        ("failed", 1),
        ("sent", 1),
        ("waiting", 0),
        ("waiting", 0),
    ]
    assert len(mailbox.connections) == 1
    setattr(mailbox, stage, None)
    Message.objects.exclude(due_at=None).update(due_at=timezone.now())
    assert delivery.send_owed() == 3
    assert len({each.rcpt_tos[0] for each in mailbox.envelopes}) == len(mailbox.envelopes) == 4


def test_a_refused_withdrawal_is_on_the_home_pages_until_it_is_dealt_with(
    bench, mailbox, run_queued
):
    def listed(user):
        return bench.client(user).get("/").text.count("550 No such mailbox")

    mailbox.refuse = lambda envelope: "550 No such mailbox"
    bench.record(*ISSUED, "withdraw")
    run_queued()
    assert [listed(user) for user in ("manager", "signatory", "technician")] == [2, 1, 0]
    bench.client("signatory").post(f"/outbox/{Message.objects.get(kind='withdrawn').pk}/settle/")
    assert [listed(user) for user in ("manager", "signatory")] == [1, 0]
    mailbox.refuse = None
    bench.client("manager").post("/outbox/retry/")
    run_queued()
    assert (listed("manager"), len(mailbox.letters), audit().fault) == (0, 1, None)
