"""`evaluate`: the one calculation behind the page, the certificate and the command line."""

from collections.abc import Sequence

from labcal.procedures.evaluation import plausibility
from labcal.procedures.evaluation.checks import check_notices, checks_json
from labcal.procedures.evaluation.components import Pools
from labcal.procedures.evaluation.measurement import Outcome
from labcal.procedures.evaluation.record import Measurement, Record, Setting
from labcal.procedures.evaluation.references import References
from labcal.procedures.evaluation.repeatability import own_scatter, pooled
from labcal.procedures.evaluation.results import Evaluation
from labcal.procedures.evaluation.shift import shift_notice
from labcal.procedures.format.schema import Procedure
from labcal.procedures.format.sources import RepeatabilitySource
from labcal.procedures.worksheet import keys


def evaluate(procedure: Procedure, record: Record) -> Evaluation:
    """Evaluates whatever the record holds. Findings are notices, never exceptions."""
    evaluation = Evaluation(procedure.id, procedure.version)
    evaluation.checks = checks_json(procedure, record.checks)
    notices = [
        *plausibility.check_conditions(procedure, record.conditions),
        *check_notices(procedure, record.checks),
    ]
    order = {(item.id, row): n for n, (item, row) in enumerate(procedure.measurements())}
    measurements = sorted(record.measurements, key=lambda m: (m.left, order[m.item, m.row]))
    pools = pools_of(procedure, measurements, record.setting)
    for measurement, pool in zip(measurements, pools, strict=True):
        outcome = Outcome(procedure, measurement, record.setting, pool)
        evaluation.results += outcome.results
        evaluation.workings |= outcome.workings
        evaluation.corrections += outcome.corrections
        if outcome.s is not None:
            evaluation.scatters[keys.group(measurement.item, measurement.staged_row)] = outcome.s
        notices += outcome.notices
        notices += (shift_notice(procedure, shift) for shift in outcome.shifts)
    # A standard's shortfall is found again at each measurement that uses it.
    evaluation.notices = list(dict.fromkeys(notices))
    return evaluation


def pools_of(
    procedure: Procedure, measurements: Sequence[Measurement], setting: Setting
) -> list[Pools]:
    """For each measurement. A pool spans the points of one item, quantity and stage."""
    sources = {
        item.id: [
            source
            for _, source in item.sources
            if isinstance(source, RepeatabilitySource) and source.method == "pooled"
        ]
        for item in procedure.items
    }
    members: dict[tuple[object, ...], list[References]] = {}
    names: list[tuple[object, ...]] = []
    for measurement in measurements:
        names.append(())
        if sources[measurement.item]:
            item = procedure.item_at(measurement.item, measurement.row, setting.variant)
            names[-1] = (item.id, item.quantity, item.unit, measurement.left)
            references = References(procedure, item, measurement, setting)
            members.setdefault(names[-1], []).append(references)
    pools = {
        name: tuple(
            (source.readings, pooled(own_scatter(source, each.series) for each in group))
            for source in sources[group[0].measurement.item]
        )
        for name, group in members.items()
    }
    return [pools.get(name, ()) for name in names]
