"""The routes of intermediate checks and of drift, in the form that test_routes.py takes."""

from labcal.quality.checks.models import CheckPlan
from tests.quality.checks.making import checked, failed, planned

STAFF = {"technician", "reviewer", "signatory", "manager"}
REGISTRARS = {"technician", "manager"}

PAGES = {
    "standard_choices": ("", STAFF),
    "instrument_drift": ("instrument", STAFF),
    "check_list": ("", STAFF),
    "check_new": ("", REGISTRARS),
    "check_detail": ("check_plan", STAFF),
    "check_edit": ("check_plan", REGISTRARS),
    "check_record": ("check_plan", REGISTRARS),
    "check_result": ("check_made", STAFF),
    "suspension_detail": ("suspension", STAFF),
}
STEPS = {
    "check_void": ("check_made", REGISTRARS),
    "suspension_lift": ("suspension", {"signatory", "manager"}),
}
KINDS = ("check_plan", "check_made", "suspension")


def arguments(bench, kind):
    """Each call for one kind gives the same row."""
    plan = CheckPlan.objects.filter(standard=bench.standards["DEMO-W1"]).first()
    plan = plan or planned(bench, "DEMO-W1")
    check = plan.checks.filter(suspension=None).first() or checked(bench, plan, day=-1)
    if kind == "suspension":
        return [(plan.standard.suspensions.first() or failed(bench, plan)).pk]
    return [plan.pk if kind == "check_plan" else check.pk]
