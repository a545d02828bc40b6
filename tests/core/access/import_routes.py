"""The routes of importing, in the form that test_routes.py takes."""

import io

from labcal.desk.importing import uploads

REGISTRARS = {"technician", "manager"}
PAGES = {
    "import_start": ("", REGISTRARS),
    "import_template": ("", REGISTRARS),
    "import_detail": ("upload", REGISTRARS),
    "import_mapping": ("upload", REGISTRARS),
    "import_progress": ("upload", REGISTRARS),
}
STEPS = {"import_confirm": ("upload", REGISTRARS)}
KINDS = ("upload",)


def arguments(bench, kind):
    content = b"Customer,Address\nExample Ltd,1 Example Road\n"
    upload = uploads.begin(
        actor=bench.technician, kind="customers", name="a.csv", file=io.BytesIO(content)
    )
    return [upload.pk]
