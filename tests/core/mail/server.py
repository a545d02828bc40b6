"""A real mail server on this machine, and the fixtures that point the lab at it."""

import email
import email.policy
import re
import socket
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller

from labcal.config.mail import MailServer
from labcal.core.audit import trail
from labcal.core.mail import background

PUBLIC_URL = "https://lab.example"
SENDER = "lab@lab.example"


class Mailbox:
    def __init__(self):
        self.envelopes, self.refuse, self.refuse_recipient = [], None, None
        self.connections = set()

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.connections.add(session)
        if self.refuse_recipient and (reply := self.refuse_recipient(address)):
            return reply
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.refuse and (reply := self.refuse(envelope)):
            return reply
        self.envelopes.append(envelope)
        return "250 OK"

    @property
    def letters(self):
        return [parsed(envelope) for envelope in self.envelopes]

    def to(self, address):
        return [parsed(each) for each in self.envelopes if each.rcpt_tos == [address]]


def parsed(envelope):
    return email.message_from_bytes(envelope.content, policy=email.policy.default)


def whole(letter):
    return f"{letter['Subject']}\n{letter.get_content()}"


def link_in(letter):
    return re.search(r"https?://\S+", letter.get_content())[0]


@contextmanager
def serving(**options):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    mailbox = Mailbox()
    controller = Controller(mailbox, "127.0.0.1", port, server_hostname="mail.test", **options)
    controller.start()
    mailbox.port = port
    try:
        yield mailbox
    finally:
        controller.stop()


@pytest.fixture
def mailbox(settings):
    with serving() as mailbox:
        settings.MAIL_SERVER = MailServer("smtp", "127.0.0.1", mailbox.port, SENDER)
        settings.PUBLIC_URL = PUBLIC_URL
        yield mailbox


@pytest.fixture
def run_queued(monkeypatch):
    """Holds what would run after the commit, until the test calls this."""
    queued = []
    monkeypatch.setattr(background, "after_commit", queued.append)

    def run():
        while queued:
            queued.pop(0)()

    return run


@pytest.fixture
def addressed(bench):
    for name, user in bench.users.items():
        user.email = f"{name}@example.org"
        trail.save(actor=bench.manager, instance=user)
