"""What the commands that read a table share: their options, and a mapping as a file."""

import argparse
from collections.abc import Mapping
from pathlib import Path

from labcal.compute.text import InputError, bad
from labcal.files.options import OF_THE_TABLE, Field
from labcal.files.readers.files import read_bytes
from labcal.files.readers.limits import LEDGER
from labcal.files.readers.mapping import TableMapping, flag_of


def add_reading(parser: argparse.ArgumentParser, options: Mapping[str, Field]) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--mapping", type=Path, metavar="FILE", help="A saved mapping. Other options override it")
    add("--save-mapping", type=Path, metavar="FILE", help="Write the mapping to a file")
    for name, option in {**OF_THE_TABLE, **options}.items():
        flag, label = flag_of(name), option.label.en
        if name == "header_row":
            add(flag, type=_row, metavar="N", help=f"{label}, from 1; 0 if there is none")
        elif option.repeats:
            shown = "TEXT=" + "|".join(option.answers) if option.choices else option.metavar
            add(flag, action="append", default=[], metavar=shown, help=f"{label}; may be repeated")
        elif option.choices:
            meanings = "; ".join(option.choices[each].en for each in option.answers)
            add(flag, choices=option.answers, default="", help=f"{label}: {meanings}")
        else:
            says = ". ".join(filter(None, (label, option.hint.en)))
            add(flag, default="", metavar=option.metavar, help=says)


def _row(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("give a row's number, or 0")
    return int(text)


def load_mapping(path: Path | None) -> TableMapping:
    try:
        return TableMapping.loads(read_bytes(path, LEDGER.size)) if path else TableMapping()
    except InputError as error:
        raise error.at(str(path)) from error


def save_mapping(mapping: TableMapping, path: Path) -> None:
    try:
        path.write_text(mapping.dumps(), "utf-8")
    except OSError as error:
        raise bad(
            "The file cannot be written: {cause}.", "无法写入文件：{cause}。", cause=error.strerror
        ).at(str(path)) from error
