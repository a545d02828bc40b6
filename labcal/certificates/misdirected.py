"""Hides a document from the wrong customer once its amendment is issued to the right one."""

from django.db.models import F

from labcal.certificates import hooks, notices
from labcal.certificates.models import Certificate
from labcal.compute.text import Text
from labcal.core.access.roles import Program
from labcal.core.accounts.models import Lab
from labcal.core.audit import trail

_ACTOR = Program("labcal")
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
