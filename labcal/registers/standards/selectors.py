"""Standards as they stood on a given day."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from django.db.models import Exists, FilteredRelation, OuterRef, Q, QuerySet, TextField
from django.db.models.functions import Cast

from labcal.compute.text import Text
from labcal.files import snapshot
from labcal.procedures.evaluation.standard import CertificateLine, Standard
from labcal.procedures.evaluation.standard_file import parse_standard
from labcal.procedures.format.schema import Role
from labcal.registers.standards.lines import printed_lines
from labcal.registers.standards.models import ReferenceStandard, ShiftFinding, Suspension
from labcal.registers.standards.suspensions import Restriction, holds_on


class CertificateFacts(NamedTuple):
    id: int
    issuer: Text
    number: str
    valid_from: date
    valid_until: date
    lines: str  # JSON
    scan: str | None


@dataclass(frozen=True, slots=True)
class StandardOnDay:
    """`certificate` is the one in force on the day, or else the nearest, with a `fault`.

    A suspension that bars the day is a `fault` too, and the standard is then not `in_service`.
    """

    id: int
    serial: str
    name: Text
    certificate: CertificateFacts | None
    in_service: bool
    fault: Text | None
    hold: Restriction | None = None
    has_findings: bool = False  # on any date

    @property
    def is_suspended(self) -> bool:
        return bool(self.hold and self.hold.bars)

    def under(self, hold: Restriction | None) -> "StandardOnDay":
        if hold and hold.bars:
            return replace(self, in_service=False, fault=self.fault or hold.text, hold=hold)
        return replace(self, hold=hold) if hold else self

    @property
    def label(self) -> Text:
        return Text.plain(" ").join([self.name, Text.plain(self.serial)])

    @property
    def for_evaluation(self) -> Standard | None:
        return _parsed(self.serial, self.certificate.lines) if self.certificate else None

    def serves(self, role: Role) -> bool:
        standard = self.for_evaluation
        return bool(standard and any(line.quantity in role.quantities for line in standard.lines))

    def differs_from(self, frozen: snapshot.Standard) -> bool:
        """Whether the register no longer bears out what a snapshot keeps."""
        return self.is_suspended or self.has_moved_from(frozen)

    def has_moved_from(self, frozen: snapshot.Standard) -> bool:
        """The same, but for a suspension."""
        if self.fault and not (self.hold and self.fault == self.hold.text):
            return True
        now, then = self.freeze().certificate, frozen.certificate
        facts = ("number", "issuer", "valid_until", "stated")
        return any(getattr(now, fact) != getattr(then, fact) for fact in facts)

    @classmethod
    def from_snapshot(cls, frozen: snapshot.Standard) -> "StandardOnDay":
        """As a snapshot keeps it. Only a standard with no fault can have been submitted."""
        stated = frozen.certificate
        assert stated
        certificate = CertificateFacts(
            stated.id,
            stated.issuer,
            stated.number,
            date.fromisoformat(stated.valid_from),
            date.fromisoformat(stated.valid_until),
            json.dumps(stated.stated),
            stated.scan,
        )
        return cls(frozen.id, frozen.serial, frozen.name, certificate, True, None)

    def freeze(self, used: Sequence[CertificateLine] = ()) -> snapshot.Standard:
        """What a snapshot keeps. Its `lines` are those to print."""
        frozen = None
        if (certificate := self.certificate) and (standard := self.for_evaluation):
            frozen = snapshot.StandardCertificate(
                id=certificate.id,
                issuer=certificate.issuer,
                number=certificate.number,
                valid_from=certificate.valid_from.isoformat(),
                valid_until=certificate.valid_until.isoformat(),
                scan=certificate.scan,
                stated=json.loads(certificate.lines),
                lines=[
                    snapshot.PrintedLine(each.title, each.accuracy, each.value_of)
                    for each in printed_lines(standard.lines, used)
                ],
            )
        return snapshot.Standard(self.id, self.serial, self.name, frozen)


@lru_cache(maxsize=1024)
def _parsed(serial: str, lines: str) -> Standard:
    return parse_standard(serial, {"lines": json.loads(lines)})


def standards_on(day: date, ids: Collection[int] | None = None) -> dict[int, StandardOnDay]:
    """The standards with these ids, or all of them."""
    if ids is not None and not ids:
        return {}
    rows = list(_with_certificates().filter(pk__in=ids) if ids else _with_certificates().all())
    holds = holds_on(day, {row.pk for row in rows if row.has_suspensions})
    return {
        pk: _on_day(day, list(own)).under(holds.get(pk))
        for pk, own in groupby(rows, key=lambda row: row.pk)
    }


@cache
def _with_certificates() -> QuerySet[ReferenceStandard, Any]:
    """A row for each certificate, newest first, or one with none.

    It is built once, since building it takes longer than running it. The lines stay text, under
    which their parsed form is cached.
    """
    facts = ("id", "issuer", "issuer_en", "number", "valid_from", "valid_until", "scan")
    standards = ReferenceStandard.objects.annotate(
        has_suspensions=Exists(Suspension.objects.filter(standard=OuterRef("pk"))),
        has_findings=Exists(ShiftFinding.objects.filter(standard=OuterRef("pk"))),
        cert=FilteredRelation("certificates", condition=Q(certificates__is_withdrawn=False)),
        lines=Cast("cert__lines", TextField()),
    ).order_by("serial", "-cert__valid_from", "-cert__id")
    own = ("pk", "serial", "name", "name_en", "out_of_service_from")
    annotated = ("has_suspensions", "has_findings", "lines")
    return standards.values_list(*own, *annotated, *(f"cert__{n}" for n in facts), named=True)


def _facts(row: Any) -> CertificateFacts:
    issuer = Text.either(en=row.cert__issuer_en, zh=row.cert__issuer)
    dates = (row.cert__valid_from, row.cert__valid_until)
    return CertificateFacts(
        row.cert__id, issuer, row.cert__number, *dates, row.lines, row.cert__scan
    )


def _on_day(day: date, rows: list[Any]) -> StandardOnDay:
    standard, certificates = rows[0], [_facts(row) for row in rows if row.cert__id]
    out_from = standard.out_of_service_from
    begun = [each for each in certificates if each.valid_from <= day]
    # A new certificate replaces the one before it, even if that one's dates still run.
    nearest = begun[0] if begun else certificates[-1] if certificates else None
    in_service = out_from is None or day < out_from
    fault = None
    if not in_service:
        fault = Text("It has been out of service since {since}.", "已于 {since} 起停用。")
        fault = fault.format(since=out_from)
    elif not nearest:
        fault = Text("It has no certificate.", "没有证书。")
    elif not nearest.valid_from <= day <= nearest.valid_until:
        fault = Text(
            "It was out of date on {day}: certificate {number} is valid from {start} until {end}.",
            "在 {day} 不在有效期内：证书 {number} 的有效期为 {start} 至 {end}。",
        ).format(day=day, number=nearest.number, start=nearest.valid_from, end=nearest.valid_until)
    name = Text.either(en=standard.name_en, zh=standard.name)
    return StandardOnDay(
        standard.pk, standard.serial, name, nearest, in_service, fault, None, standard.has_findings
    )
