"""A new kind of record is its own package, and one entry in `config/record_kinds.py`."""

import re
from dataclasses import fields, replace

import pytest
from django.core.exceptions import FieldError, ImproperlyConfigured
from django.template.loader import get_template
from django.urls import reverse

from labcal.config.record_kinds import KINDS
from labcal.files.snapshot import Content
from labcal.records.review.kinds import RecordKind
from labcal.records.review.models import Record
from tests.conftest import ISSUED
from tests.support import ROOT

NAMES = "|".join(KINDS)
BY_NAME = re.compile(
    rf"""kind\w*\s*(==|!=|=|in)\s*[(\[{{]?["']({NAMES})["']"""  # a comparison or a filter
    rf"|(\b|__)({NAMES})__[a-z]"  # a query through the kind's table
    rf"|\brecord\.({NAMES})\b"
    rf"""|(hasattr|getattr)\(\w+, ["']({NAMES})["']"""
)
# A study has a field called `calibration`, and the jobs page counts the averages' computations.
OWN = ("/calibrations/", "/averages/", "/migrations/", "/config/", "/operations/views.py")


@pytest.mark.parametrize(
    "line",
    [
        '{% if record.kind == "average" %}',
        'rows.filter(record__kind="calibration")',
        'F("record__calibration__instrument")',
        "{{ record.average.station }}",
        'hasattr(record, "average")',
    ],
)
def test_the_search_finds_a_branch(line):
    assert BY_NAME.search(line)


def test_no_other_code_branches_on_a_kinds_name():
    files = [*(ROOT / "labcal").rglob("*.py"), *(ROOT / "templates").rglob("*.html")]
    assert len(files) > 400
    found = [
        f"{path.relative_to(ROOT)}: {match[0]}"
        for path in files
        if not any(part in f"/{path.relative_to(ROOT).as_posix()}" for part in OWN)
        for match in BY_NAME.finditer(path.read_text("utf-8"))
    ]
    assert found == []


def test_every_model_of_a_record_is_declared():
    assert {kind.model for kind in KINDS.values()} == set(Record.__subclasses__())


@pytest.mark.parametrize("lacking", [field.name for field in fields(RecordKind)])
def test_a_kind_cannot_leave_a_part_out(lacking):
    parts = {name: part for name, part in vars(KINDS["average"]).items() if name != lacking}
    with pytest.raises(TypeError, match=lacking):
        RecordKind(**parts)


def test_a_kind_whose_parts_do_not_fit_is_refused():
    kind = KINDS["calibration"]
    with pytest.raises(FieldError, match="station"):
        replace(kind, lookups=kind.lookups._replace(instrument="station"))
    with pytest.raises(ImproperlyConfigured, match="due date"):
        replace(kind, lookups=kind.lookups._replace(interval=None))
    with pytest.raises(ImproperlyConfigured, match="abstract"):
        replace(kind, content=Content)


@pytest.mark.parametrize("name", KINDS)
def test_a_kind_has_the_routes_and_the_template_that_are_found_by_its_name(name):
    assert reverse(f"{name}_list")
    assert all(reverse(f"{name}_{page}", args=[1]) for page in ("detail", "history", "amend"))
    assert get_template(f"tracing/{name}.html")


def test_one_kinds_routes_do_not_find_a_record_of_another(bench, quick_pdf):
    client, draft, issued = bench.client("technician"), bench.average(), bench.record(*ISSUED)
    posted = {"reason": "A reason.", "revision": draft.revision}
    for route, record in (("calibration_submit", draft), ("average_amend", issued)):
        assert client.post(reverse(route, args=[record.pk]), posted).status_code == 404
    assert client.get(reverse("average_history", args=[issued.pk])).status_code == 404
