"""The names of a record's cells. Entries are stored under them, so they never change."""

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
OBSERVER = "head:observer"

# The group of the conditions, where a measurement's group is its item and point.
CONDITIONS = "conditions"
OTHER = "other"


def group(item: str, point: str | None) -> str:
    return f"{item}:{point or ''}"


def reading(item: str, point: str | None, series: str, index: int) -> str:
    return f"reading:{item}:{point or ''}:{series}:{index}"


def detail(item: str, point: str | None, name: str) -> str:
    """A measurement's `resolution`, own `standard`, `other` standard or reason `omitted`."""
    return f"{name}:{item}:{point or ''}"


def figure(kind: str, item: str, point: str | None, name: str = "") -> str:
    """A cell that is computed, not typed."""
    return f"{kind}:{item}:{point or ''}:{name}"


def condition(name: str) -> str:
    return f"condition:{name}"


def field(name: str) -> str:
    return f"field:{name}"


def role(name: str) -> str:
    return f"role:{name}"
