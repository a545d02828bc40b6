"""The page's messages name its fields."""

import ast
from collections import defaultdict
from io import BytesIO

import pytest
from django.core.exceptions import ValidationError
from openpyxl import Workbook

from labcal.compute.text import Text
from labcal.records.averages.messages import in_the_forms_words
from tests.records.averages.reports import begin, change, export, worked
from tests.support import ROOT


def messages_of_the_readers():
    for package in ("readers", "timeseries"):
        for file in (ROOT / "labcal" / "files" / package).glob("*.py"):
            for call in ast.walk(ast.parse(file.read_text("utf-8"))):
                arguments = call.args if isinstance(call, ast.Call) else ()
                texts = [each.value for each in arguments if isinstance(each, ast.Constant)]
                if len(texts) > 1 and "--" in str(texts[-2]):
                    yield Text(*(text.format_map(defaultdict(lambda: "1")) for text in texts[-2:]))


def test_no_message_keeps_an_option():
    reworded = [in_the_forms_words(message) for message in messages_of_the_readers()]
    assert len(reworded) > 30
    assert [each for each in reworded if "--" in each.en + each.zh] == []


@pytest.mark.parametrize(
    ("language", "message", "expected"),
    [
        (
            "en",
            "Give --censored zero|drop.",
            "Give “Values such as <0.5” = “taken as zero” or “left out”.",
        ),
        (
            "en",
            "Give --keep=-5.5 to average it.",
            "Give “Numbers or flags that are valid” = “-5.5” to average it.",
        ),
        ("en", "Give --sheet with one of: “--to”.", "Give “Sheet” with one of: “--to”."),
        ("zh", "请用 --sheet 指定其一：“a”, “b”。", "请用“工作表”指定其一：“a”, “b”。"),
        (
            "zh",
            "请改用 --where 测项=NO2，不用 --column。",
            "请改用“只取满足条件的行” = “测项=NO2”，不用“数值列”。",
        ),
    ],
)
def test_values_are_named_as_the_form_names_them(language, message, expected):
    assert in_the_forms_words(Text.plain(message)).say(language) == expected


def test_a_period_off_the_grid_names_the_fields_of_the_period(bench):
    average = begin(bench, export(4), {"from": "2025-04-01 00:30", "to": "2025-05-01"})
    assert worked(average).faults[""].en.endswith("“From”, “Up to, not including” or “Interval”.")


def test_a_file_of_checks_is_not_sent_to_the_options_of_the_export(bench):
    book, saved = Workbook(), BytesIO()
    for sheet in (book.active, book.create_sheet()):
        for row in [("zero", "slope"), *[(0.1, 1.01)] * 5]:
            sheet.append(row)
    book.save(saved)
    with pytest.raises(ValidationError, match="a workbook with one sheet"):
        change(bench, begin(bench, export(4)), checks=("checks.xlsx", saved.getvalue()))
