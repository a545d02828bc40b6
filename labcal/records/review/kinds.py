"""What review and issuing need to know of each kind of record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from labcal.files.documents.calibration import Issue


@dataclass(frozen=True, slots=True)
class RecordKind:
    render: Callable[[Mapping[str, Any], Issue], bytes]
    # The Digital Calibration Certificate, for a kind that has one.
    digital: Callable[[Mapping[str, Any], Issue], bytes] | None = None


# Each app adds its own when it is ready.
KINDS: dict[str, RecordKind] = {}
