"""Refuses tables that are too large to read."""

from typing import NamedTuple

from labcal.compute.text import bad
from labcal.files.readers import series_types


class Limits(NamedTuple):
    size: int
    rows: int
    columns: int
    cells: int

    def check(self, rows: int = 0, columns: int = 0, size: int = 0) -> None:
        names = (("bytes", "字节"), ("rows", "行"), ("columns", "列"), ("cells", "个单元格"))
        counts = (size, rows, columns, rows * columns)
        for count, most, (en, zh) in zip(counts, self, names, strict=True):
            if count > most:
                raise bad(
                    "The file is over the limit of {n:,} {en}. Split it, or delete the rows and "
                    "columns that are not needed, and any stray cell far from the table.",
                    "文件超过 {n:,} {zh}的上限。请拆分文件，或删除不需要的行、列"
                    "以及远离表格的零散单元格。",
                    n=most,
                    en=en,
                    zh=zh,
                )


SERIES = Limits(series_types.MAX_BYTES, series_types.MAX_ROWS, 500, 100_000_000)
LEDGER = Limits(20 * 2**20, 100_050, 16_384, 5_000_000)  # 50 rows are for titles and the header
