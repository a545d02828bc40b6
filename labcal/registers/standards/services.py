from labcal.core.access.roles import REGISTRARS, Actor, require_role
from labcal.core.audit import files, trail
from labcal.procedures.evaluation.standard_file import parse_standard
from labcal.registers.standards.models import StandardCertificate


def save_certificate(
    *,
    actor: Actor,
    certificate: StandardCertificate,
    scan: tuple[str, bytes] | None = None,
    seen: int | None = None,
) -> None:
    require_role(actor, REGISTRARS)
    parse_standard(certificate.number, {"lines": certificate.lines})
    with trail.writing():
        if scan:
            certificate.scan_name, certificate.scan_id = scan[0], files.store(scan[1])
        trail.save(actor=actor, instance=certificate, seen=seen)
