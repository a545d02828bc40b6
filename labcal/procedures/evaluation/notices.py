"""What an evaluation has to say besides its numbers."""

from dataclasses import dataclass
from typing import Any, Literal

from labcal.compute.text import Text

# missing: still to be entered. error: wrong as entered. Both stop a record from being submitted.
# deviation: departs from the specification, and needs a written deviation. warning: advice.
Level = Literal["missing", "error", "deviation", "warning"]
BLOCKING = ("missing", "error")


@dataclass(frozen=True, slots=True)
class Notice:
    level: Level
    code: str
    text: Text
    cell: str = ""
    # Of a flagged reading: the cell, and the text in it, that confirm it.
    confirm: tuple[str, str] | None = None

    @property
    def blocks(self) -> bool:
        return self.level in BLOCKING

    def as_json(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "code": self.code,
            "message": self.text.as_json(),
            "cell": self.cell,
            **({"confirm": dict([self.confirm])} if self.confirm and self.blocks else {}),
        }
