"""How an app above this one, such as work orders, takes part when a record begins."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from labcal.core.accounts.models import User
from labcal.procedures.format.schema import Procedure
from labcal.records.calibrations.models import Calibration
from labcal.registers.instruments.models import Instrument


@dataclass(frozen=True, slots=True)
class Origin:
    # What is known of this instrument's next record. An empty text leaves its cell empty.
    entries: Callable[[Instrument, Procedure], Mapping[str, str]]
    # Called in the transaction that made a record or an amendment.
    begun: Callable[[User, Calibration], None]


# Each app adds its own when it is ready.
ORIGINS: list[Origin] = []
