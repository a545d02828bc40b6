import threading
from datetime import timedelta

import pytest
from dateutil.relativedelta import relativedelta
from django.db import connections
from django.utils import timezone

from labcal.certificates import approval
from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.core.jobs.models import Run
from labcal.core.jobs.scheduler import run_if_due
from labcal.core.mail import delivery
from labcal.core.mail.models import Message
from labcal.desk.due import reminders
from labcal.desk.due.models import DueSettings, Reminder
from labcal.operations.schedule import periodic_jobs
from labcal.records.review import services as review
from labcal.registers.instruments.models import Instrument
from labcal.registers.standards.models import ReferenceStandard, StandardCertificate
from tests.core.mail.server import whole
from tests.desk.due.making import day, expiring, issued, move_to, on_order, plan
from tests.outside.portal.stories import amended

pytestmark = pytest.mark.usefixtures("quick_pdf", "addressed", "run_queued")


@pytest.fixture
def told(bench, mailbox):
    """Runs the job and the outbox, and gives the new reminders by their readers."""
    expiring(bench)

    def run():
        reminders.send_due()
        delivery.send_owed()
        found = [
            (e.rcpt_tos[0], whole(each))
            for e, each in zip(mailbox.envelopes, mailbox.letters, strict=True)
        ]
        mailbox.envelopes.clear()
        own = [(to.partition("@")[0], text) for to, text in found if " due" in text.splitlines()[0]]
        assert len(dict(own)) == len(own)
        return dict(own)

    return run


def near(monkeypatch, record, months=12, days_left=10):
    due_on = record.calibrated_on + relativedelta(months=months)
    move_to(monkeypatch, due_on - timedelta(days=days_left))
    return due_on


def test_keepers_get_one_letter_with_all_that_is_due_and_no_second(bench, told, monkeypatch):
    expiring(bench, T1=30, P1=-30, S1=31, B1=-31)
    plan(bench, 30)
    plan(bench, 4, interval_days=7, title="Weekly")
    letters_ = told()
    assert letters_.keys() == {"technician", "manager"}
    text = letters_["manager"]
    assert "Standards due: 3" in text and "https://lab.example/due/standards/" in text
    assert f"{day(30)}: " in text and "期间核查“Flow”" in text
    assert [name in text for name in ("T1", "P1", "S1", "B1", "Weekly")] == [1, 1, 0, 0, 0]
    assert told() == {}
    assert "Sent on" in bench.client("reviewer").get("/due/standards/").text
    move_to(monkeypatch, day(1))
    text = told()["technician"]
    assert [name in text for name in ("T1", "S1", "Weekly", "“Flow”")] == [0, 1, 1, 0]


def test_a_renewed_or_retired_standard_is_not_due(bench, told):
    expiring(bench, T1=5, P1=5, S1=5, B1=5)
    renewal = bench.standards["DEMO-T1"].certificates.first()
    renewal.pk, renewal.number = None, "Renewal"
    renewal.valid_from, renewal.valid_until = day(6), day(370)
    renewal.save()
    for serial, offset in (("DEMO-P1", 0), ("DEMO-S1", 5), ("DEMO-B1", 6)):
        ReferenceStandard.objects.filter(serial=serial).update(out_of_service_from=day(offset))

    def soon():
        page = bench.client("manager").get("/due/standards/", {"state": "soon"})
        return [row.record.standard.serial for row in page.context["table"].page]

    assert soon() == ["DEMO-B1"]
    assert "Standards due: 1" in told()["manager"]
    StandardCertificate.objects.filter(pk=renewal.pk).update(is_withdrawn=True)
    assert soon() == ["DEMO-B1", "DEMO-T1"]


def test_a_customer_hears_once_of_their_own_agreed_dates(bench, told, monkeypatch):
    first = issued(bench)
    issued(bench, instrument="DEMO-A002")
    issued(bench, "", instrument="DEMO-A003")
    others = issued(bench, instrument="DEMO-B001")
    near(monkeypatch, first, days_left=31)
    assert told() == {}
    due_on = near(monkeypatch, first, days_left=30)
    found = told()
    assert found.keys() == {"customer", "customer2"}
    text = found["customer"]
    assert all(part in text for part in ("A001", "A002", str(due_on), first.certificate.number))
    assert not any(part in text for part in ("A003", "B001", others.certificate.number))
    amended(bench, first)
    near(monkeypatch, first, days_left=-1)
    assert told() == {}
    monkeypatch.setattr(reminders, "MOST_NAMED", 1)
    reminder = Reminder.objects.get(user=bench.users["customer"])
    assert "And 1 more." in reminders.write_instruments(reminder.pk, reminder.user).body


