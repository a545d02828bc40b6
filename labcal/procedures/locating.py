"""Gives a fault of a procedure the line of the text that it is about."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from labcal.procedures.faults import KeyPath, ProcedureError
from labcal.procedures.toml_places import Places
from labcal.procedures.toml_text import LineError

# How the reader of records begins a message: `measurements[2] (x at 5): `, `standards.P1: `.
_RECORD_PLACE = re.compile(r"(\w+)(?:\[(\d+)\](?: \(.*?\))?|\.(.+?))?: |Unknown \w+ “(.*?)”")


@contextmanager
def with_lines(source: str) -> Iterator[None]:
    """Turns a `ProcedureError` about this text into a `LineError`."""
    try:
        yield
    except ProcedureError as error:
        places, path = Places(source), error.path
        if path[:1] == ("examples",) and path[2:] == ("record",):
            path = _within_record(places, path, error.text.en)
        raise LineError(error.text, places.line(path), error.path) from error


def _within_record(places: Places, path: KeyPath, message: str) -> KeyPath:
    """An example's record is read as a record file is, whose messages lead with their keys."""
    position = 0
    while place := _RECORD_PLACE.match(message, position):
        key, index, name, unknown = place.groups()
        for step in (key, None if index is None else int(index), name, unknown):
            if step is not None and (*path, step) in places:
                path = (*path, step)
        position = place.end()
    return path
