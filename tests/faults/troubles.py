"""What can befall a lab while its records are under way. Each gives the function that ends it."""

from labcal.core.audit import trail
from labcal.quality.checks.models import CheckPlan
from labcal.quality.checks.services import lift
from labcal.quality.tracing.services import withdraw_finding
from labcal.registers.instruments.models import Instrument
from labcal.registers.standards.services import save_certificate
from tests.quality.checks.making import failed, planned
from tests.quality.tracing.finding import day, found


def _expire(bench, serials):
    certificate = bench.standards["DEMO-Q1"].certificates.latest("valid_until")
    last_day = certificate.valid_until

    def end_on(date):
        certificate.valid_until = date
        save_certificate(actor=bench.manager, certificate=certificate)

    end_on(day(-1))
    return lambda: end_on(last_day)


def _fail_a_check(bench, serials):
    suspension = failed(bench, CheckPlan.objects.first() or planned(bench))
    mistaken = {"grounds": "mistaken", "explanation": "A leak in the hose."}
    return lambda: lift(actor=bench.manager, suspension_id=suspension.pk, **mistaken)


def _change_the_models(bench, serials):
    def give(model_of):
        for instrument in Instrument.objects.filter(serial__in=serials):
            instrument.model = bench.instruments[model_of or instrument.serial].model
            trail.save(actor=bench.manager, instance=instrument)

    give("DEMO-R001")
    return lambda: give(None)


def _shift(bench, serials):
    finding = found(bench, "DEMO-Q1", quantity="flow", error_percent="1")
    return lambda: withdraw_finding(actor=bench.manager, finding_id=finding.pk, reason="A slip.")


BRING = {
    "expired standard": _expire,
    "failed check": _fail_a_check,
    "other model": _change_the_models,
    "shift": _shift,
}
