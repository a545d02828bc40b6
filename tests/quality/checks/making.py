"""Plans and checks, as tests make them."""

from labcal.quality.checks import services
from labcal.quality.checks.models import CheckPlan
from tests.quality.tracing.finding import day as day_of

TERMS = {
    "title": "Flow at 50 L/min",
    "against": "Critical orifice 7",
    "unit": "L/min",
    "reference": "50.00",
    "tolerance": "0.25",
    "interval_days": 30,
}


def planned(bench, serial="DEMO-Q1", **facts):
    facts = TERMS | {"first_due_on": day_of(0)} | facts
    plan = CheckPlan(standard=bench.standards[serial], **facts)
    services.save_plan(actor=bench.manager, plan=plan)
    return plan


def checked(bench, plan, readings="50.0 50.1 50.0", day=0, confirmed=True):
    check = services.record_check(
        actor=bench.technician,
        plan_id=plan.pk,
        checked_on=day_of(day),
        readings=readings.split(),
        confirmed=confirmed,
    )
    plan.refresh_from_db()
    return check


def failed(bench, plan, day=0):
    """Gives the suspension."""
    return checked(bench, plan, "51.0 51.1 51.0", day).suspension
