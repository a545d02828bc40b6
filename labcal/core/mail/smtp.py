"""Hands emails to the mail server."""

import re
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from email.header import Header
from email.mime.text import MIMEText
from email.utils import formatdate
from functools import cached_property

from django.conf import settings
from django.core.mail.message import sanitize_address

from labcal.config.mail import MailServer
from labcal.core.accounts.models import Lab
from labcal.core.mail.emails import Email, one_line
from labcal.core.mail.models import Message

# Limits that pass with time, though their code is 5xx: QQ's "550 Sender frequency limited" and
# Gmail's "550 5.4.5 Daily user sending limit exceeded".
_RATE_LIMIT = re.compile(
    r"\b5\.4\.5\b(?!\.)|(frequency|rate|sending) ?(limit|quota)|too many (messages|connections)",
    re.IGNORECASE,
)
_CLOSING = 421


def _encoded(text: str, header: str) -> Header:
    """Encoded even if it is ASCII, or a reader would decode a typed “=?utf-8?…?=”."""
    return Header(one_line(text), "utf-8", header_name=header)


def _mime(message: Message, email: Email, sender: str, recipient: str) -> bytes:
    lab = Lab.current()
    mime = MIMEText(email.body.replace("\n", "\r\n"), "plain", "utf-8")
    mime["Subject"] = _encoded(email.subject, "Subject").encode()
    mime["From"] = f"{_encoded(lab.name.say(lab.language), 'From').encode()}\n <{sender}>"
    mime["To"] = recipient
    if lab.email:
        mime["Reply-To"] = sanitize_address(("", lab.email), "utf-8")
    mime["Date"] = formatdate(usegmt=True)
    mime["Message-ID"] = f"<{message.identifier.hex}@{sender.rpartition('@')[2]}>"
    mime["Auto-Submitted"] = "auto-generated"  # RFC 3834: no out-of-office replies
    return mime.as_bytes(policy=mime.policy.clone(linesep="\r\n", max_line_length=None))


def _connect(server: MailServer) -> smtplib.SMTP:
    # Naming ourselves spares smtplib a look-up in the DNS, which has no time-out.
    name, timeout = server.sender.rpartition("@")[2], settings.MAIL_TIMEOUT
    if server.scheme == "smtps":
        context = ssl.create_default_context()
        return smtplib.SMTP_SSL(server.host, server.port, name, timeout=timeout, context=context)
    return smtplib.SMTP(server.host, server.port, name, timeout=timeout)


@contextmanager
def session(server: MailServer) -> Iterator[smtplib.SMTP]:
    with closing(_connect(server)) as connection:
        if server.scheme == "smtp+starttls":
            connection.starttls(context=ssl.create_default_context())
        if server.username:
            connection.login(server.username, server.password)
        yield connection
        with suppress(OSError):  # the mail is sent, even if QUIT fails
            connection.quit()


class SmtpSession(ExitStack):
    """One connection for many emails. It is opened for the first of them."""

    @cached_property
    def connection(self) -> smtplib.SMTP:
        assert settings.MAIL_SERVER
        return self.enter_context(session(settings.MAIL_SERVER))


def send(line: SmtpSession, message: Message, email: Email) -> None:
    """Returns once the server has taken it."""
    assert settings.MAIL_SERVER
    sender, recipient = (
        settings.MAIL_SERVER.sender,
        sanitize_address(("", message.address), "utf-8"),
    )
    content = _mime(message, email, sender, recipient)
    line.connection.sendmail(sender, [recipient], content)


def _refusal(error: Exception) -> int | None:
    """The code with which the server refused the recipient or the text."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return min(code for code, _reply in error.recipients.values())
    return error.smtp_code if isinstance(error, smtplib.SMTPDataError) else None


def is_rate_limit(error: Exception) -> bool:
    return isinstance(error, smtplib.SMTPException) and bool(_RATE_LIMIT.search(cause_of(error)))


def is_about_the_message(error: Exception) -> bool:
    """Otherwise the server is at fault, and the next message would fare no better."""
    if code := _refusal(error):
        return code != _CLOSING and not is_rate_limit(error)
    return not isinstance(error, OSError)


def is_final(error: Exception) -> bool:
    """A 5xx reply to the recipient or to the text is not to be repeated (RFC 5321, 4.2.1)."""
    return (_refusal(error) or 0) >= 500 and not is_rate_limit(error)


def cause_of(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, reply = next(iter(error.recipients.values()))
    elif isinstance(error, smtplib.SMTPResponseException):
        code, reply = error.smtp_code, error.smtp_error  # type: ignore[assignment]
    else:
        return f"{type(error).__name__}: {error}"
    return f"{code} {reply.decode(errors='replace') if isinstance(reply, bytes) else reply}"
