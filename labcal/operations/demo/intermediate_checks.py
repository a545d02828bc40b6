"""The demonstration lab's intermediate checks: a steady standard, and a spare one that failed."""

from datetime import date, timedelta

from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.operations.demo.builder import Builder
from labcal.quality.checks.models import CheckPlan, Criterion
from labcal.quality.checks.services import record_check, save_plan
from labcal.registers.standards.models import ReferenceStandard, StandardCertificate
from labcal.registers.standards.services import save_certificate

_STEADY = (
    "50.02 50.05 50.03",
    "49.97 49.99 49.96",
    "50.01 50.00 50.03",
    "50.06 50.04 50.05",
    "49.99 50.02 50.00",
    "49.95 49.98 49.97",
    "50.03 50.01 50.02",
    "50.00 49.98 50.01",
    "50.04 50.07 50.05",
    "49.98 50.00 49.99",
    "50.02 50.03 50.00",
    "50.05 50.02 50.04",
)
_DRIFTING = ("100.02 100.03", "100.06 100.05", "100.21 100.22")


def _day(offset: int) -> date:
    return Lab.current().today() + timedelta(offset)


def add(builder: Builder) -> None:
    steady = CheckPlan(
        standard=builder.standards["DEMO-Q1"],
        title="DEMO 50 L/min",
        against="演示：临界孔 Demo orifice DEMO-K1",
        unit="L/min",
        reference="50.00",
        tolerance="0.5 %",
    )
    _make(builder, steady, _STEADY, last_day=-25)
    drifting = CheckPlan(
        standard=_spare(builder),
        title="DEMO 100 kPa",
        against="演示：气压计 Demo barometer DEMO-B1",
        unit="kPa",
        reference="100.00",
        criterion=Criterion.NORMALISED,
        expanded="0.10",
        reference_expanded="0.05",
        reading_count=2,
    )
    _make(builder, drifting, _DRIFTING, last_day=-2)


def _make(builder: Builder, plan: CheckPlan, checks: tuple[str, ...], last_day: int) -> None:
    plan.interval_days = 30
    days = [_day(last_day - 30 * back) for back in reversed(range(len(checks)))]
    plan.first_due_on = days[0]
    save_plan(actor=builder.users["manager"], plan=plan)
    for day, readings in zip(days, checks, strict=True):
        record_check(
            actor=builder.users["technician"],
            plan_id=plan.pk,
            checked_on=day,
            readings=readings.split(),
            confirmed=True,
        )


def _spare(builder: Builder) -> ReferenceStandard:
    manager, model = builder.users["manager"], builder.standards["DEMO-B1"].certificates.all()[0]
    spare = ReferenceStandard(serial="DEMO-X9", name="备用气压计", name_en="Spare barometer")
    trail.save(actor=manager, instance=spare)
    copied = ("issuer", "issuer_en", "valid_from", "valid_until", "lines")
    certificate = StandardCertificate(
        standard=spare, number="DEMO-X9-C1", **{name: getattr(model, name) for name in copied}
    )
    save_certificate(actor=manager, certificate=certificate)
    return spare
