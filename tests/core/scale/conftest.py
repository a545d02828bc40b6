import itertools
from datetime import date

import pytest
from django.utils import timezone

from labcal.certificates.models import Certificate
from labcal.core.mail.models import Message
from labcal.records.calibrations.models import Calibration
from labcal.records.review.models import Snapshot
from labcal.registers.instruments.models import Customer, Instrument
from tests.conftest import ISSUED


@pytest.fixture
def grow(bench, quick_pdf):
    """Adds customers, each with an instrument, a certificate and an email. Many values tie."""
    first, numbers = bench.record(*ISSUED), itertools.count()
    like = first.certificate

    def add(n):
        customer = Customer.objects.create(name=f"第{n:03}环境监测站", address=f"路{n % 2}")
        instrument = Instrument.objects.create(
            customer=customer, model=first.instrument.model, serial=f"SN{n:03}X"
        )
        record = Calibration.objects.create(
            kind=first.kind,
            number=f"L-{n % 7}",
            state="issued",
            created_by=bench.technician,
            instrument=instrument,
            customer=customer,
            method=first.method,
            source=first.source,
            updated_at=timezone.now(),
            calibrated_on=date(2020, 1, 1 + n % 3) if n % 4 else None,
        )
        Certificate.objects.create(
            record=record,
            snapshot=Snapshot.objects.create(record=record, taken_by=bench.technician),
            number=f"LC-{n:03}",
            series=2000,
            serial=n,
            issued_on=date(2020, 1, 1 + n % 3),
            customer=customer,
            subject_zh=f"采样器 · {instrument.serial}",
            approved_by=bench.signatory,
            signers=like.signers,
            pdf=like.pdf,
        )
        Message.objects.create(kind="issued", about_id=-n - 1, user=bench.manager, state="sent")
        return record

    return lambda count: [add(n) for n in itertools.islice(numbers, count)]
