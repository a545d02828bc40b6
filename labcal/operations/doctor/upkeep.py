"""The seal's key, and whether the periodic jobs run."""

from django.conf import settings

from labcal.certificates.numbers import is_held
from labcal.core.jobs.models import Run
from labcal.core.sealing import keyring
from labcal.core.sealing.models import Seal
from labcal.operations import health
from labcal.operations.doctor.findings import (
    FAIL,
    OK,
    WARN,
    Diagnosis,
    SkippedError,
    require_tables,
)


def key() -> Diagnosis:
    require_tables()
    if not (seal := Seal.objects.first()):
        raise SkippedError("The first start makes one.")
    keyring.key_of(seal).require_in_date()
    said = f"“{seal}” is valid until {seal.valid_until:%Y-%m-%d}."
    return Diagnosis(WARN, f"{said} Load another.") if seal.expires_soon else Diagnosis(OK, said)


def scheduler() -> Diagnosis:
    require_tables()
    if health.scheduler_runs():
        return Diagnosis(OK, "The periodic jobs run.")
    if settings.REDIS_URL:
        return Diagnosis(
            FAIL, "None is running, so lost work is not resumed. Run “labcal scheduler”."
        )
    return Diagnosis(WARN, "The periodic jobs run only while “labcal serve” does, and it is not.")


def _last(name: str) -> Diagnosis:
    require_tables()
    run = Run.objects.filter(name=name).first()
    if run and run.failed:
        return Diagnosis(FAIL, f"The last one failed: {run.detail}")
    if not run or not run.succeeded_at:
        return Diagnosis(WARN, f"There has been none. Run “labcal {name}”.")
    said = f"The last one was on {run.succeeded_at:%Y-%m-%d %H:%M} UTC."
    return (
        Diagnosis(WARN, f"{said} Run another.") if health.is_overdue(run) else Diagnosis(OK, said)
    )


def backup() -> Diagnosis:
    require_tables()
    if is_held():
        return Diagnosis(
            WARN, "The lab was restored. Nothing is issued until “labcal confirm_numbers”."
        )
    return _last("backup")


def audit() -> Diagnosis:
    return _last("audit")
