"""What happens to documents, for the tests of the portal and of mail."""

import csv
import io
import zipfile

from labcal.certificates.models import Certificate
from labcal.registers.instruments.models import Instrument
from tests.conftest import ISSUED


def amended(bench, record, reason="A reason.", entries=()):
    amendment = bench.take(record, "amend", reason, dict(entries))
    for step in ISSUED:
        amendment = bench.take(amendment, step)
    return amendment


def reissued_to_the_other(bench):
    """The first customer's certificate, and the second's that replaces it."""
    record, other = bench.record(*ISSUED), bench.users["customer2"].customer
    Instrument.objects.filter(pk=record.instrument_id).update(customer=other)
    entries = {"head:customer": str(other.pk)}
    amendment = amended(bench, record, "Company B, and not Station A.", entries)
    assert amendment.certificate.customer == other
    return record.certificate, amendment.certificate


def hide(certificate):
    Certificate.objects.filter(pk=certificate.pk).update(hidden_reason="Sent to the wrong one.")


def unpacked(response):
    archive = zipfile.ZipFile(io.BytesIO(b"".join(response.streaming_content)))
    assert archive.testzip() is None
    return archive


def index_of(archive):
    return list(csv.DictReader(io.StringIO(archive.read("index.csv").decode("utf-8-sig"))))
