import io
import subprocess

from PIL import Image

from labcal.core.audit import files
from tests.conftest import ISSUED


def issued(bench, *steps, **options):
    """A certificate, and its PDF."""
    certificate = bench.record(*ISSUED, *steps, **options).certificate
    return certificate, files.load(certificate.pdf_id)


def pdfsig(pdf, folder):
    """What poppler says of the seal."""
    (folder / "checked.pdf").write_bytes(pdf)
    command = ["pdfsig", "-nocert", "-no-ocsp", str(folder / "checked.pdf")]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60).stdout


def assert_valid(pdf, folder):
    said = pdfsig(pdf, folder)
    for line in ("Signature is Valid.", "Total document signed", "ETSI.CAdES.detached"):
        assert line in said
    return said


def png(colour, size=(300, 100)):
    file = io.BytesIO()
    Image.new("RGBA", size, colour).save(file, "PNG")
    return file.getvalue()
