"""A file's rows, with each cell checked by itself. Nothing here reads the database."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from labcal.compute.numbers import as_meant
from labcal.compute.text import BLANK, COMMA, InputError, Text, bad, excerpt
from labcal.core.pages.spreadsheets import as_exported, csv_lines
from labcal.desk.importing.columns import COLUMNS, Column
from labcal.desk.importing.remarks import STEP, Progress, Remark, Remarks
from labcal.files.documents import fonts
from labcal.files.readers.cells import Converted, Numeric
from labcal.files.readers.dates import evident_order, parse_listed_date
from labcal.files.readers.headings import Header, Headings
from labcal.files.readers.ledgers import Ledger, at_line, read_ledger
from labcal.files.readers.series_types import listed

NOTHING = frozenset({"/", "\\", "-", "--", "—", "——", "／", "无", "暂无", "N/A", "n/a", "NA"})
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "是", "√"), True)
_FLAGS |= dict.fromkeys(("no", "n", "false", "0", "否"), False)
_TOTAL = re.compile(
    r"(?:[合总小共] *计|共(?= *\d)|(?:grand |sub-?)?total|sum|count)"
    r"[ :]*(?:\d+ *(?:[台件条家个套项]|rows|items|instruments|customers|standards)?)?\.?"
    r"|以下空白",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"(?:备? *注|说明|[制填]表人?|制表日期|编制人?|审核人?|批准人?|导出时间|日期|notes?|"
    r"remarks?|source"
    r"|(?:prepared|checked|approved|exported|generated)(?: by| on| at)?) *\d* *:|# ",
    re.IGNORECASE,
)
_BREAK = re.compile(r"\s*[\r\n\t]\s*")


@dataclass(frozen=True, slots=True)
class Options:
    """Each is a flag of `labcal import`. What is left empty is found out, or asked for."""

    encoding: str = ""
    sheet: str = ""
    date_order: str = ""


class Row(NamedTuple):
    line: int
    cells: dict[str, Any]  # by field; an empty cell is left out


@dataclass(frozen=True, slots=True)
class File:
    """`rows` are those with no fault in any cell."""

    kind: str
    name: str
    rows: list[Row]
    ignored_columns: list[str]
    remarks: Remarks


def read_file(kind: str, name: str, content: bytes, options: Options, progress: Progress) -> File:
    """Raises `InputError` if it is no table of this kind. The faults of rows are only noted."""
    columns = COLUMNS[kind]
    headings = Headings({field: column.headings for field, column in columns.items()})
    unguard = as_exported if _is_an_export(content, columns) else _unguarded
    ledger = read_ledger(
        content, headings, encoding=options.encoding, sheet=options.sheet, unguard=unguard
    )
    try:
        header = headings.match(ledger.header)
        _require_columns(columns, header, ledger)
    except InputError as error:
        raise error.at(at_line(ledger.header_line)) from error
    written = {
        f: Text.plain(excerpt(_BREAK.sub("", ledger.header[i]))) for f, i in header.columns.items()
    }
    remarks = Remarks({field: column.label for field, column in columns.items()} | written)
    _note_guesses(ledger, header, columns, remarks)
    places = [(field, columns[field], index) for field, index in header.columns.items()]
    dated = [index for _, column, index in places if column.form == "date"]
    order = options.date_order or evident_order(
        cells[i] for i in dated for _, cells in ledger.rows if i < len(cells)
    )
    rows = []
    for count, (line, cells) in enumerate(ledger.rows):
        if count % STEP == 0:
            progress("reading", count, len(ledger.rows))
        given = [(f, column, cells[i]) for f, column, i in places if i < len(cells) and cells[i]]
        if not given and "".join(cells).isdecimal():
            continue  # only its running number
        if _is_no_entry(cells, len(given), header):
            remarks.warn(
                line,
                "",
                "“{text}” is no entry, and is left out.",
                "“{text}”不是一条记录，已略过。",
                text=excerpt(" ".join(filter(None, cells))),
            )
        elif line in ledger.misaligned:
            remarks.faults.append(Remark(line, BLANK, ledger.misaligned[line]))
        elif row := _row(line, given, order, remarks):
            rows.append(row)
    progress("reading", len(ledger.rows), len(ledger.rows))
    return File(kind, name, rows, header.ignored, remarks)


def _is_an_export(content: bytes, columns: Mapping[str, Column]) -> bool:
    labels = [column.label for column in columns.values()]
    headers = (b"".join(csv_lines([[each.say(code) for each in labels]])) for code in ("en", "zh"))
    return content.startswith(tuple(headers))


def _unguarded(cell: str) -> str:
    """Other programs also put an apostrophe before digits, which labcal's exports never do."""
    return cell[1:] if re.fullmatch(r"'\d[^']*", cell) else as_exported(cell)


