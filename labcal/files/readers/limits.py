"""Refuses tables that are too large to read."""

from labcal.compute.text import bad
from labcal.files.readers import series_types as limits


def check_bytes(size: int) -> None:
    if size > limits.MAX_BYTES:
        raise bad(
            "The file is over the limit of {n:,} bytes. Split it by year.",
            "文件超过 {n:,} 字节的上限。请按年份拆分。",
            n=limits.MAX_BYTES,
        )


def check_unpacked(size: int) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        raise bad(
            "The workbook unpacks to more than the limit of {n:,} bytes. Save the sheet as CSV.",
            "工作簿解压后超过 {n:,} 字节的上限。请将工作表另存为 CSV。",
            n=limits.MAX_UNPACKED_BYTES,
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > limits.MAX_ROWS:
        raise bad(
            "The file is over the limit of {n:,} rows. Split it by year.",
            "文件超过 {n:,} 行的上限。请按年份拆分。",
            n=limits.MAX_ROWS,
        )
    if columns > limits.MAX_COLUMNS:
        raise bad(
            "The file is over the limit of {n:,} columns. Remove those that are not needed.",
            "文件超过 {n:,} 列的上限。请删除不需要的列。",
            n=limits.MAX_COLUMNS,
        )
    if rows * columns > limits.MAX_CELLS:
        raise bad(
            "The file is over the limit of {n:,} cells. Remove the columns that are not needed.",
            "文件超过 {n:,} 个单元格的上限。请删除不需要的列。",
            n=limits.MAX_CELLS,
        )
