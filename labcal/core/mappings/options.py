"""How the pages hold the readers' options."""

import re

from labcal.compute.text import Text
from labcal.files.options import SERIES
from labcal.files.readers.mapping import Answer

MAX_TEXT = 4000
LISTS = tuple(name for name, field in SERIES.items() if field.kind == "list")
ENDS = {"from": Text("From", "起点"), "to": Text("Up to, not including", "终点（不含）")}
COLUMNS = Text("What each column is", "各列的用途")
# The option that gives a role to one column.
BY_ROLE = {"value": "column", "flag": "flag_column", "time": "time_column"}


def listed(text: str) -> list[str]:
    return [part.strip() for part in re.split("[;；\n]", text) if part.strip()]


def text_of(answer: Answer) -> str:
    return answer if isinstance(answer, str) else "; ".join(answer)
