"""What an import has to say about a file: faults, which stop it, and warnings, which do not."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from labcal.compute.text import BLANK, COMMA, InputError, Text
from labcal.files.readers.ledgers import at_line

Stage = Literal["reading", "comparing", "writing"]
Progress = Callable[[Stage, int, int], None]  # rows done, and rows in all
# Progress is told once in so many rows.
STEP = 1000


def no_progress(stage: Stage, done: int, total: int) -> None:
    """For a caller that shows none."""


class Remark(NamedTuple):
    line: int  # 0 for the whole file
    column: Text
    text: Text

    @property
    def placed(self) -> Text:
        column = Text("column “{c}”", "“{c}”列").format(c=self.column)
        parts = [at_line(self.line)] * bool(self.line) + [column] * (self.column != BLANK)
        return self.text.at(COMMA.join(parts)) if parts else self.text

    def as_json(self) -> dict[str, Any]:
        return {"line": self.line, "column": self.column.as_json(), "text": self.text.as_json()}


class FaultsError(InputError):
    """Every fault of a file, in the order of its lines."""

    def __init__(self, faults: list[Remark]) -> None:
        self.faults = sorted(dict.fromkeys(faults), key=lambda fault: fault.line)
        super().__init__(Text.plain("\n").join(fault.placed for fault in self.faults))


@dataclass(slots=True)
class Remarks:
    labels: dict[str, Text]  # by field: the heading in the file, or else labcal's
    faults: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)

    def copy(self) -> "Remarks":
        return Remarks(self.labels, [*self.faults], [*self.warnings])

    def refuse(self, line: int, name: str, en: str, zh: str, /, **values: object) -> None:
        self.faults.append(
            Remark(line, self.labels.get(name, BLANK), Text(en, zh).format(**values))
        )

    def warn(self, line: int, name: str, en: str, zh: str, /, **values: object) -> None:
        self.note(line, name, Text(en, zh).format(**values))

    def note(self, line: int, name: str, text: Text) -> None:
        self.warnings.append(Remark(line, self.labels.get(name, BLANK), text))

    @contextmanager
    def at(self, line: int, name: str = "") -> Iterator[None]:
        """Notes a refusal and goes on, so that one run names every bad row."""
        try:
            yield
        except InputError as error:
            self.faults.append(Remark(line, self.labels.get(name, BLANK), error.text))
