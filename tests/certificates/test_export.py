import csv
import hashlib
import io

import pytest
from django.core.management import call_command

from labcal.certificates.models import Certificate
from labcal.compute.text import InputError
from labcal.core.accounts.models import Lab
from labcal.core.audit import files
from tests.conftest import ISSUED

pytestmark = pytest.mark.usefixtures("quick_pdf")


def export(folder):
    call_command("export", folder, stdout=io.StringIO())
    return list(csv.DictReader(io.StringIO((folder / "index.csv").read_text("utf-8-sig"))))


def test_every_issued_pdf_is_written_with_its_status(bench, tmp_path):
    bench.record(*ISSUED, "amend", *ISSUED)
    bench.record(*ISSUED[:3])
    assert len(export(tmp_path / "a" / "b")) == 2
    bench.record(*ISSUED, "withdraw")
    rows = export(folder := tmp_path / "a" / "b")
    assert [row["status"] for row in rows] == ["superseded", "valid", "withdrawn"]
    assert rows[1]["replaces"] == rows[0]["number"]
    assert {path.name for path in folder.iterdir()} == {"index.csv", *(r["file"] for r in rows)}
    for row in rows:
        written = (folder / row["file"]).read_bytes()
        assert written == files.load(Certificate.objects.get(number=row["number"]).pdf_id)
        assert hashlib.sha256(written).hexdigest() == row["sha256"]


def test_numbers_make_names_that_differ_and_stay_in_the_folder(bench, tmp_path):
    Lab.objects.update(number_pattern="../A/{number}")
    for _ in range(2):
        bench.record(*ISSUED)
    Certificate.objects.filter(serial=2).update(number="_a:1")
    names = [row["file"] for row in export(tmp_path / "out")]
    assert names[0] == "_A_1.pdf"
    assert len({name.lower() for name in names}) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_another_file_is_never_overwritten(bench, tmp_path):
    path = tmp_path / f"{bench.record(*ISSUED).certificate.number}.pdf"
    path.write_bytes(b"mine")
    with pytest.raises(InputError, match="is there already"):
        export(tmp_path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"mine"]
    with pytest.raises(InputError, match="cannot be written"):
        export(path)
