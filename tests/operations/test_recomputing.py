"""A lab that version 0.2.0 left with procedures of its own, and a certificate by each.

Each procedure is named after what is special about it. `single-correction` also has an approved,
a submitted and a draft record. The lab has a certificate by each built-in procedure too.
"""

import pytest
from django.core.exceptions import ValidationError
from django.test import Client
from django.urls import reverse

from labcal.certificates import issue
from labcal.certificates.doubts import clear, open_doubts
from labcal.certificates.models import Certificate
from labcal.core.accounts.models import User
from labcal.core.jobs.scheduler import run_if_due
from labcal.operations import recompute
from labcal.operations.auditing import audit
from labcal.operations.schedule import periodic_jobs
from labcal.records.averages.models import Average
from labcal.records.calibrations.models import Calibration
from labcal.records.review import services as review
from labcal.registers.methods.models import MethodVersion
from tests.conftest import ISSUED
from tests.operations.backups.support import lose_the_lab, run
from tests.support import ROOT

CHANGED = {
    # 50.0 - (50.10 + 1.5)
    "single-correction": "gave -0.10 L/min, U = 0.10 L/min; it is now -1.60 L/min",
    # 2 · 1 μmol/mol, where two independent inputs gave 2/√2
    "one-standard-twice": "it is now 100.0 μmol/mol, U = 2.0 μmol/mol",
    # 2 · √(0.001² + (100 · (π/180)²)²/2) = 0.0431, rounded up
    "cosine-error": "U = 0.044 mm",
    "two-bands": "it is now refused",
    "false-unit": "ppt",
}


@pytest.mark.django_db(transaction=True)
@pytest.mark.slow
def test_what_would_now_give_another_number_is_listed(settings, tmp_path, monkeypatch):
    lose_the_lab(settings, tmp_path / "new")
    run("restore", ROOT / "tests" / "examples" / "own-procedures-0.2.0.backup")
    run("confirm_numbers", Certificate.objects.first().number)
    manager, client = User.objects.get(username="manager"), Client()
    client.force_login(manager)
    monkeypatch.setattr(recompute, "_TURN_SECONDS", -1)
    (job,) = (each for each in periodic_jobs() if each.name == recompute.JOB)
    run_if_due(job)
    assert "still to be computed again: 7" in client.get(reverse("recomputed")).text
    for _ in range(8):
        run_if_due(job)

    causes = {
        each.certificate.snapshot.content["procedure"]["id"]: each.cause_en
        for each in open_doubts()
    }
    assert causes.keys() == CHANGED.keys()
    page = client.get(reverse("recomputed")).text
    for name, words in CHANGED.items():
        assert words in causes[name]
        assert f"{name} v1" in page
    assert "one-block" not in page
    assert "its example expects -0.10, and it is now -1.6" in page

    clear(actor=manager, doubt_ids=[each.pk for each in open_doubts()], reason="Done by hand.")
    assert "would now give another number" in client.get("/").text  # the procedures are in use

    under_way = Calibration.objects.filter(method__slug="single-correction")
    approved, submitted = under_way.get(state="approved"), under_way.get(state="submitted")
    issue.issue(approved.certificate.pk)
    assert CHANGED["single-correction"] in approved.certificate.failure_en
    with pytest.raises(ValidationError, match=r"it is now -1\.60"):
        reviewer = User.objects.get(username="reviewer")
        review.check(actor=reviewer, record_id=submitted.pk, snapshot_id=submitted.snapshot_id)

    addresses = [each.get_absolute_url() for each in MethodVersion.objects.all()]
    addresses += [each.get_absolute_url() for each in Certificate.objects.all()]
    addresses += [
        reverse("certificate_trace", args=[each.pk]) for each in Certificate.objects.all()
    ]
    for record in Calibration.objects.exclude(method__slug="remote-sensing"):
        pages = ("calibration_detail", "calibration_history", "calibration_pdf")
        addresses += [reverse(name, args=[record.pk]) for name in pages]
    assert dict.fromkeys(addresses, 200) == {
        each: client.get(each).status_code for each in addresses
    }
    assert audit().fault is None


def test_a_report_whose_uncertainties_were_for_another_unit_is_listed(bench, monkeypatch):
    _right, wrong = bench.average(*ISSUED), bench.average(*ISSUED)
    monkeypatch.setattr(recompute, "_TURN_SECONDS", 600)
    Average.objects.filter(pk=wrong.pk).update(previous={"unit": "mg/m³"})
    recompute.take_turn()
    assert [each.certificate.record_id for each in open_doubts()] == [wrong.pk]
    page = bench.client("manager").get(reverse("recomputed")).text
    assert "entered for values in mg/m³" in page
