from labcal.access.roles import Actor, Program, Role, require_role
from labcal.audit import files, trail
from labcal.methods.models import Method
from labcal.procedures.loading import builtin_sources, parse_procedure


def install_procedure(*, actor: Actor, source: str) -> None:
    """Makes a higher version the one for new records. Earlier files stay, for their records."""
    require_role(actor, [Role.MANAGER])
    procedure = parse_procedure(source)
    with trail.writing():
        method = Method.objects.filter(slug=procedure.id).first() or Method(
            slug=procedure.id, version=0
        )
        if procedure.version > method.version:
            method.version, method.source_id = procedure.version, files.store(source.encode())
            trail.save(actor=actor, instance=method)


def install_builtin_procedures() -> None:
    for source in builtin_sources().values():
        install_procedure(actor=Program("labcal migrate"), source=source)
