"""Puts reminders in the outbox: one email for each user, naming all that is newly due."""

from collections.abc import Collection
from datetime import date, timedelta

from django.conf import settings as site
from django.db.models import Exists, OuterRef, Q, QuerySet

from labcal.core.access.roles import Program
from labcal.core.accounts.models import Lab, User
from labcal.core.audit import trail
from labcal.core.mail import outbox
from labcal.core.mail.models import Message
from labcal.desk.due.models import DueDate, DueSettings, Reminded, Reminder, ReminderSubject
from labcal.desk.due.selectors import dated, is_being_calibrated, standards_due

STANDARDS, INSTRUMENTS = "standards_due", "instruments_due"  # the kinds of email
# What was due longer ago than this is left to the lists. An upgrade, or a new mail server, would
# otherwise write to everyone who ever let a date pass.
STALE_AFTER = timedelta(days=30)
_ACTOR = Program("labcal")
Key = tuple[str, int, date]


def reachable() -> QuerySet[User]:
    return outbox.recipients().exclude(email="")


def responsible_staff() -> QuerySet[User]:
    """Those who can renew a standard's certificate or record a check."""
    return reachable().filter(Q(is_technician=True) | Q(is_manager=True))


def _instruments(today: date, settings: DueSettings) -> QuerySet[DueDate]:
    span = (today - STALE_AFTER, settings.horizon(today))
    rows = dated().filter(~is_being_calibrated(), due_on__range=span)
    return rows if settings.remind_customers else rows.none()


def _untold(user: User, today: date) -> set[Key]:
    settings = DueSettings.current()
    if user.customer_id:
        own = _instruments(today, settings).filter(customer=user.customer_id)
        rows = own.values_list("instrument", "due_on")
        due = {(ReminderSubject.INSTRUMENT.value, pk, due_on) for pk, due_on in rows if due_on}
    else:
        found = standards_due(today, settings, pressing=True)
        due = {each.key for each in found if each.due_on >= today - STALE_AFTER}
    told = Reminded.objects.filter(user=user, due_on__gte=today - STALE_AFTER)
    return due - set(told.values_list("thing", "thing_id", "due_on"))


def _remind(user: User, today: date) -> bool:
    """What is new is read under the write lock, so two schedulers make one email."""
    with trail.writing():
        if not (untold := _untold(user, today)):
            return False
        reminder = Reminder(user=user, made_on=today, count=len(untold))
        trail.save(actor=_ACTOR, instance=reminder, action="reminder.reminded")
        Reminded.objects.bulk_create(
            Reminded(reminder=reminder, user=user, thing=thing, thing_id=pk, due_on=due_on)
            for thing, pk, due_on in sorted(untold)
        )
        kind = INSTRUMENTS if user.customer_id else STANDARDS
        outbox.post(kind=kind, about_id=reminder.pk, topic=str(reminder), user=user, at_once=False)
        return True


def send_due() -> int:
    """Safe to repeat at any time. Gives the number of emails.

    Without a mail server nothing is noted as told, so what is still due is sent once there is one.
    """
    if not site.MAIL_SERVER:
        return 0
    today = Lab.current().today()
    owners = _instruments(today, DueSettings.current()).order_by().values("customer")
    users = [*responsible_staff(), *reachable().filter(customer__in=owners)]
    # Most have nothing new, and finding that out needs no lock.
    count = sum(_remind(user, today) for user in users if _untold(user, today))
    if count and (last := messages().first()):
        outbox.dispatch(last.pk)
    return count


def messages() -> QuerySet[Message]:
    return Message.objects.filter(kind__in=(STANDARDS, INSTRUMENTS))


def has_a_login() -> Exists:
    """For rows with a customer."""
    return Exists(reachable().filter(customer=OuterRef("customer")))


def outcomes(keys: Collection[Key]) -> dict[tuple[Key, int | None], Message]:
    """The email that named each, by its key and its reader's customer. A sent one is preferred."""
    told = Reminded.objects.filter(
        thing__in={key[0] for key in keys}, thing_id__in={key[1] for key in keys}
    ).values_list("thing", "thing_id", "due_on", "user__customer", "reminder")
    by_reminder: dict[int, list[tuple[Key, int | None]]] = {}
    for thing, pk, due_on, customer, reminder in told:
        by_reminder.setdefault(reminder, []).append(((thing, pk, due_on), customer))
    emails = messages().filter(about_id__in=by_reminder)
    return {
        named: message
        for message in sorted(emails, key=lambda each: (each.sent_at is not None, -each.pk))
        for named in by_reminder[message.about_id]
    }
