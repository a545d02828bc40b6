"""The services that labcal talks to."""

from django.conf import settings
from django.db import connection

from labcal.core.audit import trigrams
from labcal.core.jobs import queue
from labcal.core.mail import smtp
from labcal.core.sealing.models import SealSettings
from labcal.core.sealing.services import time_stamp_service
from labcal.operations import health
from labcal.operations.doctor import findings
from labcal.operations.doctor.findings import FAIL, OK, WARN, Diagnosis, SkippedError

_PING_SECONDS = 3


def database() -> Diagnosis:
    findings.require_database()
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT sqlite_version(), count(*) FROM sqlite_master")
            return Diagnosis(OK, f"SQLite {cursor.fetchone()[0]}, in {settings.DATA_DIR}")
        names = ("server_version", "server_encoding", "fsync", "synchronous_commit")
        cursor.execute("SELECT " + ", ".join(["current_setting(%s)"] * len(names)), names)
        version, encoding, *durability = cursor.fetchone()
    if encoding != "UTF8":
        return Diagnosis(FAIL, f"The database's encoding is {encoding}. Create it as UTF8.")
    if "off" in durability:
        return Diagnosis(
            WARN, "fsync or synchronous_commit is off: a crash can lose saved readings."
        )
    if not findings.unapplied() and trigrams.missing():
        return Diagnosis(
            WARN,
            "A search reads whole tables. Have an administrator run CREATE EXTENSION pg_trgm, "
            "and then run “labcal index_search”.",
        )
    if not findings.unapplied() and not trigrams.indexes_chinese():
        return Diagnosis(WARN, "This locale indexes no Chinese. Create the database with C.UTF-8.")
    return Diagnosis(OK, f"PostgreSQL {version}")


def migrations() -> Diagnosis:
    if count := findings.unapplied():
        return Diagnosis(FAIL, f"{count} are not applied. Run “labcal migrate”.")
    return Diagnosis(OK, "All are applied.")


def _require_redis() -> None:
    if not settings.REDIS_URL:
        raise SkippedError("REDIS_URL is not set, so “labcal serve” does the work itself.")


def redis() -> Diagnosis:
    _require_redis()
    try:
        return Diagnosis(OK, f"It answers, and {queue.length()} tasks wait.")
    except OSError as error:
        return Diagnosis(FAIL, f"It does not answer: {error} Start it, or mend REDIS_URL.")


def worker() -> Diagnosis:
    _require_redis()
    if not (live := queue.live_workers(_PING_SECONDS)):
        return Diagnosis(FAIL, "No worker answers, so nothing is issued. Run “labcal worker”.")
    findings.require_tables()
    if health.worker_differs():
        return Diagnosis(
            FAIL,
            "A worker has another secret key, LABCAL_PUBLIC_URL or mail server than this process. "
            "Give all of them one LABCAL_DATA_DIR and the same settings.",
        )
    return Diagnosis(OK, ", ".join(live))


def mail() -> Diagnosis:
    if not (server := settings.MAIL_SERVER):
        raise SkippedError("LABCAL_SMTP_URL is not set, so no mail is sent.")
    try:
        with smtp.session(server):
            return Diagnosis(OK, f"{server.host} answers.")
    except OSError as error:
        return Diagnosis(FAIL, f"{server.host}: {smtp.cause_of(error)}. Check LABCAL_SMTP_URL.")


def time_stamps() -> Diagnosis:
    findings.require_tables()
    if not (url := SealSettings.current().time_stamp_url):
        raise SkippedError("No time-stamp service is named.")
    from labcal.files.documents.seal import try_service

    try_service(time_stamp_service(url))
    return Diagnosis(OK, f"{url} answers.")
