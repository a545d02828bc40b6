"""What the reviewer is shown of each return."""

import re
from functools import partial
from html import unescape

import pytest
from django.utils import timezone
from django.utils.html import strip_tags

from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.records.averages.models import Average
from labcal.records.averages.snapshot import facts_of as of_average
from labcal.records.calibrations.changes import facts_of as of_calibration
from labcal.records.calibrations.models import Calibration
from labcal.records.review import services as review
from labcal.records.review.rounds import rounds_of
from labcal.registers.standards.models import ReferenceStandard
from tests.conftest import ISSUED
from tests.operations.backups.support import RELEASES, lose_the_lab, run

CELL = "reading:flow_error:50:reference:0"


def page_of(bench, record, language="en"):
    client = bench.client("reviewer")
    return client.get(record.get_absolute_url(), headers={"Accept-Language": language}).text


def words(html):
    return " ".join(unescape(strip_tags(html)).split())


def rows(html):
    found = (re.findall("<td[^>]*>(.*?)</td>", row, re.S) for row in html.split("<tr>"))
    return [[*map(words, cells)] for cells in found if cells]


def rounds(page):
    """The part above the first round, and then each round."""
    section = re.search('<section id="changes">(.*?)</section>', page, re.S)[1]
    return section.split('<div class="round">')


def signed(user, entry):
    return f"{user} {timezone.localtime(entry.at, Lab.current().zone):%Y-%m-%d %H:%M}"


def edit(bench, row, **values):
    for name, value in values.items():
        setattr(row, name, value)
    trail.save(actor=bench.manager, instance=row)
    return signed(bench.manager, trail.entries_about(row).last())


def test_each_round_has_its_comment_and_its_changes_with_name_and_time(bench):
    record, colleague = bench.record("submit"), bench.user("colleague", "technician")
    bench.take(record, "return", "Look at the flow.")
    bench.type(record, {CELL: "50.24", "reason:flow_error:50": "Misread."}, colleague)
    by = signed(colleague, trail.entries_about(record).last())
    for step, comment in [("submit", ""), ("return", "Add a <remark>.")]:
        bench.take(record, step, comment)
    bench.type(record, {"head:remarks": "Dusty."})
    for step, comment in [("submit", ""), ("return", "My mistake."), ("submit", "")]:
        bench.take(record, step, comment)
    _, first, second, third = rounds(page_of(bench, record))
    assert re.search(f"Returned by {re.escape(str(bench.reviewer))} on .*: Look at", words(first))
    assert rows(first)[0][1:] == ["50.23", "50.24", by, "Misread."]
    assert "Add a <remark>." in words(second)
    assert [row[:3] for row in rows(second)] == [["Remarks", "—", "Dusty."]]
    assert "My mistake. Nothing was changed." in words(third)


def test_a_scan_replaced_by_one_of_the_same_name(bench):
    record = bench.record()
    who = {"actor": bench.technician, "record_id": record.pk}
    old = review.attach(**who, name="scan.pdf", content=b"one")
    bench.take(bench.take(record, "submit"), "return", "Unreadable.")
    review.detach(**who, attachment_id=old.pk)
    removed = signed(bench.technician, trail.entries_about(record).last())
    colleague = bench.user("colleague", "technician")
    new = review.attach(actor=colleague, record_id=record.pk, name="scan.pdf", content=b"two")
    added = signed(colleague, trail.entries_about(record).last())
    assert len(bench.take(record, "submit").snapshot.content["changes"]) == 2
    assert rows(rounds(page_of(bench, record))[1]) == [
        ["Attachment", f"scan.pdf (SHA-256 {old.file_id[:12]}…)", "—", removed, ""],
        ["Attachment", "—", f"scan.pdf (SHA-256 {new.file_id[:12]}…)", added, ""],
    ]


def test_register_data_is_shown_in_either_language_with_its_editor(bench):
    record = bench.record("submit", "return")
    renamed = edit(bench, record.customer, name_en="New Name Ltd")
    renumbered = edit(bench, ReferenceStandard.objects.get(serial="DEMO-Q1"), serial="Q-NEW")
    bench.take(record, "submit")
    for language in ("en", "zh-hans"):
        assert [row[1:4] for row in rows(rounds(page_of(bench, record, language))[1])] == [
            ["Demo Monitoring Station A", "New Name Ltd", renamed],
            ["DEMO-Q1", "Q-NEW", renumbered],
        ]


def test_a_register_that_moves_during_review_is_shown_in_either_language(bench):
    record = bench.record("submit")
    edit(bench, record.customer, name_en="New Name Ltd")
    edit(bench, ReferenceStandard.objects.get(serial="DEMO-Q1"), serial="Q-NEW")
    page = page_of(bench, record, "zh-hans")
    assert "台账中现为“New Name Ltd”" in page and "台账中现为“Q-NEW”" in page
    assert 'id="changes"' not in page


def test_an_amendment_shows_its_rounds_and_their_sum(bench, quick_pdf):
    amendment = bench.take(bench.record(*ISSUED), "amend", "A slip.", {"head:remarks": "A"})
    bench.take(bench.take(amendment, "submit"), "return", "Not A.")
    bench.type(amendment, {"head:remarks": "B"})
    together, first, second = rounds(page_of(bench, bench.take(amendment, "submit")))
    assert rows(together) == [["Remarks", "—", "B"]]
    assert "Amendment begun by" in first and "A slip." in first and "Not A." in second
    assert [rows(each)[0][1:3] for each in (first, second)] == [["—", "A"], ["A", "B"]]


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("path", sorted(RELEASES.glob("*.backup")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_releases_snapshots_can_be_compared(path, settings, tmp_path):
    lose_the_lab(settings, tmp_path / "new")
    run("restore", path)
    for model, facts_of in ((Calibration, of_calibration), (Average, of_average)):
        records = model.objects.exclude(snapshot=None)
        assert records
        for record in records:
            content = record.snapshot.data
            assert facts_of(record, content)["customer.name"].text.zh
            found = rounds_of(record, partial(facts_of, record), content).each
            returns = trail.entries_about(record).filter(action="record.returned").count()
            assert len(found) == returns + bool(record.replaces_id)
