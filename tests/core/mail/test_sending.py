import datetime
import ipaddress
import socket
import ssl
import threading
from dataclasses import replace

import pytest
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from django.core.management import call_command
from django.db import connections
from django.utils import timezone

from labcal.config.mail import MailServer
from labcal.core.audit import trail
from labcal.core.mail import background, delivery, smtp
from labcal.core.mail.models import Message
from tests.conftest import ISSUED
from tests.core.mail.server import SENDER, serving

pytestmark = pytest.mark.usefixtures("quick_pdf", "addressed")


def message():
    return Message.objects.get()


def time_passes():
    Message.objects.exclude(due_at=None).update(due_at=timezone.now())


@pytest.fixture
def down(mailbox, settings):
    """A port that is ours and that takes no connection. Calling this brings the server back."""
    working = settings.MAIL_SERVER
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        settings.MAIL_SERVER = replace(working, port=closed.getsockname()[1])
        yield lambda: setattr(settings, "MAIL_SERVER", working)


def test_a_task_that_is_delivered_twice_sends_once(bench, mailbox, run_queued):
    bench.record(*ISSUED)
    run_queued()
    delivery.send_message.delay(message().pk)
    assert (len(mailbox.letters), delivery.send_owed()) == (1, 0)
    (entry,) = trail.entries_about(message())
    assert entry.action == "message.mailed"
    assert entry.content["changes"]["address"] == [None, "customer@example.org"]


def test_a_failure_is_kept_with_its_cause_and_sent_later(bench, mailbox, down, run_queued, capsys):
    assert bench.record(*ISSUED).state == "issued"
    run_queued()
    assert (message().state, "ConnectionRefusedError" in message().cause) == ("failed", True)
    down()
    assert delivery.send_owed() == 0  # its pause has not passed
    time_passes()
    call_command("send_owed")
    assert capsys.readouterr().out == "1 sent, 0 still owed.\n"
    assert (message().state, message().cause, len(mailbox.letters)) == ("sent", "", 1)


def test_it_gives_up_in_the_end_and_the_manager_tries_again(bench, mailbox, down, run_queued):
    bench.record(*ISSUED)
    for _ in range(12):
        delivery.send_owed()
        time_passes()
    assert (message().attempts, message().due_at) == (8, None)
    manager = bench.client("manager")
    page = manager.get("/outbox/", {"state": "failed"}).text
    assert "ConnectionRefusedError" in page
    assert f'action="/outbox/{message().pk}/retry/"' in page
    down()
    manager.post("/outbox/retry/")
    run_queued()
    assert "no longer needed" in manager.post(f"/outbox/{message().pk}/retry/", follow=True).text
    run_queued()
    assert len(mailbox.letters) == 1


def test_a_round_stops_at_a_dead_server_but_not_at_a_refused_letter(
    bench, mailbox, down, run_queued
):
    bench.record(*ISSUED)
    bench.record(*ISSUED, instrument="DEMO-B003")
    delivery.send_owed()
    assert sorted(Message.objects.values_list("attempts", flat=True)) == [0, 1]
    down()
    time_passes()
    mailbox.refuse = lambda envelope: envelope.rcpt_tos == ["customer@example.org"] and "554 No"
    assert delivery.send_owed() == 1
    refused = Message.objects.get(state="failed")
    assert (refused.cause, refused.due_at) == ("554 No", None)


def test_the_claim_of_a_killed_worker_runs_out(bench, mailbox, run_queued, monkeypatch):
    bench.record(*ISSUED)
    real = smtp.send

    def send_and_die(*args):
        real(*args)
        raise SystemExit

    with monkeypatch.context() as patch:
        patch.setattr(smtp, "send", send_and_die)
        with pytest.raises(SystemExit):
            delivery.deliver(message().pk)
    assert (delivery.send_owed(), message().state, message().may_be_retried) == (
        0,
        "sending",
        False,
    )
    time_passes()
    assert delivery.send_owed() == 1
    first, second = mailbox.letters
    assert first["Message-ID"] == second["Message-ID"]


