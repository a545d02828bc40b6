"""A station's monthly reports, made as its technician would."""

from calendar import monthrange
from datetime import datetime

from labcal.core.accounts.models import Lab
from labcal.core.audit import files
from labcal.core.audit.canonical import canonical_text, sha256
from labcal.records.averages import services
from labcal.records.averages.draft import evaluate_draft
from labcal.records.averages.models import Average
from labcal.records.review.models import Snapshot
from tests.records.averages.test_command import hourly
from tests.support import pdf_pages, squeezed

ENTRIES = {
    "stamps": "start",
    "u_r": "3",
    "f_r": "30",
    "u_nr": "2",
    "f_nr": "30",
    "language": "en",
    "method": "From the yearly audit.",
}


def export(first, last=None, unit="µg/m³", values=(10, 30)):
    """Hourly values for whole months of 2025."""
    days = sum(monthrange(2025, month)[1] for month in range(first, (last or first) + 1))
    text = hourly([*values] * (24 * days // len(values)), datetime(2025, first, 1))
    return "export.csv", text.replace("NO2", f"NO2 ({unit})" if unit else "NO2").encode()


def worked(average):
    return evaluate_draft(Average.objects.get(pk=average.pk), Lab.current())


def change(bench, average, entries=(), **uploads):
    average.refresh_from_db()
    typed = average.entries | dict(entries)
    services.change(
        actor=bench.technician,
        record_id=average.pk,
        revision=average.revision,
        typed=typed,
        **uploads,
    )
    average.refresh_from_db()
    return average


def begin(bench, upload, entries=()):
    """What was carried over stays as it is."""
    average = services.begin(actor=bench.technician, station=bench.station, upload=upload)
    first = {} if "method" in average.entries else ENTRIES
    return change(bench, average, first | {"representative": "No gaps."} | dict(entries))


def take(bench, average, *steps):
    for step in steps:
        average.refresh_from_db()
        if step == "submit":
            services.submit(actor=bench.technician, record_id=average.pk, revision=average.revision)
        else:
            bench.review(average, step, "A reason.")
    average.refresh_from_db()
    return average


def amend(bench, average):
    return services.amend(actor=bench.technician, record_id=average.pk, reason="A slip.")


def frozen_unchecked(average, content):
    """Puts a draft in review as an earlier version could, with none of the present conditions."""
    later = ("coverage_reason", "overlap_reason", "overlaps")
    text = canonical_text(
        {name: part for name, part in content.as_json().items() if name not in later}
    )
    snapshot = Snapshot.objects.create(
        record=average, taken_by=average.created_by, text=text, sha256=sha256(text)
    )
    Average.objects.filter(pk=average.pk).update(
        state="submitted",
        snapshot=snapshot,
        period_from=content.result["from"],
        period_to=content.result["to"],
    )
    average.refresh_from_db()
    return average


def text_of(average):
    return squeezed(pdf_pages(files.load(average.certificate.pdf_id)))
