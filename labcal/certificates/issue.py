"""Makes an approval's PDF, once, and hides what it replaces from the wrong customer."""

import logging
from dataclasses import dataclass, replace

from django.db import Error as DatabaseError
from django.db.models import F

from labcal.certificates import hooks, notices
from labcal.certificates.models import PENDING, Certificate
from labcal.certificates.notices import announce
from labcal.compute.text import InputError, Text
from labcal.core.access.roles import Program
from labcal.core.accounts.models import Lab
from labcal.core.audit import files, trail
from labcal.core.sealing.models import Seal
from labcal.core.sealing.services import sealed
from labcal.files.documents.cover import Issue
from labcal.records.review import gate
from labcal.records.review import services as review
from labcal.records.review.models import Meaning, State

_ACTOR = Program("labcal")
_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class SealedDocument:
    pdf: bytes
    dcc: bytes | None
    seal: Seal


def _pending(certificate_id: int) -> Certificate | None:
    return Certificate.objects.filter(PENDING, pk=certificate_id).first()


def issue(certificate_id: int) -> None:
    """Safe to repeat, and to run twice at once: the first PDF to be stored is the certificate."""
    if not (certificate := _pending(certificate_id)):
        return
    if _is_blocked(certificate):
        return
    try:
        made = make(certificate)
    except InputError as error:
        record_failure(certificate_id, error.text)
    except DatabaseError:
        raise  # no fault of the document's: it stays pending
    except Exception as error:  # whatever it is, the page must show it and offer another try
        _log.exception("Rendering certificate %s failed", certificate_id)
        record_failure(certificate_id, Text.plain(f"{type(error).__name__}: {error}"[:500]))
    else:
        _store(certificate_id, made)
        _log.info("rendered", extra={"facts": {"certificate": certificate_id}})


def record_failure(certificate_id: int, cause: Text) -> None:
    with trail.writing():
        if certificate := _pending(certificate_id):
            _log.warning("Certificate %s has no PDF: %s", certificate_id, cause.en)
            certificate.failure_en, certificate.failure_zh = cause.en, cause.zh
            trail.save(actor=_ACTOR, instance=certificate, action="certificate.render_failed")


def _is_blocked(certificate: Certificate) -> bool:
    """An approval can wait long for its PDF. A signatory then voids it, or it is tried again."""
    if causes := gate.blockers(certificate.record):
        record_failure(certificate.pk, Text(" ", "").join(causes))
    return bool(causes)


def _store(certificate_id: int, made: SealedDocument) -> None:
    with trail.writing():
        # Again, under the lock: something may have been found while the pages were drawn.
        if not (certificate := _pending(certificate_id)) or _is_blocked(certificate):
            return
        certificate.pdf_id, certificate.seal = files.store(made.pdf), made.seal
        certificate.dcc_id = files.store(made.dcc) if made.dcc else None
        certificate.failure_en = certificate.failure_zh = ""
        trail.save(actor=_ACTOR, instance=certificate, action="certificate.issued")
        review.move(actor=_ACTOR, record=certificate.record, to=State.ISSUED)
        hooks.changed(certificate, "issued")
        original = certificate.record.replaces
        if original and original.state == State.ISSUED:
            review.move(
                actor=_ACTOR, record=original, to=State.SUPERSEDED, reason=certificate.number
            )
            replaced = original.certificate
            trail.log(
                actor=_ACTOR,
                action="certificate.superseded",
                subject=replaced,
                reason=certificate.number,
            )
            hooks.changed(replaced, "superseded")
        hide_misdirected(certificate)
        announce(certificate, "issued")


def make(certificate: Certificate) -> SealedDocument:
    kind, content = certificate.record.record_kind, certificate.snapshot.data
    issue = issue_of(certificate)
    dcc = kind.digital(content, issue) if kind.digital else None
    pdf = kind.render(content, replace(issue, dcc=dcc))
    lab = content.lab.name.say("en" if content.language in ("en", "ru") else "zh")
    pdf, seal = sealed(pdf, lab=lab, number=certificate.number)
    return SealedDocument(pdf, dcc, seal)


def issue_of(certificate: Certificate) -> Issue:
    zone = Lab.current().zone
    signatures = {each.meaning: each for each in certificate.snapshot.signatures.all()}
    times = {
        meaning: each.at.astimezone(zone).isoformat(" ", "minutes")
        for meaning, each in signatures.items()
    }
    # Whoever submitted does not sign for colleagues, or for the observer of a paper record.
    author = certificate.snapshot.data.author
    images = {
        meaning: each.image_id
        for meaning, each in signatures.items()
        if meaning != Meaning.SUBMITTED or each.names == author
    } | {"stamp": certificate.stamp_id}
    return replace(
        certificate.issue,
        verify_url=certificate.verify_url,
        checked_at=times.get(Meaning.CHECKED, ""),
        approved_at=times.get(Meaning.APPROVED, ""),
        images={name: files.load(digest) for name, digest in images.items() if digest},
    )


_REASON = Text("Amended to another customer as {number}.", "已更正给其他客户，新编号为 {number}。")


def _was_shown_again(certificate: Certificate, amendment: Certificate) -> bool:
    """Whether staff have chosen, since the amendment, to let the customer see it."""
    issued = trail.entries_about(amendment).filter(action="certificate.issued").last()
    shown = trail.entries_about(certificate).filter(action="certificate.shown").last()
    return bool(issued and shown and shown.sequence > issued.sequence)


def hide_misdirected(amendment: Certificate) -> None:
    """Hides each earlier version that names another customer. Call it when issuing."""
    for each in notices.earlier_versions(amendment):
        is_exposed = each.customer_id != amendment.customer_id and not each.hidden_reason
        if is_exposed and not _was_shown_again(each, amendment):
            language = "en" if Lab.current().language == "en" else "zh"
            each.hidden_reason = _REASON.format(number=amendment.number).say(language)
            trail.save(actor=_ACTOR, instance=each, action="certificate.hidden")
            hooks.changed(each, "hidden")


def hide_all_misdirected() -> None:
    """For an upgrade: version 0.2.0 left these in the portal. Safe to repeat."""
    amendments = Certificate.objects.filter(pdf__isnull=False, record__replaces__isnull=False)
    moved = amendments.alias(former=F("record__replaces__certificates__customer")).exclude(
        former=F("customer")
    )
    for amendment in list(moved.select_related("record").order_by("pk")):
        with trail.writing():
            hide_misdirected(amendment)
            original = next(notices.earlier_versions(amendment))
            is_told = notices.messages_about(original).filter(kind=original.record.state).exists()
            if original.customer_id != amendment.customer_id and not is_told:
                notices.announce_end(original)