def test_a_server_that_never_answers_times_out(bench, mailbox, run_queued, settings):
    bench.record(*ISSUED)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        settings.MAIL_SERVER = replace(settings.MAIL_SERVER, port=silent.getsockname()[1])
        settings.MAIL_TIMEOUT = 0.05
        run_queued()
    assert "timed out" in message().cause


def test_old_notices_are_not_sent_when_a_server_is_first_set(bench, mailbox, run_queued, settings):
    server, settings.MAIL_SERVER = settings.MAIL_SERVER, None
    bench.record(*ISSUED)
    manager = bench.client("manager")
    assert "nothing is sent" in manager.get("/outbox/").text
    settings.MAIL_SERVER = server
    manager.post("/outbox/retry/")
    run_queued()
    assert (delivery.send_owed(), mailbox.letters) == (0, [])
    manager.post(f"/outbox/{message().pk}/retry/")
    run_queued()
    assert len(mailbox.letters) == 1


@pytest.mark.django_db(transaction=True)
def test_issuing_does_not_wait_for_the_server_and_workers_do_not_collide(bench, mailbox):
    arrived, released = threading.Event(), threading.Event()
    mailbox.refuse = lambda envelope: arrived.set() or (not released.wait(8) and "451 Too late")
    try:
        assert bench.record(*ISSUED).state == "issued"
        assert arrived.wait(20)
        assert (message().state, delivery.send_owed()) == ("sending", 0)
    finally:
        released.set()
        background._thread.submit(int).result()
    assert (message().state, message().attempts, len(mailbox.letters)) == ("sent", 1, 1)

    Message.objects.update(state="waiting", due_at=timezone.now())
    start = threading.Barrier(4)

    def work():
        start.wait()
        delivery.send_owed()
        connections.close_all()

    workers = [threading.Thread(target=work) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        for worker in workers:
            step(worker)
    assert len(mailbox.letters) == 2


@pytest.fixture
def tls(tmp_path):
    key, now = ec.generate_private_key(ec.SECP256R1()), timezone.now()
    name, day = x509.Name.from_rfc4514_string("CN=mail.test"), datetime.timedelta(days=1)
    host = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(host, critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, file = serialization.Encoding.PEM, tmp_path / "server.pem"
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    file.write_bytes(certificate.public_bytes(pem) + secret)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(file)
    return context, str(file)


@pytest.mark.filterwarnings("ignore:Requiring AUTH", "ignore:Session.login_data")
@pytest.mark.parametrize("scheme", ["smtps", "smtp+starttls"])
def test_tls_and_the_password_are_checked(bench, tls, settings, monkeypatch, run_queued, scheme):
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"me", b"right"), handled=False)

    context, file = tls
    options = {"tls_context": context, "require_starttls": True}
    if scheme == "smtps":
        options = {"ssl_context": context, "auth_require_tls": False}
    with serving(authenticator=check, auth_required=True, **options) as mailbox:
        settings.MAIL_SERVER = MailServer(scheme, "127.0.0.1", mailbox.port, SENDER, "me", "wrong")
        bench.record(*ISSUED)
        run_queued()
        assert "CERTIFICATE_VERIFY_FAILED" in message().cause
        monkeypatch.setenv("SSL_CERT_FILE", file)
        time_passes()
        assert (delivery.send_owed(), message().cause[:3]) == (0, "535")
        settings.MAIL_SERVER = replace(settings.MAIL_SERVER, password="right")
        time_passes()
        assert (delivery.send_owed(), len(mailbox.letters)) == (1, 1)


def test_a_server_without_starttls_gets_nothing(bench, mailbox, run_queued, settings):
    settings.MAIL_SERVER = replace(settings.MAIL_SERVER, scheme="smtp+starttls")
    bench.record(*ISSUED)
    run_queued()
    assert (mailbox.letters, "STARTTLS" in message().cause) == ([], True)
