"""How a result is put into words, in the three languages of its report."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from labcal.compute.text import Text
from labcal.files.options import SERIES

Json = Mapping[str, Any]


class Words(NamedTuple):
    en: str
    zh: str
    ru: str

    @classmethod
    def plain(cls, text: object) -> "Words":
        return cls(str(text), str(text), str(text))

    @property
    def text(self) -> Text:
        return Text(self.en, self.zh)

    def format(self, **values: object) -> "Words":
        return Words(
            *(
                text.format_map({k: v[i] if isinstance(v, Words) else v for k, v in values.items()})
                for i, text in enumerate(self)
            )
        )


CAUSES = {
    "absent": Words("no row in the file", "文件中无此行", "нет строки в файле"),
    "empty": Words("empty cell", "空单元格", "пустая ячейка"),
    "word": Words("a word for no value", "表示缺失的文字", "слово вместо значения"),
    "code": Words("a code for no value", "表示缺失的代码", "код отсутствующего значения"),
    "flagged": Words("flagged as not valid", "带无效标记", "помечено как недействительное"),
    "censored": Words("beyond a limit of measurement", "超出检出限或量程", "за пределом измерения"),
    "uneven": Words(
        "a row with too few or too many cells", "单元格数不符的行", "строка с неверным числом ячеек"
    ),
    "repeated": Words("a repeated row", "重复的行", "повтор строки"),
    "conflicting": Words(
        "two values at one stamp", "同一时刻有两个值", "два значения на одно время"
    ),
    "excluded": Words("excluded, with a reason", "说明原因后剔除", "исключено с указанием причины"),
}
KINDS = {
    "random": Words("random", "随机", "случайный"),
    "non_random": Words("non-random", "非随机", "неслучайный"),
    "undivided": Words("not divided", "未区分", "не разделён"),
}

_WEEKDAYS = Words(
    "Mon Tue Wed Thu Fri Sat Sun", "周一 周二 周三 周四 周五 周六 周日", "пн вт ср чт пт сб вс"
)
_WARNINGS = {
    "hours": Words(
        "Values are missing far more often at these hours of the day: {hours}.",
        "每天以下时段的数据缺失明显偏多：{hours}。",
        "Значения отсутствуют заметно чаще в следующие часы суток: {hours}.",
    ),
    "weekdays": Words(
        "Values are missing far more often on these days of the week: {days}.",
        "每周以下几天的数据缺失明显偏多：{days}。",
        "Значения отсутствуют заметно чаще в следующие дни недели: {days}.",
    ),
    "long_gap": Words(
        "One gap, from {from} to {to}, is over a tenth of the period.",
        "{from} 至 {to} 连续缺失，超过平均时段的十分之一。",
        "Один пропуск, с {from} по {to}, превышает десятую часть периода.",
    ),
    "coverage": Words(
        "Only {percent} % of the period has values.",
        "平均时段内仅 {percent} % 有数据。",
        "Значениями охвачено только {percent} % периода.",
    ),
    "stale_checks": Words(
        "The zero and span checks date from {from} to {to}, and none lies in the period.",
        "零点和跨度核查的日期为 {from} 至 {to}，均不在平均时段内。",
        "Проверки нуля и диапазона выполнены с {from} по {to}, вне периода усреднения.",
    ),
}

_FACTS = {
    "format": Words("Format", "格式", "Формат"),
    "encoding": Words("Encoding", "编码", "Кодировка"),
    "sheet": Words("Sheet", "工作表", "Лист"),
    "delimiter": Words("Separator", "分隔符", "Разделитель"),
    "decimal": Words("Decimal mark", "小数点", "Десятичный знак"),
    "header_row": Words("Row of headings", "表头所在行", "Строка заголовков"),
    "further_headers": Words("Further rows of headings", "其他表头行", "Другие строки заголовков"),
    "table": Words("Table", "所读的表", "Таблица"),
    "layout": Words("Layout", "排列方式", "Расположение"),
    "time_columns": Words("Time from", "时间列", "Столбцы времени"),
    "date_order": Words("Order of dates", "日期顺序", "Порядок даты"),
    "stamps": Words("A stamp marks", "时间标记表示", "Метка времени"),
    "interval_seconds": Words("Interval", "时间间隔", "Интервал"),
    "timezone": Words("Time zone", "时区", "Часовой пояс"),
    "stamp_zone": Words("Zone of the stamps", "时间标记的时区", "Часовой пояс меток времени"),
    "date_cells": Words("Date cells", "日期单元格", "Ячейки с датами"),
    "bad_stamps": Words("Rows with a bad stamp", "时间有误的行", "Строки с неверным временем"),
    "uneven_rows": Words("Rows of uneven length", "单元格数不符的行", "Строки неравной длины"),
    "column": Words("Values from", "数值列", "Столбец значений"),
    "scale": Words("Values multiplied by", "数值所乘系数", "Множитель значений"),
    "columns_left_out": Words("Columns left out", "未读取的列", "Неиспользованные столбцы"),
    "where": Words("Rows where", "筛选条件", "Отбор строк"),
    "flag_column": Words("Flags from", "标记列", "Столбец флагов"),
    "unit": Words("Unit in the file", "文件中的单位", "Единица в файле"),
    "duplicates": Words(
        "Two values at one stamp", "同一时刻的两个值", "Два значения на одно время"
    ),
    "censored": Words("Values such as <0.5", "形如 <0.5 的值", "Значения вида <0,5"),
    "missing": Words("Read as no value", "视为缺失", "Считается пропуском"),
    "flags": Words("Flags read as not valid", "视为无效的标记", "Флаги недействительности"),
    "marks": Words("Rows left out where", "据以剔除的标注", "Исключены строки с пометками"),
    "rows": Words("Rows of data", "数据行数", "Строк данных"),
    "other_rows": Words("Rows of other series", "其他序列的行数", "Строк других рядов"),
    "skipped_rows": Words(
        "Title, blank and footer rows", "标题、空白及表尾行数", "Служебных строк"
    ),
}
# The options' choices have their English and Chinese in the table of options.
_CHOICES_IN_RUSSIAN = {
    "swap": "день и месяц переставлены",
    "keep": "как записано",
    "drop": "не учитываются",
    "point": "точка",
    "comma": "запятая",
    "ymd": "год, месяц, день",
    "dmy": "день, месяц, год",
    "mdy": "месяц, день, год",
    "start": "начало интервала",
    "end": "конец интервала",
    "first": "берётся первое",
    "last": "берётся последнее",
    "mean": "берётся среднее",
    "limit": "равны пределу",
    "half": "равны половине предела",
    "zero": "равны нулю",
}
_VALUES: dict[tuple[str, str | None], Words] = {
    (name, choice): Words(text.en, text.zh, _CHOICES_IN_RUSSIAN[choice])
    for name, option in SERIES.items()
    for choice, text in (option.choices or {}).items()
    if choice
}
_VALUES |= {
    ("table", "all"): Words("all, as one", "全部合并", "все как одна"),
    ("delimiter", "\t"): Words("tab", "制表符", "табуляция"),
    ("delimiter", " "): Words("space", "空格", "пробел"),
    ("delimiter", ","): _VALUES["decimal", "comma"],
    ("delimiter", ";"): Words("semicolon", "分号", "точка с запятой"),
    ("decimal", "."): _VALUES["decimal", "point"],
    ("decimal", ","): _VALUES["decimal", "comma"],
    ("layout", "rows"): Words("a value on each row", "每行一个值", "одно значение в строке"),
    ("layout", "days"): Words("a day on each row", "每行一天", "одни сутки в строке"),
    ("timezone", None): Words("the file's own clock", "文件自身的时间", "время файла"),
}
_ASSUMED = Words("{value} (assumed)", "{value}（假定）", "{value} (принято по умолчанию)")
_DURATIONS = (
    (86400, Words("{n} d", "{n} d", "{n} сут")),
    (3600, Words("{n} h", "{n} h", "{n} ч")),
    (60, Words("{n} min", "{n} min", "{n} мин")),
    (1, Words("{n} s", "{n} s", "{n} с")),
)


def warning_text(warning: Json) -> Words:
    facts = dict(warning["facts"])
    if "hours" in facts:
        runs = [
            [h for _, h in run]
            for _, run in groupby(enumerate(facts["hours"]), lambda p: p[1] - p[0])
        ]
        facts["hours"] = ", ".join(f"{run[0]:02}:00–{run[-1] + 1:02}:00" for run in runs)
    if "days" in facts:
        facts["days"] = Words(
            *(", ".join(names.split()[d] for d in facts["days"]) for names in _WEEKDAYS)
        )
    return _WARNINGS[warning["code"]].format(**facts)


def value_words(name: str, value: Any) -> Words:
    if isinstance(value, list):
        return Words.plain(", ".join(map(str, value)))
    if name == "interval_seconds":
        return next(words.format(n=value // size) for size, words in _DURATIONS if not value % size)
    return _VALUES.get((name, value)) or Words.plain(value)


def reading_words(facts: Json) -> Iterator[tuple[Words, Words]]:
    """How the file was read: each fact that applies, with its value."""
    for name, label in _FACTS.items():
        if facts.get(name) or (name, None) in _VALUES:
            value = value_words(name, facts.get(name))
            assumed = name.removesuffix("_seconds") in facts["assumed"]
            yield label, _ASSUMED.format(value=value) if assumed else value


def marks_applied(facts: Json) -> Iterator[Text]:
    for name in ("missing", "flags", "marks"):
        if facts[name]:
            yield value_words(name, facts[name]).text.at(_FACTS[name].text)
