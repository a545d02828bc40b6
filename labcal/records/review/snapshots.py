"""What the snapshots of every kind of record share."""

from collections.abc import Mapping
from typing import Any

from labcal import __version__
from labcal.core.accounts.countries import country_of
from labcal.core.accounts.models import Lab
from labcal.records.review.models import Record, Snapshot
from labcal.registers.instruments.models import Customer


def attachments_of(record: Record) -> list[dict[str, Any]]:
    attached = record.attachments.filter(is_removed=False)
    return [{"id": each.pk, "name": each.name, "sha256": each.file_id} for each in attached]


def shared_content(record: Record, lab: Lab, customer: Customer) -> dict[str, Any]:
    original = record.replaces
    return {
        "format": 1,
        "kind": record.kind,
        "software": __version__,
        "number": record.number,
        "lab": {
            "name": lab.name.as_json(),
            "address": lab.address.as_json(),
            "country": country_of(lab.time_zone),
            "phone": lab.phone,
            "email": lab.email,
            "logo": lab.logo_id,
            "mark": lab.mark_id,
            "demo": lab.is_demo,
        },
        "customer": {
            "id": customer.pk,
            "name": customer.names.as_json(),
            "address": customer.addresses.as_json(),
        },
        "attachments": attachments_of(record),
        "replaces": original
        and {"number": original.certificate.number, "reason": record.amendment_reason},
    }


def baseline_of(record: Record) -> Mapping[str, Any] | None:
    """The snapshot that a returned record, or an amendment, is compared with."""
    snapshot_id = record.snapshot_id
    if not snapshot_id and record.replaces:
        snapshot_id = record.replaces.snapshot_id
    return Snapshot.objects.get(pk=snapshot_id).content if snapshot_id else None
