import pytest

from labcal.compute.text import InputError
from labcal.config.mail import MailServer, mail_server
from tests.support import environment, labcal


def read(url, sender="lab@lab.example"):
    return mail_server({"LABCAL_SMTP_URL": url, "LABCAL_MAIL_FROM": sender})


def test_the_address_gives_the_server():
    assert mail_server({}) is None
    assert read("smtp://relay.example") == MailServer(
        "smtp", "relay.example", 25, "lab@lab.example"
    )
    assert read("smtp+starttls://a:b@mail.example/").port == 587
    server = read("smtps://me%40lab.example:s3%2Fcret@mail.example", "")
    assert (server.port, server.sender, server.password) == (465, "me@lab.example", "s3/cret")
    assert "cret" not in repr(server)


@pytest.mark.parametrize(
    ("url", "sender", "cause"),
    [
        ("http://a:s3cret@mail.example:80", "a@b.example", "cannot be read"),
        ("smtps://a:s3cret/x@mail.example", "a@b.example", "cannot be read"),
        ("smtps://a:s3cret@mail.example:99999", "a@b.example", "cannot be read"),
        ("mail.example", "a@b.example", "cannot be read"),
        ("smtps://a@mail.example", "a@b.example", "both the user and the password"),
        ("smtp://a:s3cret@mail.example", "a@b.example", "unencrypted"),
        ("smtps://a:s3cret@mail.example", "", "LABCAL_MAIL_FROM"),
        ("smtps://mail.example", "a@b.example\nBcc: c@d.example", "LABCAL_MAIL_FROM"),
    ],
)
def test_a_wrong_setting_is_refused_without_quoting_the_password(url, sender, cause):
    with pytest.raises(InputError, match=cause) as raised:
        read(url, sender)
    assert "s3cret" not in str(raised.value)


def test_the_command_line_names_a_wrong_setting(tmp_path):
    done = labcal("send_owed", env=environment(tmp_path, LABCAL_SMTP_URL="nonsense"))
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "LABCAL_SMTP_URL" in done.stderr
