"""What a spreadsheet has made of a cell. Each is the cell's text, as the sheet shows it."""

PADDING = " \t\r\n\u00a0\u3000\u200b\ufeff"


class Numeric(str):
    """A workbook's cell that holds a number."""

    __slots__ = ()


class Converted(str):
    """A cell that a spreadsheet has made a date or a rounded number of. What was typed is lost."""

    __slots__ = ()


class Dated(Converted):
    """A workbook's cell that holds a date or a time. It is written year first."""

    __slots__ = ()


KINDS = (str, Numeric, Converted, Dated)
