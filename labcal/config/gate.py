"""Everything that can block a record, by its kind. `labcal.review.gate` runs these."""

from labcal.averages import obstacles as averages
from labcal.averages.models import KIND as AVERAGE
from labcal.calibrations import frozen, held_back, recomputing, working
from labcal.calibrations.models import KIND as CALIBRATION
from labcal.review import obstacles
from labcal.review.gate import EVERY_KIND, Rule

RULES: dict[str, tuple[Rule, ...]] = {
    CALIBRATION: (
        working.blocking_notices,
        held_back.obstacles,
        frozen.changed_registers,
        recomputing.other_results,
    ),
    AVERAGE: (averages.wrong_figures, averages.missing_reasons),
    EVERY_KIND: (
        obstacles.missing_address,
        obstacles.unprintable_facts,
        obstacles.own_work_signed,
    ),
}
