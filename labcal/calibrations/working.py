"""A draft worked through: its results, and all that stands between it and being submitted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from django.db import connection

from labcal.calibrations import cells
from labcal.calibrations.header import LABELS, Header, read_header
from labcal.calibrations.models import Calibration
from labcal.compute.text import InputError, Text
from labcal.documents import fonts
from labcal.methods.selectors import parsed_capabilities, stated_capabilities
from labcal.procedures import keys
from labcal.procedures.entries import Surroundings, Worksheet, work_out
from labcal.procedures.form import form_of
from labcal.procedures.notices import Notice
from labcal.procedures.standard import Range
from labcal.procedures.standard_format import parse_range
from labcal.review.snapshots import baseline_of
from labcal.standards.selectors import StandardOnDay, standards_on

# Plain SQL, since it runs at every keystroke: the instrument's owner, its model's range, and the
# studies stored for that model, oldest first.
_INSTRUMENT = """
    SELECT i.customer_id, m.range_low, m.range_high, m.range_unit,
           s."group", s.readings, s.made_by, s.made_on, s.id
    FROM instruments_instrument i
    JOIN instruments_instrumentmodel m ON m.id = i.model_id
    LEFT JOIN calibrations_study s ON s.model_id = m.id AND s.method_id = %s
        AND s.calibration_id IS NULL AND NOT s.is_retired
    WHERE i.id = %s
    ORDER BY s.made_on, s.id
"""


class ModelStudy(NamedTuple):
    group: str
    readings: str
    made_by: str
    made_on: date
    id: int


class Change(NamedTuple):
    """A cell that differs from the last submitted version. `group` is set for an observation."""

    key: str
    before: str
    after: str
    group: str


@dataclass(frozen=True, slots=True)
class Working:
    entries: dict[str, str]
    header: Header
    sheet: Worksheet
    standards: dict[str, StandardOnDay]
    model_studies: dict[str, ModelStudy]
    baseline: Mapping[str, Any] | None
    changes: list[Change]
    notices: list[Notice]


def work_through(calibration: Calibration, today: date) -> Working:
    procedure, entries = calibration.procedure, calibration.texts()
    header = read_header(entries, today)
    chosen = {int(entries[key]) for key in cells.standard_keys(procedure) if key in entries}
    on_day = standards_on(header.calibrated_on or today, chosen)
    standards = {str(pk): standard for pk, standard in on_day.items()}
    with connection.cursor() as cursor:
        cursor.execute(_INSTRUMENT, [calibration.method_id, calibration.instrument_id])
        rows = cursor.fetchall()
    studies = _studies_for(
        header.calibrated_on or today, [ModelStudy(*r[4:]) for r in rows if r[4]]
    )
    surroundings = Surroundings(
        {pk: parsed for pk, each in standards.items() if (parsed := each.for_evaluation)},
        {group: tuple(study.readings.split()) for group, study in studies.items()},
        _range(*rows[0][1:4]),
        parsed_capabilities(procedure, stated_capabilities(calibration.method_id, procedure)),
    )
    sheet = work_out(procedure, entries, surroundings)
    baseline = baseline_of(calibration)
    changes = _changes(calibration, entries, baseline["entries"]) if baseline else []
    notices = [
        *header.notices,
        *_standard_faults(sheet, standards),
        *sheet.notices,
        *_unprintable(calibration, entries),
        *_missing_reasons(calibration, entries, changes),
        *_paperwork(calibration, entries, header, sheet),
    ]
    if rows[0][0] != calibration.customer_id:
        text = Text(
            "The instrument now belongs to another customer. "
            "The certificate goes to the one named here.",
            "该仪器现属于另一客户。证书将发给此处所列的客户。",
        )
        notices.append(Notice("warning", "owner", text, keys.CUSTOMER))
    return Working(entries, header, sheet, standards, studies, baseline, changes, notices)


def _studies_for(day: date, oldest_first: list[ModelStudy]) -> dict[str, ModelStudy]:
    """The last made by that day, or else the first after it. Storing another changes neither."""
    later = {study.group: study for study in reversed(oldest_first)}
    return later | {study.group: study for study in oldest_first if study.made_on <= day}


@lru_cache(maxsize=256)
def _range(low: str, high: str, unit: str) -> Range | None:
    return parse_range([f"{low} {unit}", f"{high} {unit}"]) if unit else None


def _standard_faults(sheet: Worksheet, standards: Mapping[str, StandardOnDay]) -> Iterator[Notice]:
    for pk, cell in sheet.used.items():
        if fault := standards[pk].fault:
            yield Notice("error", "standard_date", fault.at(standards[pk].label), cell)


def _unprintable(calibration: Calibration, entries: Mapping[str, str]) -> Iterator[Notice]:
    for key, text in entries.items():
        if key.startswith(
            ("reading:", "resolution:", "condition:", "parameter:", "point:")
        ):  # read as numbers
            continue
        try:
            fonts.require_printable(text)
        except InputError as error:
            label = cells.labels(calibration.procedure)[key]
            yield Notice("error", "font", error.text.at(label), key)


def _changes(
    calibration: Calibration, entries: Mapping[str, str], before: Mapping[str, str]
) -> list[Change]:
    # The date counts as one, since it decides whether the standards were in date.
    observations = form_of(calibration.procedure).observations | {
        keys.CALIBRATED_ON: keys.CONDITIONS
    }
    return [
        Change(key, before.get(key, ""), entries.get(key, ""), observations.get(key, ""))
        for key in cells.labels(calibration.procedure)
        if before.get(key) != entries.get(key) and not key.startswith(cells.reason_key(""))
    ]


def _missing_reasons(
    calibration: Calibration, entries: Mapping[str, str], changes: list[Change]
) -> Iterator[Notice]:
    for group in dict.fromkeys(change.group for change in changes if change.group):
        if (key := cells.reason_key(group)) not in entries:
            text = Text(
                "A reading was changed after it was submitted. Say why.",
                "提交后更改了读数，请说明原因。",
            )
            yield Notice(
                "missing", "reason", text.at(cells.groups(calibration.procedure)[group]), key
            )


def _paperwork(
    calibration: Calibration, entries: Mapping[str, str], header: Header, sheet: Worksheet
) -> Iterator[Notice]:
    if keys.DEVIATION not in entries and any(n.level == "deviation" for n in sheet.notices):
        text = Text(
            "Write down the deviation and why the results stand. The certificate prints it.",
            "请书面说明偏离情况及结果仍然有效的理由，该说明将打印在证书上。",
        )
        yield Notice("missing", "deviation", text.at(LABELS[keys.DEVIATION]), keys.DEVIATION)
    if header.from_paper and not calibration.attachments.filter(is_removed=False).exists():
        text = Text("Attach the scan of the paper record.", "请上传纸质记录的扫描件。")
        yield Notice("missing", "scan", text, keys.FROM_PAPER)
