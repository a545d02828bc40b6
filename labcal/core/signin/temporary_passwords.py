"""A password that somebody else set. It opens one session, in which its owner chooses another."""

from django.utils import timezone

from labcal.compute.text import Text
from labcal.core.access.roles import Actor
from labcal.core.accounts.models import Lab, User
from labcal.core.audit import trail
from labcal.core.audit.models import TrailEntry
from labcal.core.mail import outbox
from labcal.core.mail.emails import Email, in_languages
from labcal.core.signin.models import Access
from labcal.core.signin.services import SIGNED_IN, unlock

MAIL_KIND = "password_given"
_SUBJECT = Text("Your password at {lab} was set for you", "您在{lab}的密码已由他人设置")
_PARAGRAPHS = (
    Text(
        "{who} set the password of your login {username} at {at} ({zone}).",
        "{who} 于 {at}（{zone}）设置了您的账户 {username} 的密码。",
    ),
    Text(
        "It works once, and only to choose a password of your own. "
        "Your earlier sessions and API tokens have ended.",
        "该密码只能使用一次，且仅用于设置您自己的密码。您此前的登录会话和 API 令牌均已失效。",
    ),
    Text(
        "If you did not expect this, or the password has already been used, tell the lab at once.",
        "如您对此不知情，或该密码已被使用，请立即告知实验室。",
    ),
)


def last_change(user: User, *names: str) -> TrailEntry | None:
    entries = trail.entries_about(User(pk=user.pk)).reverse()  # a request has only a lazy user
    return next((each for each in entries if each.content["changes"].keys() & names), None)


def note_password_set(*, actor: Actor, user: User) -> None:
    """Ends the lock-out and tells the owner. Call it in the transaction that set the password."""
    unlock(actor=actor, user=user)
    if user.email and (entry := last_change(user, "password")):
        outbox.post(kind=MAIL_KIND, about_id=entry.sequence, topic=user.username, user=user)


def is_used_up(user: User) -> bool:
    if not user.must_change_password:
        return False
    given = last_change(user, "password", "must_change_password")
    sign_ins = trail.entries_about(Access.of(user)).filter(action=SIGNED_IN)
    return sign_ins.filter(sequence__gt=given.sequence if given else 0).exists()


def write_email(sequence: int, user: User) -> Email:
    entry, lab = TrailEntry.objects.get(pk=sequence), Lab.current()
    facts = {
        "lab": lab.name,
        "who": entry.content["actor"]["name"],
        "username": user.username,
        "at": f"{timezone.localtime(entry.at, lab.zone):%Y-%m-%d %H:%M}",
        "zone": lab.time_zone,
    }

    def in_one(language: str) -> tuple[str, list[str]]:
        subject, *body = (text.format(**facts).say(language) for text in (_SUBJECT, *_PARAGRAPHS))
        return subject, body

    return in_languages(lab.language, in_one)
