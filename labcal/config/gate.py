"""Everything that can block a record, by its kind. `labcal.records.review.gate` runs these."""

from labcal.records.averages import blockers as averages
from labcal.records.averages.models import KIND as AVERAGE
from labcal.records.calibrations import draft, frozen, held_back, recompute
from labcal.records.calibrations.models import KIND as CALIBRATION
from labcal.records.review import blockers
from labcal.records.review.gate import EVERY_KIND, Rule

RULES: dict[str, tuple[Rule, ...]] = {
    CALIBRATION: (
        draft.blocking_notices,
        held_back.obstacles,
        frozen.changed_registers,
        recompute.other_results,
    ),
    AVERAGE: (averages.wrong_figures, averages.missing_reasons),
    EVERY_KIND: (
        blockers.missing_address,
        blockers.unprintable_facts,
        blockers.own_work_signed,
    ),
}
