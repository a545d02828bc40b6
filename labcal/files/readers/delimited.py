"""Splits delimited text into cells, keeping a row for every row of the file."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

from labcal.compute.text import bad

# Of two that do equally well, the first is taken.
_DELIMITERS = ("\t", ";", "|", ",", "，", "；")
_QUOTED = re.compile(r'(?<![^\n\t;|,，； ])"(?:[^"]|"")*+"')
_DECIMAL = re.compile(r"(?m)(?<=[\t;|])[^\t;|,\n]*\d,\d+ *(?=[\t;|\r]|$)")
_DATED = re.compile(r"\d[-/.:]\d+[-/.:]\d")
SAMPLE_BYTES = 100_000


def prepared(text: bytes) -> tuple[bytes, str]:
    """UTF-8 text as `records` takes it, and its delimiter. Spaces that delimit become tabs."""
    if b"\r" in text and (b"\r\r\n" in text or b"\n" not in text):
        text = re.sub(rb"\r+\n|\r", b"\n", text)
    if declared := re.match(rb'(?i)"?sep=([,;|\t ])"?[,;\t]*(?=\r?\n)', text):
        text, delimiter = text[declared.end() :], declared[1].decode()
    else:
        delimiter = _delimiter(text[:SAMPLE_BYTES].decode(errors="ignore"))
    if delimiter == " ":
        # Some loggers end each name of the header with a mark, and a name may then hold spaces.
        names = re.compile(rb"(?m)^(?:[^;,\d\n][^;,\n]*[;,] +){2,}[^\r\n]*")
        text = names.sub(lambda m: re.sub(rb"[;,] *", b"\t", m[0]).replace(b" ", b"\0"), text)
        text = re.sub(rb" +", b"\t", re.sub(rb"(?m)^ +| +(?=\r?$)", b"", text)).replace(b"\0", b" ")
    return text, delimiter


def _delimiter(sample: str) -> str:
    """The mark that is in most lines, and in the longest run of them, as a header begins one."""
    sample = _DECIMAL.sub("0", _QUOTED.sub("q", sample))
    lines = [line for line in re.split("[\r\n]", sample) if line.strip()][:400]
    found = {mark: [mark in line for line in lines] for mark in _DELIMITERS}
    # Names and addresses hold full-width marks too.
    found = {m: hits for m, hits in found.items() if m.isascii() or sum(hits) > len(lines) / 2}
    most = max(map(sum, found.values()))
    spaced = sum(bool(re.search(r"\d +\S", s)) and not set(s) & set(found) for s in lines)
    if spaced > max(most, len(lines) / 3) and len(re.findall(r"\d", sample)) > 6 * spaced:
        return " "
    runs = {
        mark: max(sum(run) for _, run in groupby(hits))
        for mark, hits in found.items()
        if sum(hits) >= max(0.7 * most, min(2, len(lines)), 1)
    }
    return max(runs, key=lambda mark: runs[mark], default=",")


def records(text: bytes, mark: str) -> Iterator[tuple[int, list[str]]]:
    """Each with the line on which it begins."""
    lines: list[str] = []  # of the record that is being read

    def noted() -> Iterator[str]:
        for line in io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline=""):
            lines.append(line)
            yield line

    reader = csv.reader(noted(), delimiter=mark, skipinitialspace=True, strict=True)
    row, line, width = 1, 1, 0
    while True:
        try:
            cells: list[str] | None = next(reader)
        except StopIteration:
            return
        except csv.Error:
            cells = _leniently("".join(lines), mark)
        if cells is None or (len(lines) > 1 and _are_rows(lines, mark, width)):
            raise bad(
                "Row {row}: A quotation mark is not closed where its cell ends, or a cell is too "
                "long. Put the whole cell in quotes, and double any inside it.",
                "第 {row} 行：引号未在单元格末尾闭合，或单元格过长。"
                "请将整个单元格放在引号内，其中的引号写两次。",
                row=row,
            )
        yield line, cells
        row, line, width = row + 1, line + len(lines), len(cells) or width
        lines.clear()


def _leniently(record: str, mark: str) -> list[str] | None:
    """Spaces after a quoted cell are dropped, and a cell such as `"Acme" Ltd` keeps its quotes."""

    def mended(cell: re.Match[str]) -> str:
        if cell[2].strip() and not {mark, "\n"} & set(cell[1]):
            return '"' + cell[0].replace('"', '""') + '"'
        return cell[0].rstrip(" ")

    record = re.sub(rf'(?<![^{mark}]) *"((?:[^"]|"")*+)"([^{mark}\r\n]*)', mended, record)
    with suppress(csv.Error):
        return next(csv.reader([record], delimiter=mark, skipinitialspace=True, strict=True))
    return None


def _are_rows(lines: list[str], mark: str, width: int) -> bool:
    """Whether a stray quote has swallowed rows, up to another one, such as a mark for inches."""
    lines = [line for line in lines if line.strip()]
    if width > 4 and all(line.count(mark) == width - 1 for line in lines):
        return True
    whole = [line.count(mark) >= max(1, width - 1) and _DATED.search(line) for line in lines]
    return bool(whole[0]) and any(whole[1:])