def test_an_amended_interval_is_a_new_date(bench, told, monkeypatch):
    record = issued(bench)
    near(monkeypatch, record)
    assert "customer" in told()
    amended(bench, record, entries={"head:interval": "24"})
    assert told() == {}
    assert str(near(monkeypatch, record, 24)) in told()["customer"]


def test_nothing_long_overdue_in_the_lab_or_turned_off_is_sent(bench, told, monkeypatch):
    record = issued(bench)
    near(monkeypatch, record, days_left=-31)
    assert told() == {}
    near(monkeypatch, record, days_left=-30)
    line = on_order(bench, record.instrument)
    assert told() == {}
    assert "In the lab" in bench.client("manager").get("/due/instruments/").text
    line.delete()
    DueSettings.objects.create(pk=1, remind_customers=False)
    assert told() == {}
    DueSettings.objects.update(remind_customers=True)
    assert told().keys() == {"customer"}


def test_none_is_sent_while_a_new_record_is_under_way(bench, told, monkeypatch):
    record = issued(bench)
    new = bench.record("submit")
    bench.take(record, "amend", "A slip.")
    near(monkeypatch, record)
    assert told() == {}
    assert "New calibration under way" in bench.client("manager").get("/due/instruments/").text
    bench.review(new, "return", "Another instrument.")
    assert told() == {}
    review.cancel(actor=bench.technician, record_id=new.pk, reason="Another instrument.")
    assert told().keys() == {"customer"}  # an amendment is no new calibration


@pytest.mark.parametrize("change", ["sold", "hidden", "moved"])
def test_a_waiting_letter_is_dropped_once_it_no_longer_applies(bench, told, monkeypatch, change):
    record, other = issued(bench), bench.users["customer2"].customer
    near(monkeypatch, record)
    assert reminders.send_due() == 1
    if change == "sold":
        Instrument.objects.filter(pk=record.instrument_id).update(customer=other)
    elif change == "moved":
        User.objects.filter(username="customer").update(customer=other)
    else:
        approval.hide(actor=bench.signatory, record_id=record.pk, reason="A reason.")
    assert told() == {}
    assert reminders.messages().get().state == "dropped"


def test_a_server_that_is_down_delays_the_letter_and_makes_no_second(bench, told, mailbox):
    expiring(bench, T1=5)
    mailbox.refuse = lambda envelope: "421 Try later"
    assert (told(), told()) == ({}, {})
    assert "sending failed" in bench.client("manager").get("/due/standards/").text
    mailbox.refuse = None
    Message.objects.update(due_at=timezone.now())
    assert told().keys() == {"technician", "manager"}
    assert (told(), reminders.messages().count()) == ({}, 2)


def test_without_a_server_the_pages_say_so_and_nothing_is_used_up(bench, told, settings):
    expiring(bench, T1=5)
    server, settings.MAIL_SERVER = settings.MAIL_SERVER, None
    client = bench.client("manager")
    pages = [client.get(f"/due/{name}/") for name in ("standards", "instruments", "reminders")]
    for page in (*pages, client.post("/due/reminders/send/", follow=True)):
        assert "No mail server is set, so no reminder is sent." in page.text
    assert not Reminder.objects.exists()
    settings.MAIL_SERVER = server
    assert "outbox: 2." in client.post("/due/reminders/send/", follow=True).text
    assert "nothing was sent" in client.post("/due/reminders/send/", follow=True).text


def test_the_manager_sets_the_notice_and_the_trail_keeps_it(bench, told):
    expiring(bench, T1=45)
    client, data = bench.client("manager"), {"waiting_days": 7, "remind_customers": "on"}
    refused = client.post("/due/reminders/", data | {"lead_days": 366})
    assert refused.context["form"].errors.keys() == {"lead_days"}
    assert told() == {}
    client.post("/due/reminders/", data | {"lead_days": 45})
    assert trail.entries_about(DueSettings.current()).get().content["changes"] == {
        "lead_days": [30, 45]
    }
    assert "DEMO-T1" in told()["manager"]
    assert "Reminder put in the outbox" in client.get("/trail/").text


@pytest.mark.django_db(transaction=True)
def test_schedulers_at_once_and_after_a_restart_make_one_letter(bench, mailbox):
    expiring(bench, T1=5)
    start = threading.Barrier(3)

    def work():
        start.wait()
        reminders.send_due()
        connections.close_all()

    workers = [threading.Thread(target=work) for _ in range(3)]
    for step in (threading.Thread.start, threading.Thread.join):
        for worker in workers:
            step(worker)
    assert Reminder.objects.count() == 2
    expiring(bench, T1=5, P1=5)
    for _restart in range(2):
        Run.objects.all().delete()
        run_if_due(next(job for job in periodic_jobs() if job.name == "reminders"))
    assert list(Reminder.objects.values_list("count", flat=True)) == [1] * 4