def _require_columns(columns: Mapping[str, Column], header: Header, ledger: Ledger) -> None:
    missing = [
        c.label for field, c in columns.items() if c.required and field not in header.columns
    ]
    if missing:
        raise bad(
            "The header lacks {missing}. It has {found}. Rename a heading, or start from the "
            "template. If the headings are garbled, give --encoding.",
            "表头缺少{missing}，现有：{found}。请修改表头，或使用模板。如为乱码，"
            "请指定 --encoding。",
            missing=COMMA.join(Text(f"“{m.en}” ({m.zh})", f"“{m.zh}”") for m in missing),
            found=listed([cell for cell in ledger.header if cell], 12),
        )


def _note_guesses(
    ledger: Ledger, header: Header, columns: Mapping[str, Column], remarks: Remarks
) -> None:
    if ledger.guessed_encoding:
        remarks.warn(
            0,
            "",
            "The file names no encoding, and is read as {name}. If names are garbled, give "
            "--encoding.",
            "文件未注明编码，已按 {name} 读取。如名称为乱码，请指定 --encoding。",
            name=ledger.guessed_encoding,
        )
    if ledger.sheet:
        remarks.warn(
            0, "", "Only the sheet “{name}” is read.", "只读取工作表“{name}”。", name=ledger.sheet
        )
    for field, index in () if ledger.has_formats else header.columns.items():
        numbers = (line for line, cells in ledger.rows if isinstance(cells[index], Numeric))
        if columns[field].form in ("identifier", "name") and (line := next(numbers, 0)):
            remarks.warn(
                line,
                field,
                "This column holds numbers. If the sheet shows them with zeros in front or in per "
                "cent, save it as xlsx, since that is not read from this format.",
                "该列含有数值型单元格。如表中显示有前导零或百分号，请另存为 xlsx，"
                "此格式中的显示方式无法读取。",
            )


def _is_no_entry(cells: list[str], given: int, header: Header) -> bool:
    """A total, a signature, a footnote, or a row with nothing in the columns that are read."""
    if not given:
        return True
    if given > 3:
        return False
    filled = [as_meant(cell) for cell in cells if cell]
    if _TOTAL.fullmatch(filled[0]):
        return all(re.match(r"\d|共", cell) for cell in filled[1:])
    is_in_notes = "notes" in header.columns and not any(cells[: header.columns["notes"]])
    return bool(_NOTE.match(filled[0])) and (given == 1 or not is_in_notes)


def _row(
    line: int, given: list[tuple[str, Column, str]], order: str, remarks: Remarks
) -> Row | None:
    cells, count = {}, len(remarks.faults)
    for field, column, text in given:
        try:
            if (value := _value(text, column, order)) is not None:
                cells[field] = value
        except InputError as error:
            remarks.faults.append(Remark(line, remarks.labels[field], error.text))
    return Row(line, cells) if len(remarks.faults) == count else None


def _value(text: str, column: Column, order: str) -> Any:
    if column.form in ("date", "flag", "email"):
        return None if text in NOTHING else _parsed(as_meant(text), column, order)
    if column.form == "identifier" and isinstance(text, Converted):
        raise bad(
            "A spreadsheet has turned this into a date or a rounded number, “{text}”. Format the "
            "column as text, and type it again.",
            "电子表格已将其转换为日期或经舍入的数值“{text}”。请将该列设为文本格式后重新输入。",
            text=excerpt(text),
        )
    if column.form != "lines" and not text.isprintable():
        text = _BREAK.sub(" ", text)
    text = text.replace("\u00a0", " ")  # it looks like a space, but no search would find it
    if len(text) > column.longest:
        raise bad(
            "“{text}” has {count} characters, and at most {most} fit. Shorten it.",
            "“{text}”有 {count} 个字符，最多允许 {most} 个。请缩短。",
            text=excerpt(text, 20),
            count=len(text),
            most=column.longest,
        )
    fonts.require_printable(text)
    return str(fonts.normalise(text))


def _parsed(text: str, column: Column, order: str) -> Any:
    if column.form == "date":
        return parse_listed_date(text, order)
    if column.form == "flag":
        if text.lower() not in _FLAGS:
            raise bad(
                "Write “yes” or “no”, not “{t}”.", "请填写“是”或“否”，而非“{t}”。", t=excerpt(text)
            )
        return _FLAGS[text.lower()]
    try:
        if len(text) > column.longest:
            raise ValidationError("too long")
        validate_email(text)
    except ValidationError as error:
        raise bad(
            "“{text}” is not one email address. Write one, or leave the cell empty.",
            "“{text}”不是一个电子邮箱地址。请只填写一个，或留空。",
            text=excerpt(text),
        ) from error
    return text


def has_cells(row: Row, fields: tuple[str, ...], remarks: Remarks) -> bool:
    """Refuses each of these cells that is empty."""
    empty = [field for field in fields if field not in row.cells]
    for field in empty:
        remarks.refuse(row.line, field, "This cell is empty. Fill it in.", "此项为空，请填写。")
    return not empty
