"""Changes to a lab's data that an upgrade calls for, and that belong in the trail.

A migration has only the models of its day, and so cannot call a service. These run, in order, once
`migrate` has brought the lab up to date.
"""

from collections.abc import Callable

from labcal.certificates.issue import hide_all_misdirected
from labcal.quality.checks.services import fill_in_quantities
from labcal.quality.tracing.scope_dates import date_the_scope
from labcal.quality.tracing.services import assess_pending

# The work, and the migration that calls for it. None: any migration does.
AFTER_UPGRADE: tuple[tuple[Callable[[], object], tuple[str, str] | None], ...] = (
    (hide_all_misdirected, None),
    (fill_in_quantities, None),
    (assess_pending, None),
    (date_the_scope, ("methods", "0005_capability_dates")),
)
