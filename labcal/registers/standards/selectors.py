"""Standards as they stood on a given day."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from django.db import connection

from labcal.compute.text import Text
from labcal.files import snapshot
from labcal.procedures.evaluation.standard import CertificateLine, Standard
from labcal.procedures.evaluation.standard_file import parse_standard
from labcal.procedures.format.schema import Role
from labcal.registers.standards.lines import printed_lines
from labcal.registers.standards.suspensions import REACHES_DAY, Restriction, holds_on

# Plain SQL: it runs at every keystroke, and the ORM takes longer to write it than the database
# to answer.
_STANDARDS = f"""
    SELECT s.id, s.serial, s.name, s.name_en, s.out_of_service_from,
           EXISTS (SELECT 1 FROM standards_suspension p
                   WHERE p.standard_id = s.id AND {REACHES_DAY}),
           c.id, c.issuer_en, c.issuer, c.number, c.valid_from, c.valid_until, c.lines, c.scan_id
    FROM standards_referencestandard s
    LEFT JOIN standards_standardcertificate c ON c.standard_id = s.id AND NOT c.is_withdrawn
    {{where}}
    ORDER BY s.serial, c.valid_from DESC, c.id DESC
"""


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
    where = f"WHERE s.id IN ({', '.join(['%s'] * len(ids))})" if ids else ""
    stated = connection.ops.adapt_datefield_value(day)
    with connection.cursor() as cursor:
        cursor.execute(_STANDARDS.format(where=where), [stated, stated, *(ids or ())])
        rows = cursor.fetchall()
    holds = holds_on(day, {row[0] for row in rows if row[5]})
    found = (
        _on_day(day, standard, [_facts(*row[6:]) for row in own if row[6]])
        for standard, own in groupby(rows, key=lambda row: row[:5])
    )
    return {standard.id: standard.under(holds.get(standard.id)) for standard in found}


def _facts(pk: int, issuer_en: str, issuer: str, *rest: Any) -> CertificateFacts:
    return CertificateFacts(pk, Text.either(en=issuer_en, zh=issuer), *rest)


def _on_day(
    day: date, standard: tuple[Any, ...], certificates: list[CertificateFacts]
) -> StandardOnDay:
    pk, serial, name, name_en, out_from = standard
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
    return StandardOnDay(pk, serial, Text.either(en=name_en, zh=name), nearest, in_service, fault)
