"""A ledger on the mapping page: its options, and which answers hold for the next file."""

from dataclasses import replace

from labcal.compute.numbers import as_meant
from labcal.compute.text import Text
from labcal.core.mappings.options import Field
from labcal.desk.importing import questions
from labcal.files.outline import Outline
from labcal.files.readers.mapping import Answer, TableMapping

_OF_THE_LAYOUT = ("date_order", "decimal")
_BLANK = {"date_order": Text("Find out", "自动识别")}
OPTIONS = {
    name: Field(
        label,
        choices={"": _BLANK.get(name, Text("Ask", "询问")), **choices},
        kind="by text" if name == "means" else "text",
    )
    for name, (label, choices) in questions.OPTIONS.items()
}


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
