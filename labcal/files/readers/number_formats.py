"""The formats of an xlsx sheet that change what a number means to its reader.

The cell that shows 00731 holds 731, and the one that shows 0.5% holds 0.005. The library that
reads the cells does not give their formats.
"""

import io
import posixpath
import re
import zipfile
from decimal import Decimal
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

_BUILT_IN = {"9": "0%", "10": "0.00%", "11": "0.00E+00", "48": "##0.0E+0"}
_LITERAL = r'"[^"]*"|\\.|[-/ ]'
_DECORATION = re.compile(r"\[[^\]]*\]|_.|\*.")
_REFERENCE = re.compile(r"([A-Z]+)(\d+)")
Place = tuple[int, int]  # row and column, from 0


def is_scientific(pattern: str) -> bool:
    return bool(re.fullmatch(r"[#0.]+E[+-]0+", pattern, re.IGNORECASE))


def as_shown(number: float, pattern: str) -> str | None:
    """None if the pattern would round the number, or adds nothing to it."""
    exact = Decimal(f"{number:.15g}")
    if re.fullmatch(r"[#0.]+%", pattern):
        return f"{(exact * 100).normalize():f}%"
    if not re.fullmatch(rf"(?:{_LITERAL}|0)+", pattern) or number < 0 or number % 1:
        return None
    parts = re.findall(rf"{_LITERAL}|0", pattern)
    if not (places := parts.count("0")):
        return None
    digits = f"{exact:f}".zfill(places)
    spare = len(digits) - places + 1
    filling = iter([digits[:spare], *digits[spare:]])
    return "".join(next(filling) if p == "0" else p.strip('"').removeprefix("\\") for p in parts)


def pattern_of(shown: str) -> str:
    """A pattern that shows a number so. Nothing for decimals and marks between thousands."""
    if shown.endswith("%"):
        return "0%"
    if re.fullmatch(r"[\d.,]+E[+-]\d+", shown):
        return "0E+00"
    if re.search(r'[.,"]', shown):
        return ""
    return re.sub(r"\d", "0", re.sub(r"\D+", r'"\g<0>"', shown))


def telling_formats(content: bytes, sheet: str) -> dict[Place, str]:
    """The pattern of each cell that has such a format. Raises ValueError if it is no xlsx."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            path = _path_of(archive, sheet)
            if not (patterns := _patterns(archive)):
                return {}
            with archive.open(path) as file:
                return _cells_with(file, patterns)
    except (KeyError, zipfile.BadZipFile, ElementTree.ParseError, expat.ExpatError) as error:
        raise ValueError("The formats cannot be read.") from error


def _patterns(archive: zipfile.ZipFile) -> dict[str, str]:
    """By the number of the style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {
        each.attrib["numFmtId"]: _DECORATION.sub(
            "", each.attrib["formatCode"].split(";")[0]
        ).strip()
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (codes.get(xf.get("numFmtId", ""), "") for xf in styles.iterfind("{*}cellXfs/{*}xf"))
    return {
        str(style): code
        for style, code in enumerate(used)
        if is_scientific(code) or as_shown(1, code) not in (None, "1")
    }


def _path_of(archive: zipfile.ZipFile, sheet: str) -> str:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    paths = {
        each.attrib["name"]: targets[link]
        for each in book.iterfind("{*}sheets/{*}sheet")
        for name, link in each.attrib.items()
        if name.endswith("}id")
    }
    return posixpath.normpath(posixpath.join("xl", paths[sheet])).lstrip("/")


def _cells_with(file: IO[bytes], patterns: dict[str, str]) -> dict[Place, str]:
    found: dict[Place, str] = {}
    pending: tuple[str, str] | None = None

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal pending
        name = tag.rpartition(":")[2]
        if name == "c":
            pattern = patterns.get(attributes.get("s", "0"))
            pending = (attributes["r"], pattern) if pattern else None
        elif name == "v" and pending and (cell := _REFERENCE.fullmatch(pending[0])):
            column = sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(cell[1])))
            found[int(cell[2]) - 1, column - 1] = pending[1]

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(file)
    return found
