"""Builds the demonstration lab, once."""

import json
import secrets

from django.conf import settings

from labcal.compute.text import bad
from labcal.config.data_folder import private_text
from labcal.core.accounts import services as accounts
from labcal.core.accounts.models import Lab, User
from labcal.core.audit import trail
from labcal.files.documents.renderer import load_weasyprint
from labcal.operations.demo import authorisations, intermediate_checks, orders
from labcal.operations.demo.builder import PROGRAM, Builder, description
from labcal.records.averages import services as averages
from labcal.registers.instruments.models import Customer
from labcal.registers.standards.models import ReferenceStandard


def load() -> list[dict[str, str]]:
    """Builds the lab unless it is there already, and gives its logins."""
    lab = description()
    with trail.writing():  # all or nothing, so that an interrupted first run leaves no half lab
        kept = (Lab, User, Customer, ReferenceStandard)  # registers may be imported before set-up
        if not (built := Lab.current().is_demo) and any(each.objects.exists() for each in kept):
            raise bad(
                "{place}: This database holds a real lab, so the demonstration is not loaded. "
                "Unset LABCAL_DATA_DIR and DATABASE_URL, or point them elsewhere.",
                "{place}：该数据库中是真实实验室的数据，不能载入演示数据。"
                "请取消或更改 LABCAL_DATA_DIR 和 DATABASE_URL。",
                place=settings.DATABASES["default"]["NAME"],
            )
        file = settings.DATA_DIR / "demo-passwords.json"
        forgotten = not file.exists()
        fresh = {user["username"]: "demo-" + secrets.token_hex(4) for user in lab["users"]}
        passwords = json.loads(private_text(file, lambda: json.dumps(fresh)))
        if not built:
            load_weasyprint()
            builder = Builder()
            builder.add_registers(lab, passwords)
            for record in lab["records"]:
                builder.add_record(record, lab[record.get("header", "header")])
            average = builder.add_average(lab["average"])
            averages.submit(
                actor=builder.users["technician"], record_id=average.pk, revision=average.revision
            )
            for step in ("check", "approve", "issue"):
                builder.review(average, step)
            for part in (intermediate_checks, authorisations, orders):
                part.add(builder)
        elif forgotten:
            for user in User.objects.filter(username__in=passwords):
                accounts.set_password(actor=PROGRAM, user=user, password=passwords[user.username])
    return [
        {
            "role": user["role"],
            "username": user["username"],
            "password": passwords[user["username"]],
        }
        for user in lab["users"]
    ]
