"""Proposes what each column of a station's table is, where the user has not said."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from labcal.compute.text import Text
from labcal.files.readers import columns
from labcal.files.readers.body import Body, find_body
from labcal.files.readers.mapping import (
    IGNORE,
    Proposal,
    QuestionError,
    TableMapping,
    check_roles,
)
from labcal.files.readers.series_types import ROLES, TIME_ROLES, Options, options_of
from labcal.files.readers.tables import Table
from labcal.files.readers.time_columns import Day, choose_source, find_day, find_sources

_DAYS = Text("Each row is read as one day.", "每行按一天读取。")


def propose(table: Table, given: TableMapping) -> Proposal:
    """The options that name columns override the given roles, and come back as roles.

    Doubts about values depend on the period, so `Series.within` raises those.
    """
    questions: list[QuestionError] = []

    @contextmanager
    def asking() -> Iterator[None]:
        try:
            yield
        except QuestionError as question:
            questions.append(question)

    names, mapping, notes = [str(i + 1) for i in range(table.width)], given, []
    left_out = names
    with asking():
        whole, options = find_body(table, given), options_of(given)
        names = whole.heading.names
        left_out = [name for name in names if given.columns.get(name, IGNORE) == IGNORE]
        roles, day = stated_roles(whole, given, options)
        sources, body = find_sources(whole, day, roles), whole
        with asking():
            body = whole.only(columns.select_rows(whole, options.where))
        with asking():
            roles |= choose_source(body, sources, roles, options).roles
        with asking():
            timed = {i for source in sources for i in source.columns}
            _complete(body, roles, day, timed, options)
        notes += [_DAYS] if day else []
        stated = {n: v for n, v in given.options.items() if v == "none" or not n.endswith("column")}
        mapping = TableMapping(
            given.encoding or (table.encoding_guessed and table.encoding) or "",
            given.sheet,
            _first_header(table, given, whole),
            {names[i]: role for i, role in sorted(roles.items())},
            given.options if questions else stated,
        )
        left_out = columns.left_out(whole, roles, options)
    return Proposal(mapping, names, ROLES, left_out, notes, questions)


def _first_header(table: Table, given: TableMapping, body: Body) -> int:
    if given.options.get("table"):
        body = find_body(table, replace(given, options={**given.options, "table": ""}))
    return body.heading.row or 0


def stated_roles(
    body: Body, mapping: TableMapping, options: Options
) -> tuple[dict[int, str], Day | None]:
    """What the user has said of the columns, and their hours if a row is a day."""
    check_roles(mapping, ROLES)
    by_option = dict.fromkeys(TIME_ROLES, "time_column") | {"value": "column"}
    by_option["flag"] = "flag_column"
    roles = {}
    for name, role in mapping.columns.items():
        overridden = getattr(options, by_option.get(role, ""), "")
        if not overridden and (role != IGNORE or body.matches(name)):
            roles[body.find(name, by_option.get(role, "mapping"))] = role
    if name := options.time_column:
        parts = [name] if body.matches(name) else re.split("[,+]", name)
        roles |= {body.find(part, "time_column"): "time" for part in parts}
    if options.flag_column.lower() not in ("", "none"):
        roles[body.find(options.flag_column, "flag_column")] = "flag"
    day = None if list(roles.values()).count("value") == 1 else find_day(body)
    found = body.matches(options.column) if options.column and not day else []
    if len(found) == 1 and roles.get(found[0]) not in TIME_ROLES:
        roles[found[0]] = "value"
    return roles, day


def _complete(
    body: Body, roles: dict[int, str], day: Day | None, timed: set[int], options: Options
) -> None:
    wants_flags = not options.flag_column and "flag" not in roles.values()
    if day:
        found = dict.fromkeys(day.values, "value")
        roles |= found | dict.fromkeys(day.flags if wants_flags else [], "flag") | roles
        if options.column:
            columns.check_not_of_rows(body, timed | set(roles), options.column, by_day=True)
    elif "value" not in roles.values():
        roles[columns.value_column(body, timed | set(roles), options.column)] = "value"
    value = min(i for i, role in roles.items() if role == "value")
    taken = timed | set(roles)
    unit = None if "unit" in roles.values() else columns.unit_column(body, value, taken)
    if unit is not None:
        roles[unit] = "unit"
    flag = columns.flag_column(body, value, taken) if wants_flags and not day else None
    if flag is not None:
        roles[flag] = "flag"
