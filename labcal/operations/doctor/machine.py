"""The libraries, the fonts and the disk."""

import platform
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from django.conf import settings

from labcal.files.documents import fonts
from labcal.files.documents.renderer import load_weasyprint, render_pdf
from labcal.operations.doctor.findings import FAIL, OK, WARN, Diagnosis

_LITTLE_MB, _TOO_LITTLE_MB = 2000, 200
_SAMPLE = "校准证书 Calibration Сертификат ±0.5 ℃ ×10⁻⁶ CO₂"
_TRY_POLARS = "import polars; assert polars.read_csv(b'a\\n1\\n2\\n')['a'].sum() == 3"


def _polars_fault() -> Diagnosis | None:
    """In a process of its own, which a processor that lacks an instruction ends outright."""
    # It may only warn of such a processor, and then fail on a real file.
    command = [sys.executable, "-P", "-W", "error::RuntimeWarning", "-c", _TRY_POLARS]
    if not subprocess.run(command, capture_output=True).returncode:
        return None
    return Diagnosis(
        FAIL,
        "polars does not run, so no station's export can be read. Its usual build needs a "
        "processor with AVX2, which a virtual machine may hide. Without that, run: "
        'pip install "polars[rtcompat]"',
    )


def libraries() -> Diagnosis:
    load_weasyprint()
    from weasyprint.text.ffi import harfbuzz_subset, pango

    try:
        import labcal.files.documents.dcc
        import labcal.files.documents.seal  # noqa: F401
    except ImportError as error:
        return Diagnosis(FAIL, f"{error}. Install labcal again.")
    if fault := _polars_fault():
        return fault
    if not harfbuzz_subset:
        return Diagnosis(
            WARN,
            "HarfBuzz's subsetter is missing, so each PDF takes many seconds. "
            "On Debian: sudo apt-get install libharfbuzz-subset0",
        )
    versions = [f"{name} {metadata.version(name)}" for name in ("Django", "WeasyPrint", "pyHanko")]
    major, minor = divmod(pango.pango_version() // 100, 100)
    return Diagnosis(
        OK, ", ".join([f"Python {platform.python_version()}", *versions, f"Pango {major}.{minor}"])
    )


def printing() -> Diagnosis:
    render_pdf(f"<p>{_SAMPLE}</p>")
    return Diagnosis(
        OK, f"A test page prints. The fonts hold {len(fonts.printable()):,} characters."
    )


def disk() -> Diagnosis:
    """A render needs the temporary folder. PostgreSQL's own disk cannot be seen from here."""
    free = {}
    for folder in (Path(settings.DATA_DIR), Path(tempfile.gettempdir())):
        try:
            with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
                file.write(bytes(4096))
        except OSError as error:
            return Diagnosis(FAIL, f"{folder} cannot be written: {error.strerror}.")
        free[folder] = shutil.disk_usage(folder).free // 10**6
    folder = min(free, key=free.__getitem__)
    said = f"{free[folder]:,} MB are free for {folder}."
    if free[folder] >= _LITTLE_MB:
        return Diagnosis(OK, said)
    return Diagnosis(FAIL if free[folder] < _TOO_LITTLE_MB else WARN, f"{said} Make room.")
