"""What a technician must confirm before submitting: a flagged reading, and an earlier date."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime

from labcal.compute.text import Text
from labcal.core.accounts.models import Lab
from labcal.procedures.evaluation.notices import Notice
from labcal.procedures.worksheet import keys
from labcal.records.calibrations import prefill
from labcal.records.calibrations.header import LABELS, Header
from labcal.records.calibrations.models import Calibration
from labcal.records.calibrations.register_data import RegisterData

# The figure that shows the reason's cell: the last day on which a reading was typed.
TYPED_ON = "typed_on"
_SETTLE = Text("Correct it, or confirm it.", "请更正或确认。")
_CONFIRMED = Text("It was confirmed as right.", "已确认无误。")
_SAY_WHY = Text(
    "It is {day}, but readings were typed on {typed_on}. Correct the date, or say why it stands.",
    "校准日期为 {day}，而读数录入于 {typed_on}。请更正日期，或说明该日期无误的理由。",
)
_STANDS = Text(
    "It is {day}, and readings were typed on {typed_on}. The reason given: {reason}",
    "校准日期为 {day}，读数录入于 {typed_on}。所述理由：{reason}",
)


def with_confirmations(notices: Iterable[Notice], entries: Mapping[str, str]) -> Iterator[Notice]:
    """A confirmation names the reading, so that it does not cover one that is typed later."""
    for notice in notices:
        if not notice.confirm:
            yield notice
            continue
        cell, reading = notice.confirm
        confirmed = entries.get(cell, "").split()
        if reading in confirmed:
            yield replace(notice, text=_and(notice.text, _CONFIRMED), confirm=None)
        else:
            answer = (cell, " ".join([*confirmed, reading]))
            yield replace(notice, level="error", text=_and(notice.text, _SETTLE), confirm=answer)


def _and(first: Text, second: Text) -> Text:
    return Text(" ", "").join([first, second])


def typed_later(
    calibration: Calibration, header: Header, registers: RegisterData, today: date
) -> date | None:
    """The last day of typing readings, if that puts the date of calibration in doubt.

    It does where the date was filled in on an earlier day, or a standard had run out by then.
    A paper record has its scan, and a reading changed after submitting has a reason of its own.
    """
    day = header.calibrated_on
    if not day or day >= today or header.from_paper or calibration.replaces_id:
        return None
    entries, times = calibration.entries, list(calibration.reading_times().values())
    if calibration.snapshot_id:
        submitted = calibration.snapshots.values_list("taken_at", flat=True).earliest("pk")
        times = [time for time in times if time <= submitted.timestamp()]
    zone = Lab.current().zone
    typed_on, dated_on = (
        datetime.fromtimestamp(time, zone).date()
        for time in (max(times, default=0), prefill.entered_at(entries[keys.CALIBRATED_ON]))
    )
    certificates = (each.certificate for each in registers.standards.values())
    has_run_out = any(each and each.valid_until < typed_on for each in certificates)
    return typed_on if typed_on > day and (typed_on > dated_on or has_run_out) else None


def date_notice(day: date | None, typed_on: date, entries: Mapping[str, str]) -> Notice:
    reason = entries.get(keys.DATE_REASON)
    text = (_STANDS if reason else _SAY_WHY).format(day=day, typed_on=typed_on, reason=reason)
    text = text.at(LABELS[keys.CALIBRATED_ON])
    return Notice("warning" if reason else "error", "typed_later", text, keys.DATE_REASON)
