"""What the reviewer of a time average is shown of each return."""

from labcal.core.audit import trail
from labcal.records.review import services as review
from tests.records.averages.test_amending import submitted
from tests.records.calibrations.test_rounds import edit, page_of, rounds, rows, signed, words


def test_each_round_has_its_comment_and_its_changes_with_name_and_time(bench):
    average = bench.average("submit")
    bench.review(average, "return", "Attach the log.")
    review.attach(actor=bench.technician, record_id=average.pk, name="log.pdf", content=b"log")
    attached = signed(bench.technician, trail.entries_about(average).last())
    renamed = edit(bench, average.customer, name_en="New Name Ltd")
    submitted(bench, average)
    average.refresh_from_db()
    bench.review(average, "return", "And a remark.")
    submitted(bench, average, remarks="Foggy.")
    typed = trail.entries_about(average).filter(action="record.entered").last()
    _, first, second = rounds(page_of(bench, average, "zh-hans"))
    assert "Attach the log." in words(first) and "And a remark." in words(second)
    assert [(row[2].partition(" (")[0], row[3]) for row in rows(first)] == [
        ("New Name Ltd", renamed),
        ("log.pdf", attached),
    ]
    assert [row[2:4] for row in rows(second)] == [["Foggy.", signed(bench.technician, typed)]]
