"""Tells a customer's users of a document. A notice holds no results and no reasons."""

from collections.abc import Iterator
from typing import Literal

from django.conf import settings
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from labcal.certificates.models import PENDING, Certificate
from labcal.certificates.notice_texts import WORDS
from labcal.core.accounts.models import User
from labcal.core.mail import emails, outbox
from labcal.core.mail.models import Message
from labcal.records.review.models import State

EVENTS = {
    "issued": _("Document issued"),
    "amended": _("Amendment issued"),
    "superseded": _("Document superseded"),
    "withdrawn": _("Document withdrawn"),
}
ENDINGS = ("superseded", "withdrawn")


def shown_to(customer_id: int | None) -> QuerySet[Certificate]:
    """All that a customer may see. Of any other, they are only told when it is no longer valid."""
    return Certificate.objects.filter(customer=customer_id, pdf__isnull=False, hidden_reason="")


def earlier_versions(certificate: Certificate) -> Iterator[Certificate]:
    """What it replaces, what that one replaced, and so on."""
    record = certificate.record.replaces
    while record:
        yield record.certificate
        record = record.replaces


def _original_shown_with(certificate: Certificate) -> Certificate | None:
    return shown_to(certificate.customer_id).filter(record=certificate.record.replaces_id).first()


def announce(certificate: Certificate, event: Literal["issued", "withdrawn"]) -> None:
    """Call it in the transaction of the event, once the certificate is saved."""
    if event == "withdrawn":
        _notify(certificate, "withdrawn")
    elif event != "issued":
        raise ValueError(event)
    elif _original_shown_with(certificate):
        _notify(certificate, "amended")
    else:
        # If it amends another customer's document, each hears only of their own.
        _notify(certificate, "issued")
        if original := next(earlier_versions(certificate), None):
            announce_end(original)


def announce_end(certificate: Certificate) -> None:
    """Of one that is amended. Its customer is told even if it is hidden: they may have a copy."""
    _notify(
        certificate, "withdrawn" if certificate.record.state == State.WITHDRAWN else "superseded"
    )


def _notify(certificate: Certificate, event: str) -> None:
    if certificate.hidden_reason and event not in ENDINGS:
        return
    # The notices of a batch leave together after its last document, or else with the scheduler.
    is_batch = event not in ENDINGS and Certificate.objects.filter(PENDING, failure_en="").exists()
    for user in outbox.recipients().filter(customer=certificate.customer_id):
        outbox.post(
            kind=event,
            about_id=certificate.pk,
            topic=certificate.number,
            user=user,
            at_once=not is_batch,
        )


def messages_about(certificate: Certificate) -> QuerySet[Message]:
    return Message.objects.filter(kind__in=EVENTS, about_id=certificate.pk).order_by("pk")


def _write_of_hidden(certificate: Certificate) -> emails.Email:
    """With no link and no instrument, which may be another customer's."""
    content, own = certificate.snapshot.data, certificate.customer_id
    earlier = [each.number for each in earlier_versions(certificate) if each.customer_id == own]

    def write(language: str) -> tuple[str, list[str]]:
        words = WORDS[language]
        facts = {
            "document": getattr(certificate.record.record_kind.document, language),
            "number": certificate.number,
            "date": certificate.issued_on.isoformat(),
            "earlier": ", ".join(earlier),
        }
        return words["superseded_subject"].format_map(facts), [
            words["hidden"].format_map(facts),
            words["earlier"].format_map(facts) if earlier else "",
            content.lab.name.say(language),
        ]

    return emails.in_languages(content.language, write)


def write_email(event: str, certificate_id: int, user: User) -> emails.Email | None:
    """Asks again who may know what: a notice may have waited for days."""
    own = Certificate.objects.filter(customer=user.customer_id, pdf__isnull=False)
    if not (certificate := own.filter(pk=certificate_id).first()):
        return None
    if certificate.hidden_reason:
        return _write_of_hidden(certificate) if event in ENDINGS else None
    original = _original_shown_with(certificate) if event == "amended" else None
    if event == "amended" and not original:
        event = "issued"
    content, record = certificate.snapshot.data, certificate.record
    overtaken = event in ("issued", "amended") and record.state != State.ISSUED
    path = reverse("portal_document", args=[certificate.pk])

    def write(language: str) -> tuple[str, list[str]]:
        words = WORDS[language]
        facts = {
            "document": getattr(record.record_kind.document, language),
            "number": certificate.number,
            "original": original,
            "date": certificate.issued_on.isoformat(),
            "subject": certificate.subject.say(language),
        }
        return words[f"{event}_subject"].format_map(facts), [
            words[event].format_map(facts),
            words["subject"].format_map(facts),
            words[f"since_{record.state}"] if overtaken else "",
            words["link" if settings.PUBLIC_URL else "no_link"],
            settings.PUBLIC_URL and settings.PUBLIC_URL + path,
            content.lab.name.say(language),
        ]

    return emails.in_languages(content.language, write)
