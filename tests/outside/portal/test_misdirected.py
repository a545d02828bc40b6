"""A document that went to the wrong customer, and its amendment."""

import pytest
from django.core.management.sql import emit_post_migrate_signal
from django.db.migrations import Migration

from labcal.certificates import approval
from labcal.certificates.models import Certificate
from labcal.desk.due.models import DueDate
from labcal.operations.auditing import audit
from labcal.records.averages import services
from tests.conftest import ISSUED
from tests.core.mail.server import whole
from tests.outside.api.calling import Caller
from tests.outside.portal.stories import amended, unpacked

pytestmark = pytest.mark.usefixtures("quick_pdf", "addressed")


def to(bench, user, record):
    entries = {"head:customer": str(bench.users[user].customer_id)}
    return amended(bench, record, "The wrong customer.", entries)


def reachable(bench, user="customer"):
    """The numbers that this customer can get. Every way to them must agree."""
    client, api, found = bench.client(user), Caller(bench.users[user]), set()
    listed, archive = client.get("/portal/").text, client.get("/portal/certificates.zip?all=1")
    names = "".join(unpacked(archive).namelist()) if archive.streaming else ""
    for each in Certificate.objects.all():
        pages = (f"/portal/certificates/{each.pk}/{part}" for part in ("", "certificate.pdf"))
        calls = (f"/certificates/{each.pk}{part}" for part in ("", "/pdf", "/json"))
        (is_open,) = {
            each.number in listed,
            each.number in names,
            each.pk in api.ids("/certificates"),
            client.get(f"/portal/certificates.zip?id={each.pk}").status_code == 200,
            *(client.get(page).status_code == 200 for page in pages),
            *(api.send("GET", call).status_code == 200 for call in calls),
        }
        found |= {each.number} if is_open else set()
    return found


def told(mailbox):
    letters = mailbox.to("customer@example.org")
    return [whole(each) for each in letters if "is no longer valid" in each["Subject"]]


def test_every_earlier_version_is_hidden_and_named_in_one_letter(bench, mailbox, run_queued):
    first = bench.record(*ISSUED, entries={"head:interval": "12"})
    second = amended(bench, first)
    old = {first.certificate.number, second.certificate.number}
    assert reachable(bench) == old
    new = to(bench, "customer2", second).certificate
    run_queued()
    assert (reachable(bench), reachable(bench, "customer2")) == (set(), {new.number})
    (letter,) = told(mailbox)
    assert all(number in letter for number in old)
    assert [word for word in (new.number, "Company B", "DEMO-A001", "http") if word in letter] == []
    assert not DueDate.objects.filter(customer=first.customer).exists()
    assert audit().fault is None


def test_amending_it_back_hides_it_from_the_second_customer(bench):
    last = to(bench, "customer", to(bench, "customer2", bench.record(*ISSUED)))
    assert (reachable(bench), reachable(bench, "customer2")) == ({last.certificate.number}, set())


def test_a_time_average_is_hidden_too(bench, mailbox, run_queued):
    original = bench.average(*ISSUED, entries={"language": "en"})
    right = bench.users["customer2"].customer_id
    amendment = services.amend(actor=bench.technician, record_id=original.pk, reason="Not theirs.")
    who = {"actor": bench.technician, "record_id": amendment.pk}
    services.change(**who, revision=amendment.revision, typed=amendment.entries, customer_id=right)
    amendment.refresh_from_db()
    services.submit(**who, revision=amendment.revision)
    for step in ISSUED[1:]:
        bench.review(amendment, step)
    run_queued()
    assert (reachable(bench), len(told(mailbox))) == (set(), 1)


@pytest.mark.parametrize("end", ["amended", "withdrawn"])
def test_a_customer_from_whom_it_was_hidden_first_is_told(bench, mailbox, run_queued, end):
    record = bench.record(*ISSUED)
    run_queued()
    approval.hide(actor=bench.manager, record_id=record.pk, reason="Company B's.")
    if end == "amended":
        to(bench, "customer2", record)
    else:
        bench.review(record, "withdraw", "Company B's.")
    run_queued()
    (letter,) = told(mailbox)
    assert (record.certificate.number in letter, "Company B" in letter) == (True, False)


def test_with_no_mail_both_pages_say_that_the_first_customer_must_be_told(bench, settings):
    settings.MAIL_SERVER = None
    original = bench.record(*ISSUED)
    for record in (original, to(bench, "customer2", original)):
        page = bench.client("signatory").get(record.certificate.get_absolute_url()).text
        assert "Tell the customer yourself." in page


def test_an_upgrade_hides_what_was_amended_before(bench, mailbox, run_queued, monkeypatch):
    first = bench.record(*ISSUED)
    second = amended(bench, first)
    with monkeypatch.context() as patch:
        patch.setattr("labcal.certificates.issue.hide_misdirected", lambda certificate: None)
        patch.setattr("labcal.certificates.notices.announce_end", lambda certificate: None)
        to(bench, "customer2", second)
    assert len(reachable(bench)) == 2
    emit_post_migrate_signal(0, False, "default", plan=[(Migration("upgrade", "portal"), False)])
    run_queued()
    assert (reachable(bench), len(told(mailbox)), audit().fault) == (set(), 1, None)

    approval.unhide(actor=bench.manager, record_id=first.pk, reason="They paid for it.")
    emit_post_migrate_signal(0, False, "default", plan=[(Migration("upgrade", "portal"), False)])
    run_queued()
    assert (reachable(bench), len(told(mailbox))) == ({first.certificate.number}, 1)
