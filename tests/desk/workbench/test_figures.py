import statistics
from collections import Counter
from datetime import UTC, date, datetime
from importlib import import_module

import pytest
from django.apps import apps
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from labcal.certificates import approval, issue
from labcal.desk.orders.models import OrderLine
from labcal.desk.workbench.figures import Figures
from labcal.desk.workbench.models import MonthTally
from labcal.registers.standards.models import StandardCertificate
from tests.conftest import ISSUED
from tests.core.exports.reading import rows_of
from tests.desk.due.making import move_to, on_order
from tests.outside.portal.stories import amended

pytestmark = pytest.mark.usefixtures("quick_pdf")
# Issued on, days since receipt, and the promised date in days from the issue.
WORK = [
    (date(2024, 1, 31), 3, 0),
    (date(2024, 1, 31), 10, -1),
    (date(2024, 2, 1), 0, None),
    (date(2024, 2, 29), None, None),
    (date(2024, 2, 29), 40, 2),
    (date(2024, 2, 29), 7, 5),
]


@pytest.fixture(autouse=True)
def _standards_in_date(request):
    if "bench" in request.fixturenames:
        request.getfixturevalue("bench")
        StandardCertificate.objects.update(
            valid_from=date(2020, 1, 1), valid_until=date(2999, 1, 1)
        )


@given(st.lists(st.integers(0, 40), min_size=1))
def test_the_median_is_that_of_the_standard_library(days):
    assert Figures(date.min, 0, 0, 0, Counter(days), 0, 0).median_days == statistics.median(days)


def test_the_figures_are_those_worked_out_from_the_list_of_work(bench, monkeypatch):
    for issued_on, days, promised in WORK:
        move_to(monkeypatch, issued_on)
        received = "" if days is None else str(date.fromordinal(issued_on.toordinal() - days))
        record = bench.record(*ISSUED[:3], entries={"head:received_on": received})
        if promised is not None:
            on_order(bench, record.instrument, received=-days, promised=promised, record=record)
        for _twice in range(2):
            issue.issue(record.certificate.pk)
        OrderLine.objects.update(custody="returned", returned_on=issued_on)
    move_to(monkeypatch, date(2024, 3, 2))
    amendment = amended(bench, record)
    approval.hide(actor=bench.signatory, record_id=amendment.pk, reason="A reason.")
    bench.record(*ISSUED[:3])

    def expected(work, amendments):
        days = [each for _on, each, _promise in work if each is not None]
        kept = [promise >= 0 for _on, _days, promise in work if promise is not None]
        median = statistics.median(days) if days else None
        share = int(100 * statistics.mean(kept)) if kept else None
        return [len(work), 0, amendments, len(days), median, len(kept), sum(kept), share]

    client = bench.client("manager")
    assert rows_of(client.get("/figures/", {"year": 2024, "export": "xlsx"}))[1:] == [
        ["2024-01", *expected(WORK[:2], 0)],
        ["2024-02", *expected(WORK[2:], 0)],
        ["2024-03", *expected([], 1)],
        ["Total", *expected(WORK, 1)],
    ]
    page = client.get("/figures/", {"year": "no year"})
    assert [bar.value for bar in page.context["charts"][0][1]] == [0] * 9 + [2, 4, 0]
    assert "<td>6.5</td>" in page.text
    home = client.get("/")
    assert (home.context["recent"].median_days, "75 %" in home.text) == (7, True)

    columns = ("month", "calibrations", "averages", "amendments", "turnarounds")
    kept = list(MonthTally.objects.order_by("month").values_list(*columns))
    migration = import_module("labcal.desk.workbench.migrations.0002_fill_tallies")
    migration.empty(apps, None)
    migration.fill(apps, None)
    assert list(MonthTally.objects.order_by("month").values_list(*columns)) == kept


def test_a_month_ends_at_the_labs_midnight(bench, monkeypatch):
    first, second = (bench.average(*ISSUED[:2]) for _ in range(2))
    for record, hour in ((first, 15), (second, 16)):  # 23:30 and 00:30 in Shanghai
        now = datetime(2090, 5, 31, hour, 30, tzinfo=UTC)
        monkeypatch.setattr(timezone, "now", lambda now=now: now)
        for step in ISSUED[2:]:
            bench.review(record, step)
    assert list(MonthTally.objects.order_by("month").values_list("month", "averages")) == [
        (date(2090, 5, 1), 1),
        (date(2090, 6, 1), 1),
    ]
