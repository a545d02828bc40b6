"""A ledger on the mapping page: which answers hold for the next file."""

from dataclasses import replace

from labcal.compute.numbers import as_meant
from labcal.files.outline import Outline
from labcal.files.readers.mapping import Answer, TableMapping

_OF_THE_LAYOUT = ("date_order", "decimal")


def of_the_layout(given: TableMapping, outline: Outline) -> TableMapping:
    """What a text means is kept if it stands in a heading's brackets, and not in a row."""
    asides = tuple(
        answer
        for answer in given.options.get("means", ())
        for text, _equals, meaning in [answer.rpartition("=")]
        if meaning in ("text", "relative", "absolute", "span")
        and any(text in as_meant(name) and text != name for name in outline["names"])
    )
    options: dict[str, Answer] = {"means": asides}
    options |= {name: given.options.get(name, "") for name in _OF_THE_LAYOUT}
    return replace(given, options={name: answer for name, answer in options.items() if answer})
