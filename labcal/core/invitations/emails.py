from django.conf import settings

from labcal.compute.text import Text
from labcal.core.accounts.models import Lab, User
from labcal.core.invitations.models import Link, Purpose
from labcal.core.mail.emails import Email, in_languages

_SUBJECTS = {
    Purpose.INVITATION: Text("Your login at {lab}", "{lab}邀请您开通账户"),
    Purpose.RESET: Text("Reset your password at {lab}", "重置您在{lab}的密码"),
}
_OPENINGS = {
    Purpose.INVITATION: Text(
        "{lab} has made a login for you. Open this link to choose your password:",
        "{lab}已为您创建账户。请打开以下链接设置密码：",
    ),
    Purpose.RESET: Text(
        "A new password was asked for your login at {lab}. Open this link to choose it:",
        "有人申请重置您在{lab}的密码。请打开以下链接设置新密码：",
    ),
}
_USERNAME = Text("Your username: {username}", "您的用户名：{username}")
_CLOSING = Text(
    "The link works once, until {until} ({zone}). If you did not expect it, ignore this email.",
    "此链接只能使用一次，有效期至 {until}（{zone}）。如与您无关，请忽略本邮件。",
)


def write(link_id: int, user: User) -> Email | None:
    link, lab = Link.objects.select_related("user").get(pk=link_id), Lab.current()
    if not link.is_live or link.user.email != user.email:
        return None
    facts = {
        "lab": lab.name,
        "username": user.username,
        "until": f"{link.expires_at.astimezone(lab.zone):%Y-%m-%d %H:%M}",
        "zone": lab.time_zone,
    }
    purpose = Purpose(link.purpose)

    def in_one(language: str) -> tuple[str, list[str]]:
        subject, opening, username, closing = (
            text.format(**facts).say(language)
            for text in (_SUBJECTS[purpose], _OPENINGS[purpose], _USERNAME, _CLOSING)
        )
        return subject, [opening, settings.PUBLIC_URL + link.path, username, closing]

    return in_languages(link.language, in_one, secret=link.secret)
