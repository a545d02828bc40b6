"""Customers' instruments that have a due date."""

from django.apps import apps
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from labcal.desk.due.models import DueDate
from labcal.records.calibrations.models import Calibration
from labcal.records.review.models import State

_FINISHED = (State.ISSUED, State.SUPERSEDED, State.WITHDRAWN, State.CANCELLED)


def dated() -> QuerySet[DueDate]:
    """Each under its present owner, the soonest first."""
    owner = F("instrument__customer")
    # For an equality, PostgreSQL would expect few rows, and join all of them to fill one page.
    rows = DueDate.objects.filter(customer__gte=owner, customer__lte=owner, due_on__isnull=False)
    return rows.order_by("due_on")


def in_the_lab() -> Exists:
    """For rows of `dated`. Work orders lie above this package, so their model is looked up."""
    lines = apps.get_model("orders", "OrderLine").objects
    return Exists(lines.filter(instrument=OuterRef("instrument"), custody="in_lab"))


def has_a_new_record() -> Exists:
    """For rows of `dated`. An amendment is no new record, and nor is one of an earlier day."""
    records = Calibration.objects.filter(
        Q(calibrated_on=None) | Q(calibrated_on__gte=OuterRef("calibrated_on")),
        instrument=OuterRef("instrument"),
        customer=OuterRef("customer"),
        replaces=None,
    )
    return Exists(records.exclude(state__in=_FINISHED))


def is_being_calibrated() -> Q:
    return Q(in_the_lab()) | Q(has_a_new_record())
