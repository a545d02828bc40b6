"""Makes an approval's PDF, once."""

import logging

from django.db import Error as DatabaseError

from labcal.access.roles import Program
from labcal.audit import files, trail
from labcal.certificates.making import Made, make
from labcal.certificates.misdirected import hide_misdirected
from labcal.certificates.models import OWED, Certificate
from labcal.certificates.notices import announce
from labcal.compute.text import InputError, Text
from labcal.review import gate
from labcal.review import services as review
from labcal.review.models import State

_ACTOR = Program("labcal")
_log = logging.getLogger(__name__)


def _owed(certificate_id: int) -> Certificate | None:
    return Certificate.objects.filter(OWED, pk=certificate_id).first()


def issue(certificate_id: int) -> None:
    """Safe to repeat, and to run twice at once: the first PDF to be stored is the certificate."""
    if not (certificate := _owed(certificate_id)):
        return
    if _is_blocked(certificate):
        return
    try:
        made = make(certificate)
    except InputError as error:
        record_failure(certificate_id, error.text)
    except DatabaseError:
        raise  # no fault of the document's: it stays owed
    except Exception as error:  # whatever it is, the page must show it and offer another try
        _log.exception("Rendering certificate %s failed", certificate_id)
        record_failure(certificate_id, Text.plain(f"{type(error).__name__}: {error}"[:500]))
    else:
        _store(certificate_id, made)
        _log.info("rendered", extra={"facts": {"certificate": certificate_id}})


def record_failure(certificate_id: int, cause: Text) -> None:
    with trail.writing():
        if certificate := _owed(certificate_id):
            _log.warning("Certificate %s has no PDF: %s", certificate_id, cause.en)
            certificate.failure_en, certificate.failure_zh = cause.en, cause.zh
            trail.save(actor=_ACTOR, instance=certificate, action="certificate.render_failed")


def _is_blocked(certificate: Certificate) -> bool:
    """An approval can wait long for its PDF. A signatory then voids it, or it is tried again."""
    if causes := gate.obstacles(certificate.record):
        record_failure(certificate.pk, Text(" ", "").join(causes))
    return bool(causes)


def _store(certificate_id: int, made: Made) -> None:
    with trail.writing():
        # Again, under the lock: something may have been found while the pages were drawn.
        if not (certificate := _owed(certificate_id)) or _is_blocked(certificate):
            return
        certificate.pdf_id, certificate.seal = files.store(made.pdf), made.seal
        certificate.dcc_id = files.store(made.dcc) if made.dcc else None
        certificate.failure_en = certificate.failure_zh = ""
        trail.save(actor=_ACTOR, instance=certificate, action="certificate.issued")
        review.move(actor=_ACTOR, record=certificate.record, to=State.ISSUED)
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
        hide_misdirected(certificate)
        announce(certificate, "issued")
