"""The text of reminders. An email may have waited for days, so each reads again what is due."""

from collections.abc import Sequence
from typing import Any

from django.conf import settings as site
from django.urls import reverse

from labcal.compute.text import Text
from labcal.core.accounts.models import Lab, User
from labcal.core.mail import emails
from labcal.desk.due import reminders
from labcal.desk.due.models import DueSettings, Reminded, ReminderSubject
from labcal.desk.due.selectors import dated, is_being_calibrated, latest_certificates, standards_due

MOST_NAMED = 500
_STANDARDS = (
    Text("Standards due: {count}", "计量标准器到期提醒：{count} 项"),
    Text("These fall due for the lab's standards:", "本实验室的计量标准器有以下事项到期："),
)
_INSTRUMENTS = (
    Text("Instruments due for calibration: {count}", "仪器复校提醒：{count} 台"),
    Text(
        "By the intervals agreed with your organisation, these instruments are due for "
        "calibration:",
        "按与贵单位约定的复校间隔，以下仪器应予复校：",
    ),
)
_LINES = {
    ReminderSubject.CERTIFICATE: Text(
        "{day}: {name} {serial}, last day of certificate {title}",
        "{day}：{name} {serial}，证书 {title} 有效期截止",
    ),
    ReminderSubject.CHECK: Text(
        "{day}: {name} {serial}, intermediate check “{title}”",
        "{day}：{name} {serial}，期间核查“{title}”",
    ),
    ReminderSubject.INSTRUMENT: Text(
        "{day}: {name} {model}, serial number {serial}, certificate {title}",
        "{day}：{name} {model}，出厂编号 {serial}，证书 {title}",
    ),
}
_MORE = Text("And {count} more.", "另有 {count} 项。")
_LINK = Text("Sign in to see the whole list.", "请登录查看完整列表。")
_REQUEST = Text("You can ask for their calibration there.", "您可以在门户中提交校准申请。")
_Line = tuple[ReminderSubject, Text, dict[str, Any]]  # with the item's name, and its other facts


def _email(
    words: tuple[Text, Text], lines: Sequence[_Line], count: int, route: str, *closing: Text
) -> emails.Email | None:
    lab = Lab.current()

    def write(language: str) -> tuple[str, list[str]]:
        def say(text: Text) -> str:
            return text.say(language)

        named = [say(_LINES[thing]).format(name=say(name), **facts) for thing, name, facts in lines]
        return say(words[0]).format(count=count), [
            say(words[1]),
            *named,
            say(_MORE).format(count=count - len(lines)) if count > len(lines) else "",
            say(_LINK),
            site.PUBLIC_URL and site.PUBLIC_URL + reverse(route),
            *(say(each) for each in closing),
            say(lab.name),
        ]

    return emails.in_languages(lab.language, write) if lines else None


def _named(reminder_id: int, user: User) -> set[reminders.Key]:
    things = Reminded.objects.filter(reminder=reminder_id, user=user)
    return set(things.values_list("thing", "thing_id", "due_on"))


def write_standards(reminder_id: int, user: User) -> emails.Email | None:
    if not reminders.responsible_staff().filter(pk=user.pk).exists():
        return None
    named = _named(reminder_id, user)
    lines: list[_Line] = [
        (
            each.thing,
            each.standard.names,
            {"day": each.due_on, "serial": each.standard.serial, "title": each.title},
        )
        for each in standards_due(Lab.current().today(), DueSettings.current())
        if each.key in named
    ]
    return _email(_STANDARDS, lines[:MOST_NAMED], len(lines), "due_standards")


def write_instruments(reminder_id: int, user: User) -> emails.Email | None:
    named = _named(reminder_id, user)
    if not (named and user.customer_id and DueSettings.current().remind_customers):
        return None
    days = [day for _thing, _pk, day in named]
    own = dated().filter(
        ~is_being_calibrated(), customer=user.customer_id, due_on__range=(min(days), max(days))
    )
    due = [
        each
        for each in own.select_related("instrument__model").order_by("due_on", "instrument__serial")
        if (ReminderSubject.INSTRUMENT.value, each.instrument_id, each.due_on) in named
    ]
    # What a customer reads comes from the certificates themselves, and never from the index.
    stated = latest_certificates([each.instrument_id for each in due[:MOST_NAMED]])
    lines: list[_Line] = []
    for each in due[:MOST_NAMED]:
        instrument, latest = each.instrument, stated.get(each.instrument_id)
        if latest and (latest.customer_id, latest.due_on) == (user.customer_id, each.due_on):
            facts = {"day": latest.due_on, "serial": instrument.identifier, "title": latest.number}
            facts["model"] = instrument.model.designation
            lines.append((ReminderSubject.INSTRUMENT, instrument.model.names, facts))
    count = len(lines) + len(due[MOST_NAMED:])
    request = Text.plain(
        site.PUBLIC_URL and f"{site.PUBLIC_URL}{reverse('portal_request_new')}?due"
    )
    return _email(_INSTRUMENTS, lines, count, "portal_instruments", _REQUEST, request)
