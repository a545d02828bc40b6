from typing import Any

from django.db import migrations

from labcal.core.access.roles import Program
from labcal.core.audit import registers, trail


def log_addresses(apps: Any, editor: Any) -> None:
    """An address that the trail never had is entered as it stands, and compared from now on."""
    with trail.writing():
        for each in registers.mismatches(apps.get_model("accounts", "User")):
            change = each.changes.get("email")
            if each.event == "changed" and change and change[0] is None:
                trail.log(
                    actor=Program("labcal migrate"),
                    action="user.upgraded",
                    subject=each.row,
                    changes={"email": change},
                    reason="This address was set outside labcal.",
                )


class Migration(migrations.Migration):
    dependencies = [("accounts", "0003_mark_from"), ("audit", "0004_trigrams")]
    operations = [migrations.RunPython(log_addresses, migrations.RunPython.noop)]
