import json

from django.db import connection
from django.db.models import QuerySet

from labcal.compute.text import Text
from labcal.core.accounts.models import User
from labcal.core.pages.choices import offered
from labcal.files.snapshot import CalibrationContent
from labcal.records.calibrations.models import Calibration
from labcal.records.review.snapshots import baseline_of
from labcal.registers.instruments.models import Customer

# In the order of the model's fields, which `from_db` relies on.
_COLUMNS = (
    "id",
    "state",
    "snapshot_id",
    "replaces_id",
    "record_ptr_id",
    "instrument_id",
    "method_id",
    "source_id",
    "entries",
    "revision",
    "customer_id",
    "calibrated_on",
    "predates_corrections",
)
_DRAFT = f"""
    SELECT {", ".join(_COLUMNS)} FROM calibrations_calibration
    JOIN review_record ON id = record_ptr_id WHERE id = %s
"""


def draft_columns(pk: int) -> Calibration:
    """A calibration with what saving and recomputing need; its other fields load on demand.

    Plain SQL, since this runs at every keystroke.
    """
    with connection.cursor() as cursor:
        cursor.execute(_DRAFT, [min(pk, 2**62)])
        row = cursor.fetchone()
    if row is None:
        raise Calibration.DoesNotExist
    calibration = Calibration.from_db(connection.alias, _COLUMNS, row)
    calibration.entries = json.loads(calibration.entries)
    return calibration


def possible_customers(calibration: Calibration) -> list[int]:
    """Whom the record names now, whom it named before, and who owns the instrument.

    An amendment may name anyone, since the wrong customer may be the mistake that it mends.
    """
    if calibration.replaces_id:
        return list(Customer.objects.values_list("pk", flat=True))
    return _named_customers(calibration)


def offered_customers(calibration: Calibration) -> list[Customer]:
    """Of the possible ones, those that the form lists before any search."""
    named = _named_customers(calibration)
    if calibration.replaces_id:
        return offered(Customer.objects.all(), named)[0]
    return list(Customer.objects.filter(pk__in=named))


def _named_customers(calibration: Calibration) -> list[int]:
    baseline = baseline_of(calibration, CalibrationContent)
    earlier = [baseline.customer.id] if baseline else []
    return [calibration.customer_id, *earlier, calibration.instrument.customer_id]


def listed() -> QuerySet[Calibration]:
    return Calibration.objects.select_related("instrument__model", "customer", "created_by").defer(
        "entries"
    )


def possible_observers() -> dict[str, Text]:
    """The staff, by id. Those who have left come last: a paper record can be old."""
    staff = User.objects.filter(customer=None).order_by("-is_active", "name")
    return {str(user.pk): user.names for user in staff}
