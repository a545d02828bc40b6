import smtplib

import pytest
from django.template import Context, Template
from django.test import RequestFactory

from labcal.certificates.models import Certificate
from labcal.certificates.notices import announce
from labcal.core.accounts.models import Lab, User
from labcal.core.audit import trail
from labcal.core.mail.models import Message
from labcal.registers.instruments.models import InstrumentModel
from tests.conftest import ISSUED
from tests.core.mail.server import PUBLIC_URL, SENDER, link_in, whole
from tests.outside.portal.stories import amended, hide, reissued_to_the_other

pytestmark = pytest.mark.usefixtures("quick_pdf", "addressed")
FIRST, SECOND = "customer@example.org", "customer2@example.org"


def panel(certificate):
    context = {
        "request": RequestFactory().get("/"),
        "c": Certificate.objects.get(pk=certificate.pk),
    }
    return Template("{% load notices %}{% notices_of c %}").render(Context(context))


def test_active_users_hear_of_issue_amendment_and_withdrawal(bench, mailbox, run_queued):
    customer = bench.users["customer"].customer
    User.objects.create(username="left", email="l@example.org", customer=customer, is_active=False)
    User.objects.create(username="colleague", email="c@example.org", customer=customer)
    record = bench.record(*ISSUED, entries={"head:language": "en"})
    run_queued()
    amendment = amended(bench, record)
    run_queued()
    bench.review(amendment, "withdraw", "The flow was 16.61 L/min.")
    run_queued()
    old, new = record.certificate, amendment.certificate
    assert [letter["Subject"] for letter in mailbox.to(FIRST)] == [
        f"Calibration certificate {old} is issued",
        f"Calibration certificate {new} replaces {old}",
        f"Calibration certificate {new} is withdrawn",
    ]
    assert (len(mailbox.to("c@example.org")), len(mailbox.letters)) == (3, 6)
    last = mailbox.to(FIRST)[-1]
    assert link_in(last) == f"{PUBLIC_URL}/portal/certificates/{new.pk}/"
    assert not last.is_multipart()
    assert not any("L/min" in whole(letter) for letter in mailbox.letters)
    assert FIRST in panel(old)
    assert "Nothing was sent" not in panel(old) + panel(new)


@pytest.mark.parametrize(
    ("language", "subject"),
    [
        ("zh", "校准证书 {0} 已签发"),
        ("both", "校准证书 {0} 已签发 / Calibration certificate {0} is issued"),
    ],
)
def test_it_is_in_the_documents_language(bench, mailbox, run_queued, language, subject):
    certificate = bench.record(*ISSUED, entries={"head:language": language}).certificate
    run_queued()
    assert mailbox.letters[0]["Subject"] == subject.format(certificate)


def test_a_russian_report_has_a_russian_notice(bench, mailbox, run_queued):
    certificate = bench.average(*ISSUED, entries={"language": "ru"}).certificate
    run_queued()
    assert mailbox.letters[0]["Subject"] == f"Отчёт о среднем по времени {certificate} выдан"


@pytest.mark.parametrize(
    "text",
    ['"<b>, x@evil.example;', "a\r\nBcc: x@evil.example", "=?utf-8?q?=0ABcc:_x?=", "长" * 30],
)
def test_typed_text_stays_text_in_the_headers(bench, mailbox, run_queued, text):
    InstrumentModel.objects.update(name_en="{number} <i>")
    record = bench.record(*ISSUED[:3], entries={"head:language": "en"})
    Certificate.objects.update(number=text)
    bench.review(record, "issue")
    Lab.objects.update(name_en=text, name_zh="", email="desk@lab.example")
    run_queued()
    (letter,), shown = mailbox.to(FIRST), " ".join(text.split())
    assert letter["Subject"] == f"Calibration certificate {shown} is issued"
    (sender,) = letter["From"].addresses
    assert (sender.addr_spec, sender.display_name.replace(" ", "")) == (
        SENDER,
        shown.replace(" ", ""),
    )
    assert (letter["Bcc"], letter["Reply-To"], letter.defects) == (None, "desk@lab.example", [])
    assert "{number} <i>" in letter.get_content()
    assert all(len(line) < 100 for line in mailbox.envelopes[0].content.split(b"\r\n"))


def test_neither_customer_learns_of_the_other(bench, mailbox, run_queued):
    old, new = reissued_to_the_other(bench)
    run_queued()
    first, second = ("".join(map(whole, mailbox.to(who))) for who in (FIRST, SECOND))
    assert "is no longer valid" in mailbox.to(FIRST)[-1]["Subject"]
    assert (old.number in first, new.number in second) == (True, True)
    assert not any(word in first for word in (new.number, "Company B", f"/{new.pk}/"))
    assert not any(word in second for word in (old.number, "Station A", "replaces"))


def test_mail_that_was_waiting_does_not_name_a_hidden_document(bench, mailbox, run_queued):
    record = bench.record(*ISSUED)
    new = amended(bench, record).certificate
    hide(record.certificate)
    run_queued()
    (letter,) = mailbox.letters
    assert (new.number in whole(letter), record.certificate.number in whole(letter)) == (
        True,
        False,
    )
    hide(new)
    bench.review(new.record, "withdraw", "Wrong customer.")
    assert list(Message.objects.values_list("state", flat=True)) == ["waiting", "sent", "dropped"]
    assert "/portal/" not in panel(new)


@pytest.mark.parametrize("change", ["leaves", "moves"])
def test_waiting_mail_does_not_follow_a_user_who_has_gone(bench, mailbox, run_queued, change):
    bench.record(*ISSUED)
    other = {"customer": bench.users["customer2"].customer}
    User.objects.filter(username="customer").update(
        **({"is_active": False} if change == "leaves" else other)
    )
    run_queued()
    assert (mailbox.letters, Message.objects.get().state) == ([], "dropped")


def test_a_late_notice_says_what_has_happened_since(bench, mailbox, run_queued):
    bench.record(*ISSUED, "withdraw")
    run_queued()
    assert "since been withdrawn" in whole(mailbox.letters[0])


def test_it_is_told_once(bench, mailbox, run_queued):
    certificate = bench.record(*ISSUED).certificate
    with trail.writing():
        announce(certificate, "issued")
    run_queued()
    assert len(mailbox.letters) == 1


def test_without_a_public_address_it_has_no_link(bench, mailbox, run_queued, settings):
    settings.PUBLIC_URL = ""
    bench.record(*ISSUED)
    run_queued()
    assert "/portal/" not in whole(mailbox.letters[0])


def test_with_no_server_nothing_is_connected_to_and_the_page_says_so(
    bench, run_queued, monkeypatch, settings
):
    settings.MAIL_SERVER, settings.PUBLIC_URL, connections = None, "", []
    monkeypatch.setattr(smtplib.SMTP, "connect", lambda *args: connections.append(args))
    certificate = bench.record(*ISSUED).certificate
    run_queued()
    assert (connections, Message.objects.get().state) == ([], "no_server")
    assert "Nothing was sent." in panel(certificate)
    assert f'value="http://testserver/portal/certificates/{certificate.pk}/"' in panel(certificate)


def test_the_page_does_not_take_the_notice_of_issue_for_one_of_withdrawal(
    bench, mailbox, run_queued
):
    record = bench.record(*ISSUED)
    run_queued()
    mailbox.refuse = lambda envelope: "550 No such mailbox"
    bench.review(record, "withdraw", "A reason.")
    run_queued()
    assert "Nothing was sent to say that it is no longer valid" in panel(record.certificate)
    assert "550 No such mailbox" in panel(record.certificate)
