"""The readers' options, as the mapping page names them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from labcal.compute.text import BLANK, Text
from labcal.files.readers.mapping import Answer
from labcal.files.timeseries.words import value_words

MAX_TEXT = 4000


class Field(NamedTuple):
    label: Text
    hint: Text = BLANK
    choices: Mapping[str, Text] | None = None
    kind: str = "text"  # or long, switch, list, or by text: a list of TEXT=CHOICE


_FIND = Text("Find out", "自动识别")


def _words(name: str, *values: str, blank: Text = _FIND) -> dict[str, Text]:
    return {"": blank} | {value: value_words(name, value).text for value in values}


_ASK = Text("Ask", "询问")
_SEVERAL = Text("Separate several by semicolons.", "多个值用分号分隔。")

SERIES = {
    "column": Field(Text("Column of values", "数值列")),
    "where": Field(
        Text("Only the rows where", "只取满足条件的行"),
        Text("As in parameter=no2", "例如 测项=NO2"),
        kind="list",
    ),
    "stamps": Field(
        Text("A stamp marks", "时间标记表示"), choices=_words("stamps", "start", "end")
    ),
    "timezone": Field(
        Text("Time zone", "时区"),
        Text("For summer time, as in Europe/Berlin", "涉及夏令时时填写，例如 Europe/Berlin"),
    ),
    "time_column": Field(Text("Column of stamps", "时间列")),
    "date_order": Field(
        Text("Order of dates", "日期顺序"), choices=_words("date_order", "ymd", "dmy", "mdy")
    ),
    "interval": Field(
        Text("Interval", "时间间隔"), Text("As in 1h, 15min or 1d", "例如 1h、15min、1d")
    ),
    "missing": Field(
        Text("Further codes for no value", "其他表示缺失的代码"), _SEVERAL, kind="list"
    ),
    "keep": Field(
        Text("Numbers or flags that are valid", "属于有效数据的数值或标记"), _SEVERAL, kind="list"
    ),
    "flag_column": Field(Text("Column of flags", "标记列"), Text("Or none", "没有则填 none")),
    "duplicates": Field(
        Text("Two values at one stamp", "同一时刻有两个值"),
        choices=_words("duplicates", "first", "last", "mean", "drop", blank=_ASK),
    ),
    "censored": Field(
        Text("Values such as <0.5", "形如 <0.5 的值"),
        choices=_words("censored", "limit", "half", "zero", "drop", blank=_ASK),
    ),
    "unit": Field(
        Text("Read in the unit", "按此单位读取"),
        Text("Other units are converted.", "其他单位将予换算。"),
    ),
    "decimal": Field(Text("Decimal mark", "小数点"), choices=_words("decimal", "point", "comma")),
    "stamp_zone": Field(
        Text("Zone of the stamps", "时间标记的时区"),
        Text("If it is not the period’s, as in UTC", "与时段的时区不同时填写，例如 UTC"),
    ),
    "date_cells": Field(
        Text("Date cells", "日期单元格"), choices=_words("date_cells", "swap", "keep", blank=_ASK)
    ),
    "uneven_rows": Field(
        Text("Rows of uneven length", "单元格数不符的行"),
        choices=_words("uneven_rows", "keep", "drop", blank=_ASK),
    ),
    "bad_stamps": Field(
        Text("Rows with a bad stamp", "时间有误的行"),
        choices=_words("bad_stamps", "drop", blank=_ASK),
    ),
    "table": Field(
        Text("Which of several tables", "读取第几张表"),
        Text("Its number, or all", "序号，全部则填 all"),
    ),
    "scale": Field(Text("Multiply the values by", "数值所乘系数")),
}
LISTS = tuple(name for name, field in SERIES.items() if field.kind == "list")
# These say where the table is in the file, and are no part of a mapping's `options`.
OF_THE_TABLE = {
    "encoding": Field(Text("Encoding", "编码"), Text("As in gbk or cp1252", "例如 gbk、cp1252")),
    "sheet": Field(Text("Sheet", "工作表")),
    "header_row": Field(Text("Header row", "表头所在行")),
}
ENDS = {"from": Text("From", "起点"), "to": Text("Up to, not including", "终点（不含）")}
COLUMNS = Text("What each column is", "各列的用途")
# The option that gives a role to one column.
BY_ROLE = {"value": "column", "flag": "flag_column", "time": "time_column"}


def listed(text: str) -> list[str]:
    return [part.strip() for part in re.split("[;；\n]", text) if part.strip()]


def text_of(answer: Answer) -> str:
    return answer if isinstance(answer, str) else "; ".join(answer)
