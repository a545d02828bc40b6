"""What an ods sheet shows in its numeric cells, and which of its cells are merged.

The library that reads the cells gives neither.
"""

import io
import zipfile
from dataclasses import dataclass, field
from xml.parsers import expat

from labcal.files.readers.number_formats import Place


@dataclass(slots=True)
class Layout:
    shown: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)


class _Walk:
    """Only cells within `height` and `width` are noted, since one may be repeated without end."""

    def __init__(self, sheet: str, height: int, width: int) -> None:
        self.layout = Layout()
        self._sheet, self._height, self._width = sheet, height, width
        self._is_inside = False
        self._rows = self._columns = range(0)
        self._parts: list[str] | None = None  # of the numeric cell that is open
        self._in_comment = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        def count(name: str) -> int:
            return int(attributes.get(f"table:number-{name}", 1))

        if tag == "table:table":
            self._is_inside = attributes.get("table:name") == self._sheet
        elif not self._is_inside:
            return
        elif tag == "office:annotation":
            self._in_comment = True
        elif tag == "table:table-row":
            self._rows = range(self._rows.stop, self._rows.stop + count("rows-repeated"))
            self._columns = range(0)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            row, column = self._rows.start, self._columns.stop
            self._columns = range(column, column + count("columns-repeated"))
            if (height := count("rows-spanned")) > 1:
                self.layout.merged.append(((row, column), (row + height - 1, column)))
            if attributes.get("office:value-type") in ("float", "percentage"):
                self._parts = []

    def text(self, text: str) -> None:
        if self._parts is not None and not self._in_comment:
            self._parts.append(text)

    def end(self, tag: str) -> None:
        if tag == "office:annotation":
            self._in_comment = False
        elif tag.endswith("table-cell") and self._parts is not None:
            text, self._parts = "".join(self._parts).strip(), None
            for row in range(self._rows.start, min(self._rows.stop, self._height)):
                for column in range(self._columns.start, min(self._columns.stop, self._width)):
                    self.layout.shown[row, column] = text


def layout_of(content: bytes, sheet: str, height: int, width: int) -> Layout:
    """Raises ValueError if it is no ods."""
    walk, parser = _Walk(sheet, height, width), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = walk.start, walk.end
    parser.CharacterDataHandler = walk.text
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as file:
            parser.ParseFile(file)
    except (KeyError, zipfile.BadZipFile, expat.ExpatError) as error:
        raise ValueError("The layout cannot be read.") from error
    return walk.layout
