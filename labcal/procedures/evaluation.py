"""`evaluate`: the one calculation behind the page, the certificate and the command line."""

from labcal.procedures import plausibility
from labcal.procedures.measurement import Outcome
from labcal.procedures.record import Record
from labcal.procedures.results import Evaluation
from labcal.procedures.schema import Procedure


def evaluate(procedure: Procedure, record: Record) -> Evaluation:
    """Evaluates whatever the record holds. Findings are notices, never exceptions."""
    evaluation = Evaluation(procedure.id, procedure.version)
    notices = list(plausibility.check_conditions(procedure, record.conditions))
    measured = {(m.item, m.point): m for m in record.measurements}
    for item, point in procedure.measurements():
        if measurement := measured.get((item.id, point)):
            outcome = Outcome(procedure, measurement, record.instrument_range)
            evaluation.results += outcome.results
            evaluation.workings |= outcome.workings
            notices += outcome.notices
    # A standard's shortfall is found again at each measurement that uses it.
    evaluation.notices = list(dict.fromkeys(notices))
    return evaluation
