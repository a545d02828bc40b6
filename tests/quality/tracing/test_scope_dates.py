"""The date of calibration decides which CMC rows count, and whether the mark is printed."""

import pytest

from labcal.core.accounts.models import Lab
from labcal.core.accounts.services import save_lab
from labcal.core.audit import trail
from labcal.operations.auditing import audit
from labcal.quality.tracing.scope_dates import date_the_scope
from labcal.registers.methods.models import Capability, Method
from tests.conftest import ISSUED
from tests.quality.tracing.finding import day

FIGURES = {"range_low": "10", "range_high": "100", "range_unit": "L/min", "percent": "3"}


@pytest.fixture
def method(bench):
    return Method.objects.get(slug="fluoride-sampler")


@pytest.fixture
def post(bench, method):
    """Sends a row's form, with what its page fills in."""

    def post(row=None, **typed):
        client, address = bench.client("manager"), f"/cmc/{row.pk}/edit/" if row else "/cmc/new/"
        given = {field.name: field.value() for field in client.get(address).context["form"]}
        new = {} if row else {"measurand": f"{method.pk}:flow", **FIGURES}
        return client.post(address, {k: v for k, v in (given | new | typed).items() if v})

    return post


def rows(method):
    return list(method.capabilities.values_list("percent", "valid_from", "valid_until"))


def table(record):
    return [row["U_percent"] for row in record.snapshot.content["record"].get("cmc", ())]


def amended(bench, record):
    amendment = bench.take(record, "amend", "A typo.", {"head:remarks": "Corrected"})
    for step in ISSUED:
        bench.take(amendment, step)
    return amendment


def test_a_new_row_leaves_an_older_certificate_as_it_was(bench, method, post):
    older, waiting = bench.record(*ISSUED, day=-5), bench.record("submit", day=-5)
    post()
    assert rows(method) == [("3", day(0), None)]
    results = amended(bench, older).snapshot.content["results"]
    assert results == older.snapshot.content["results"]
    assert not any(result["within_cmc"] for result in results)
    assert bench.take(waiting, "check").state == "checked"
    assert table(bench.record("submit")) == ["3"]


def test_changing_or_ending_a_row_leaves_earlier_dates_their_figures(bench, method, post):
    post(valid_from=day(-20))
    older = bench.record(*ISSUED, day=-15)
    post(method.capabilities.get(), percent="4", changed_from=day(-10))
    post(method.capabilities.last(), is_retired="on")
    assert rows(method) == [("3", day(-20), day(-11)), ("4", day(-10), day(-1))]
    assert table(amended(bench, older)) == ["3"]
    tables = [table(bench.record("submit", day=offset)) for offset in (-21, -11, -10, -1, 0)]
    assert tables == [[], ["3"], ["4"], ["4"], []]
    post(method.capabilities.first(), percent="2")  # an ended row is corrected
    assert rows(method)[0] == ("2", day(-20), day(-11))
    assert audit().fault is None


def test_dates_that_cannot_be_are_refused(bench, method, post):
    assert "lies before" in post(valid_until=day(-1)).text
    post(valid_from=day(-9), valid_until=day(-5))
    assert "after the row" in post(method.capabilities.get(), percent="4", changed_from=day(0)).text
    assert rows(method) == [("3", day(-9), day(-5))]


def test_a_row_that_is_retired_on_its_first_day_never_counts(bench, method, post):
    post()
    post(method.capabilities.get(), is_retired="on")
    assert table(bench.record("submit")) == []


def test_a_mark_is_not_printed_for_a_calibration_from_before_it(bench, post):
    post(valid_from=day(-20))
    older = bench.record(*ISSUED, day=-5)
    save_lab(actor=bench.manager, lab=Lab.current(), mark=b"a mark")
    assert amended(bench, older).snapshot.content["lab"]["mark"] is None
    assert bench.record(*ISSUED).snapshot.content["lab"]["mark"] == Lab.current().mark_id


def test_rows_and_a_mark_stored_without_dates_get_those_that_they_served(bench, method):
    def save(row, **changes):
        for name, value in changes.items():
            setattr(row, name, value)
        trail.save(actor=bench.manager, instance=row)
        return row

    records = [bench.record(*ISSUED, day=-40)]
    row = save(Capability(method=method, quantity="flow", **FIGURES))
    mistake = save(Capability(method=method, quantity="flow", **FIGURES | {"percent": "30"}))
    save(mistake, is_retired=True)
    records.append(bench.record(*ISSUED, day=-30))
    save(row, percent="4")
    save(Lab.current(), mark_id=method.source_id)
    records.append(bench.record(*ISSUED, day=-20))
    save(row, is_retired=True)
    records.append(bench.record(*ISSUED, day=-10))
    date_the_scope()
    assert rows(method) == [
        ("4", day(-29), day(-20)),
        ("30", None, None),
        ("3", day(-39), day(-30)),
    ]
    assert Capability.objects.get(quantity="opacity").valid_from is None
    amendments = [amended(bench, record) for record in records]
    assert list(map(table, amendments)) == list(map(table, records)) == [[], ["3"], ["4"], []]
    marks = [bool(each.snapshot.content["lab"]["mark"]) for each in amendments]
    assert marks == [False, False, True, True]
    assert audit().fault is None
