"""A draft's mapping. It is kept among the entries, so the trail and the snapshot have it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from labcal.core.mappings.options import BY_ROLE, LISTS, listed, text_of
from labcal.files.options import SERIES
from labcal.files.outline import Outline
from labcal.files.readers.mapping import IGNORE, Answer, TableMapping
from labcal.files.readers.series_types import TIME_ROLES
from labcal.files.readers.vocabulary import NO_VALUE, plain
from labcal.records.averages.fields import FIGURE, READING, ROLE

KIND = "series"
_OF_THE_LAYOUT = ("date_order", "decimal", "stamps")


def is_of_the_mapping(name: str) -> bool:
    return name in READING or name.startswith(ROLE)


def mapping_of(entries: Mapping[str, str]) -> TableMapping:
    row = entries.get("header_row", "")
    options: dict[str, Answer] = {
        name: tuple(listed(entries[name])) if name in LISTS else entries[name]
        for name in SERIES
        if name in entries
    }
    return TableMapping(
        entries.get("encoding", ""),
        entries.get("sheet", ""),
        int(row) if re.fullmatch(r"[0-9]{1,9}", row) else None,
        {name.removeprefix(ROLE): role for name, role in entries.items() if name.startswith(ROLE)},
        options,
    )


def with_mapping(others: Mapping[str, str], mapping: TableMapping) -> dict[str, str]:
    """The one column of values, or of flags, is stored in the field that programs know."""
    entries = {name: text for name, text in others.items() if not is_of_the_mapping(name)}
    entries |= {name: text_of(answer) for name, answer in mapping.options.items()}
    roles = list(mapping.columns.values())
    for name, role in mapping.columns.items():
        if role in ("value", "flag") and roles.count(role) == 1:
            entries.setdefault(BY_ROLE[role], name)
        else:
            entries[ROLE + name] = role
    row = "" if mapping.header_row is None else str(mapping.header_row)
    entries |= {"encoding": mapping.encoding, "sheet": mapping.sheet, "header_row": row}
    return {name: text for name, text in entries.items() if text}


def without(own: TableMapping, taken: TableMapping) -> TableMapping:
    options: dict[str, Answer] = {}
    for name, answer in own.options.items():
        theirs = taken.options.get(name, "")
        if isinstance(answer, tuple):
            options[name] = tuple(each for each in answer if each not in tuple(theirs))
        elif answer != theirs and not (name == "flag_column" and answer in taken.columns):
            options[name] = answer
    columns = dict(own.columns.items() - taken.columns.items())
    encoding = "" if own.encoding == taken.encoding else own.encoding
    return TableMapping(encoding, own.sheet, None, columns, options)


def of_the_layout(given: TableMapping, outline: Outline) -> TableMapping:
    """What holds for any station's file with these headings.

    The column of values never does. Where there may be several, neither do the flags, the marks
    and the columns left out, which go with the choice of one.
    """
    columns = dict(given.columns)
    if (flags := given.options.get("flag_column")) in outline["names"]:
        columns[str(flags)] = "flag"
    # A mark is COLUMN=VALUE. A bare number may be a code in one file and a value in the next.
    marks = {
        name: tuple(each for each in given.options.get(name, ()) if "=" in each)
        for name in ("missing", "keep")
    }
    marking = {mark.partition("=")[0] for own in marks.values() for mark in own}
    roles = outline["mapping"]["columns"] | columns
    series = [n for n in _with_figures(outline) if roles.get(n, IGNORE) in (IGNORE, "value")]
    options = {name: given.options.get(name, "") for name in _OF_THE_LAYOUT}
    if len(set(series) - marking) <= 1:
        columns = {name: role for name, role in columns.items() if role != "value"}
        options |= {**marks, "scale": given.options.get("scale", "")}
    else:
        columns = {name: role for name, role in columns.items() if role in TIME_ROLES}
    return replace(
        given, sheet="", columns=columns, options={n: a for n, a in options.items() if a}
    )


def _with_figures(outline: Outline) -> Iterator[str]:
    """And those that may have some further down."""
    header = outline["mapping"]["header_row"] or 0
    rows = [cells for number, cells in outline["rows"] if number > header]
    for name, cells in zip(outline["names"], zip(*rows, strict=True), strict=False):
        if any(map(FIGURE.fullmatch, cells)) or all(not c or plain(c) in NO_VALUE for c in cells):
            yield name
