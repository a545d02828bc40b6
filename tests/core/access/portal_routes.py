"""The routes of the portal, the outbox and invitations, in the form that test_routes.py takes."""

from labcal.certificates.models import Certificate
from labcal.core.audit import files
from labcal.core.invitations.services import renew
from labcal.core.mail.models import Message
from tests.conftest import ISSUED

OWNER, CUSTOMERS = {"customer"}, {"customer", "customer2"}
MANAGER, REGISTRARS = {"manager"}, {"manager", "technician"}
ANYONE = {*CUSTOMERS, *REGISTRARS, "reviewer", "signatory", None}

PAGES = {
    "portal_document": ("certificate", OWNER),
    "portal_dcc": ("certificate_with_a_dcc", OWNER),
    "portal_zip": ("", CUSTOMERS),
    "portal_instruments": ("", CUSTOMERS),
    "portal_instrument": ("instrument", OWNER),
    "outbox": ("", MANAGER),
    "password_reset": ("", ANYONE),
    "user_invite": ("", MANAGER),
    "customer_invite": ("customer", REGISTRARS),
    "user_address": ("user", REGISTRARS),
    "link_detail": ("link", REGISTRARS),
}
STEPS = {
    "outbox_retry": ("message", MANAGER),
    "outbox_settle": ("message", {"manager", "signatory"}),
    "outbox_retry_all": ("", MANAGER),
    "link_renew": ("user", REGISTRARS),
    "link_cancel": ("user", REGISTRARS),
}
CLOSED = {"set_password"}
KINDS = ("certificate_with_a_dcc", "message", "link")


def arguments(bench, kind):
    if kind == "link":
        return [renew(actor=bench.manager, user_id=bench.users["customer"].pk).pk]
    certificate = bench.record(*ISSUED).certificate
    if kind == "message":
        about = {"kind": "issued", "about_id": certificate.pk, "user": bench.users["customer"]}
        return [Message.objects.get_or_create(**about, defaults={"state": "failed"})[0].pk]
    if not certificate.dcc_id:
        Certificate.objects.filter(pk=certificate.pk).update(dcc=files.store(b"<dcc/>"))
    return [certificate.pk]
