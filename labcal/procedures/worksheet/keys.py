"""The names of a record's cells. Entries are stored under them, so they never change.

A cell of a measurement is named by its item and its row. The row is a fixed point, or #1, #2 …
for a chosen one, and ends in @left for the measurement after an adjustment.
"""

CALIBRATED_ON = "head:calibrated_on"
RECEIVED_ON = "head:received_on"
CUSTOMER = "head:customer"
PLACE = "head:place"
LANGUAGE = "head:language"
INTERVAL = "head:interval"
SAMPLING = "head:sampling"
DEVIATION = "head:deviation"
REMARKS = "head:remarks"
FROM_PAPER = "head:from_paper"
# Of a paper record: those with a login are chosen, and any others are typed.
OBSERVERS = tuple(f"head:observer:{n}" for n in (1, 2, 3))
OBSERVER = "head:observer"
DATE_REASON = "head:date_reason"
VARIANT = "head:variant"
ADJUSTED = "head:adjusted"
ADJUSTMENT = "head:adjustment"
RULE = "head:rule"
GUARD = "head:guard"
AFTER_CHECK = "head:after_check"

# The group of the conditions, where a measurement's group is its item and row.
CONDITIONS = "conditions"
OTHER = "other"
LEFT = "@left"


def staged(row: str | None, left: bool) -> str | None:
    return f"{row or ''}{LEFT}" if left else row


def group(item: str, row: str | None) -> str:
    return f"{item}:{row or ''}"


def reading(item: str, row: str | None, series: str, index: int) -> str:
    return f"reading:{item}:{row or ''}:{series}:{index}"


def detail(item: str, row: str | None, name: str) -> str:
    """A measurement's `point`, `resolution`, `standard`, `other` standard or reason `omitted`."""
    return f"{name}:{item}:{row or ''}"


def confirmed(group: str) -> str:
    """The flagged readings of a measurement that are right all the same, with spaces between."""
    return f"confirmed:{group}"


def is_point(key: str) -> bool:
    return key.startswith("point:")


def resolution(item: str, row: str | None, shared: str | None) -> str:
    return detail("", shared, "resolution") if shared else detail(item, row, "resolution")


def pieces(item: str, row: str | None, role: str) -> str:
    """Names the line of the certificate that a measurement used, or its several pieces."""
    return f"pieces:{item}:{row or ''}:{role}"


def corrected(role: str) -> str:
    """Whether that standard's readings were corrected by hand before they were typed."""
    return f"corrected:{role}"


def figure(kind: str, item: str, row: str | None, name: str = "") -> str:
    """A cell that is computed, not typed."""
    return f"{kind}:{item}:{row or ''}:{name}"


def condition(name: str) -> str:
    return f"condition:{name}"


def parameter(name: str) -> str:
    return f"parameter:{name}"


def field(name: str) -> str:
    return f"field:{name}"


def check(name: str) -> str:
    return f"check:{name}"


def section(name: str) -> str:
    return f"section:{name}"


def role(name: str) -> str:
    return f"role:{name}"
