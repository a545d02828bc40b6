"""Adds this release's backup: `python -m tests.operations.backups.releases.make VERSION`.

Never make an earlier one again. Its key passphrase and its users' passwords are forgotten.
"""

import json
import os
import secrets
import sys
import tempfile
from pathlib import Path

import django


def make(path):
    from django.core.management import call_command

    from labcal.certificates.models import Certificate
    from labcal.operations.demo import builder as demo
    from labcal.records.averages.services import submit
    from tests.operations.backups import daily_work

    call_command("migrate", verbosity=0)
    lab, builder = demo.description(), demo.Builder()
    builder.add_registers(lab, {user["username"]: secrets.token_hex() for user in lab["users"]})
    approved = ["submit", "check", "approve"]
    facts = {"instrument": "DEMO-A001", "day": 0, "readings": "fluoride-annexes.json"}
    builder.add_record(facts | {"steps": [*approved, "issue"]}, lab["header"])
    average = builder.add_average(lab["average"])
    submit(actor=builder.users["technician"], record_id=average.pk, revision=average.revision)
    for step in ("check", "approve", "issue"):
        builder.review(average, step)
    builder.add_record(facts | {"steps": approved}, lab["header"])
    daily_work.add(builder)
    call_command("backup", path)
    last = Certificate.objects.order_by("pk").last()
    expected = {
        "pdfs": dict(Certificate.objects.order_by("pk").values_list("number", "pdf")),
        "day": last.issued_on.isoformat(),
        "last": last.number,
        "next": f"{last.number[:-1]}5",  # there are four
        "daily_work": daily_work.facts(),
    }
    path.with_suffix(".json").write_text(json.dumps(expected, indent=2) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in [n for n in os.environ if n.startswith(("LABCAL_", "DATABASE_", "REDIS_"))]:
            del os.environ[name]
        os.environ.update(LABCAL_DATA_DIR=folder, DJANGO_SETTINGS_MODULE="labcal.config.settings")
        django.setup()
        make(Path(__file__).with_name(f"{sys.argv[1]}.backup"))
