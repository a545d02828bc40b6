"""The drafts whose cells name a standard."""

import json

from django.db import connection
from django.db.models import BooleanField, F, Func, Q, QuerySet, Value

from labcal.records.calibrations import cells
from labcal.records.calibrations.models import Calibration
from labcal.registers.methods.models import stored_procedure

_BATCH = 100


def drafts_naming(standard_id: int, drafts: QuerySet[Calibration]) -> dict[int, int]:
    """Each one's customer, by its id. PostgreSQL reads the cells itself, which is far quicker."""
    if connection.vendor != "postgresql":
        return {
            draft.pk: draft.customer_id
            for draft in drafts.iterator(_BATCH)
            if str(standard_id) in map(draft.texts().get, cells.standard_keys(draft.procedure))
        }
    naming = Q(pk__in=[])
    for source in drafts.order_by().values_list("source", flat=True).distinct():
        keys = cells.standard_keys(stored_procedure(source))
        if tests := " || ".join(f'@.{json.dumps(key)}.text == "{standard_id:d}"' for key in keys):
            path = Func(Value(f"$ ? ({tests})"), template="%(expressions)s::jsonpath")
            found = Func(
                F("entries"), path, function="jsonb_path_exists", output_field=BooleanField()
            )
            naming |= Q(found, source=source)
    return dict(drafts.filter(naming).values_list("pk", "customer"))
