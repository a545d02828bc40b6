from unittest.mock import MagicMock

import pytest

from labcal.config.mail import MailServer


@pytest.fixture
def smtp(settings, monkeypatch):
    settings.PUBLIC_URL = "http://lab.example"
    settings.MAIL_SERVER = MailServer("smtp", "127.0.0.1", 25, "lab@example.org")
    monkeypatch.setattr("smtplib.SMTP", server := MagicMock())
    return server.return_value
