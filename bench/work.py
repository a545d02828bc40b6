"""Run in a demonstration lab's environment: sets work out, or says what became of it, as JSON."""

import json
import sys
from typing import Any

import django


def _builder() -> Any:
    from labcal.core.accounts.models import User
    from labcal.operations.demo.builder import Builder
    from labcal.registers.instruments.models import Instrument
    from labcal.registers.standards.models import ReferenceStandard

    builder = Builder()
    builder.users = User.objects.in_bulk(field_name="username")
    builder.instruments = {each.serial: each for each in Instrument.objects.all()}
    builder.standards = {each.serial: each for each in ReferenceStandard.objects.all()}
    return builder


def _records(builder: Any, count: int, *steps: str) -> list[Any]:
    from labcal.operations.demo.builder import description

    facts = {"instrument": "DEMO-A001", "day": 0, "readings": "fluoride-full.json", "steps": steps}
    header = description()["header"]
    return [builder.add_record(facts, header) for _ in range(count)]


def _session(user: Any) -> str:
    """Signing in is limited by address, and all of these come from one."""
    from django.test import Client

    client = Client()
    client.force_login(user)
    return client.cookies["sessionid"].value


def drafts(count: int) -> list[dict[str, Any]]:
    """A technician for each, signed in."""
    from labcal.core.accounts.models import User
    from labcal.core.audit import trail

    builder, made = _builder(), []
    for number in range(count):
        user = User(username=f"demo-typist-{number}", name=f"演示 {number}", is_technician=True)
        user.set_unusable_password()
        trail.save(actor=builder.users["manager"], instance=user)
        builder.users["technician"] = user
        made.append({"record": _records(builder, 1)[0].pk, "session": _session(user)})
    return made


def checked(count: int) -> dict[str, Any]:
    builder = _builder()
    records = [(each.pk, each.snapshot_id) for each in _records(builder, count, "submit", "check")]
    return {"records": records, "session": _session(builder.users["signatory"])}


def queued(count: int) -> None:
    """With any other approval that has no PDF yet."""
    from labcal.certificates.approval import queue_rendering
    from labcal.certificates.models import Certificate

    _records(_builder(), count, "submit", "check", "approve")
    for certificate in Certificate.objects.filter(record__state="approved").order_by("pk"):
        queue_rendering(certificate)


def stored(*records: int) -> list[dict[str, Any]]:
    """Each one's state, its cells, and every text that the trail says was entered."""
    from labcal.core.audit import trail
    from labcal.records.calibrations.models import Calibration

    return [
        {
            "state": record.state,
            "cells": record.texts(),
            "logged": [
                after
                for entry in trail.entries_about(record).filter(action="record.entered")
                for _before, after in entry.content["changes"].values()
            ],
        }
        for record in map(Calibration.objects.in_bulk(records).__getitem__, records)
    ]


if __name__ == "__main__":
    django.setup()
    work: Any = {each.__name__: each for each in (drafts, checked, queued, stored)}[sys.argv[1]]
    print(json.dumps(work(*map(int, sys.argv[2:]))))
