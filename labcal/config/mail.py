"""The settings of outgoing mail. docs/operating.md describes them."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from labcal.compute.text import bad

__all__ = ["MAIL_SERVER", "MAIL_TIMEOUT"]

_PORTS = {"smtps": 465, "smtp+starttls": 587, "smtp": 25}
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
_ADDRESS = re.compile(r"[\w.+'-]+@[\w-]+(\.[\w-]+)*", re.ASCII)


@dataclass(frozen=True, slots=True)
class MailServer:
    scheme: str
    host: str
    port: int
    sender: str
    username: str = ""
    password: str = field(default="", repr=False)


def mail_server(environment: Mapping[str, str]) -> MailServer | None:
    """No message quotes the address, since it may hold a password."""
    if not (url := environment.get("LABCAL_SMTP_URL", "").strip()):
        return None
    unreadable = bad(
        "LABCAL_SMTP_URL cannot be read. Write it as smtps://user:password@host:port, or with "
        "smtp+starttls:// or smtp://. In a password, write / ? # % as %2F %3F %23 %25.",
        "无法识别 LABCAL_SMTP_URL。请写成 smtps://用户:密码@主机:端口，也可用 "
        "smtp+starttls:// 或 smtp://。密码中的 / ? # % 应写作 %2F %3F %23 %25。",
    )
    try:
        parts = urlsplit(url)
        port = parts.port or _PORTS[parts.scheme]
    except (ValueError, KeyError):
        raise unreadable from None
    leftovers = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _PORTS or not parts.hostname or leftovers:
        raise unreadable
    username, password = unquote(parts.username or ""), unquote(parts.password or "")
    if bool(username) != bool(password) or not (username + password).isascii():
        raise bad(
            "LABCAL_SMTP_URL: give both the user and the password, in ASCII, or neither.",
            "LABCAL_SMTP_URL：用户和密码应同时填写（仅限 ASCII 字符），或都不填写。",
        )
    if password and parts.scheme == "smtp" and parts.hostname not in _THIS_MACHINE:
        raise bad(
            "LABCAL_SMTP_URL: smtp:// would send the password unencrypted. "
            "Use smtps:// or smtp+starttls://.",
            "LABCAL_SMTP_URL：smtp:// 会以明文发送密码。请改用 smtps:// 或 smtp+starttls://。",
        )
    sender = environment.get("LABCAL_MAIL_FROM", "").strip() or username
    if not _ADDRESS.fullmatch(sender):
        raise bad(
            "Set LABCAL_MAIL_FROM to the address that mail comes from, such as lab@example.org.",
            "请将 LABCAL_MAIL_FROM 设为发件地址，例如 lab@example.org。",
        )
    return MailServer(parts.scheme, parts.hostname, port, sender, username, password)


MAIL_SERVER = mail_server(os.environ)
MAIL_TIMEOUT = 10.0  # seconds, for each answer of the server
