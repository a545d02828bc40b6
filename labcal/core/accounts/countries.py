"""The lab's country, which a DCC must state, from the time zone that the lab has chosen."""

from functools import cache
from importlib.resources import files


@cache
def country_of(zone: str) -> str:
    """An ISO 3166-1 code, or nothing for a zone of no country, such as UTC."""
    table = files("tzdata").joinpath("zoneinfo/zone.tab").read_text("utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return next((row[0] for row in rows if row[2] == zone), "")
