"""Builds the demonstration lab from `fixtures/demo-lab.toml`, through the real services."""

import json
import secrets
import tomllib
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from django.conf import settings

from labcal.access.roles import Program
from labcal.accounts import services as accounts
from labcal.accounts.models import Lab, User
from labcal.audit import trail
from labcal.averages import services as averages
from labcal.averages.models import Average, Station
from labcal.calibrations import services as calibrations
from labcal.calibrations.entering import enter_texts
from labcal.calibrations.models import Calibration, Study
from labcal.certificates import approval, issuing
from labcal.compute.text import bad
from labcal.config.data_folder import private_text
from labcal.documents.renderer import load_weasyprint
from labcal.instruments.models import Customer, Instrument, InstrumentModel
from labcal.methods.models import Capability, Method
from labcal.operations import demo_batches, demo_checks, demo_orders
from labcal.procedures import builtin_procedure, keys, parse_record
from labcal.procedures.typed import typed_measurements
from labcal.review import services as review
from labcal.review.models import Record
from labcal.standards.models import ReferenceStandard, StandardCertificate
from labcal.standards.services import save_certificate

_FIXTURES = settings.PACKAGE_DIR / "fixtures"
_PROGRAM = Program("labcal demo")


def description() -> dict[str, Any]:
    return tomllib.loads((_FIXTURES / "demo-lab.toml").read_text("utf-8"))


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
            for part in (demo_checks, demo_batches, demo_orders):
                part.add(builder)
        elif forgotten:
            for user in User.objects.filter(username__in=passwords):
                accounts.set_password(actor=_PROGRAM, user=user, password=passwords[user.username])
    return [
        {
            "role": user["role"],
            "username": user["username"],
            "password": passwords[user["username"]],
        }
        for user in lab["users"]
    ]


def readings_of(name: str) -> dict[str, str]:
    """A record file's readings, by the cells that a technician would type them in."""
    data = json.loads((_FIXTURES / name).read_text("utf-8"))
    procedure = builtin_procedure(data["procedure"])
    return typed_measurements(procedure, parse_record(procedure, data))


class Builder:
    def __init__(self) -> None:
        self.users: dict[str, User] = {}
        self.instruments: dict[str, Instrument] = {}
        self.standards: dict[str, ReferenceStandard] = {}

    def _day(self, offset: int) -> Any:
        return Lab.current().today() + timedelta(days=offset)

    def _add(self, row: Any) -> Any:
        trail.save(actor=_PROGRAM, instance=row)
        return row

    def add_registers(self, lab: Mapping[str, Any], passwords: Mapping[str, str]) -> None:
        accounts.save_lab(actor=_PROGRAM, lab=Lab(pk=1, is_demo=True, **lab["lab"]))
        customers = {key: self._add(Customer(**facts)) for key, facts in lab["customers"].items()}
        for facts in lab["users"]:
            user = User(**{k: v for k, v in facts.items() if k not in ("role", "customer")})
            if "customer" in facts:
                user.customer = customers[facts["customer"]]
            else:
                setattr(user, f"is_{facts['role']}", True)
            accounts.save_user(actor=_PROGRAM, user=user, password=passwords[user.username])
            self.users[user.username] = user
        methods = Method.objects.in_bulk(field_name="slug")
        models = {
            key: self._add(InstrumentModel(**facts | {"method": methods[facts["method"]]}))
            for key, facts in lab["models"].items()
        }
        for serial, facts in lab["instruments"].items():
            owner, model = customers[facts["customer"]], models[facts["model"]]
            self.instruments[serial] = self._add(
                Instrument(customer=owner, model=model, serial=serial)
            )
        self.station = self._add(Station(customer=customers["a"], **lab["station"]))
        for facts in lab["studies"]:
            dated = {"model": models[facts["model"]], "made_on": self._day(facts["made_on"])}
            self._add(Study(method=models[facts["model"]].method, **facts | dated))
        for facts in lab["capabilities"]:
            self._add(Capability(**facts | {"method": methods[facts["method"]]}))
        for serial, facts in lab["standards"].items():
            self._add_standard(serial, facts, lab)

    def _add_standard(self, serial: str, facts: Mapping[str, Any], lab: Mapping[str, Any]) -> None:
        standard = ReferenceStandard(serial=serial, name=facts["name"], name_en=facts["name_en"])
        self.standards[serial] = self._add(standard)
        for count, start in enumerate(facts["certified"], 1):
            certificate = StandardCertificate(
                standard=standard,
                number=f"{serial}-C{count}",
                issuer=lab["issuer"],
                issuer_en=lab["issuer_en"],
                valid_from=self._day(start),
                valid_until=self._day(start + 364),
                lines=facts["lines"],
            )
            save_certificate(actor=_PROGRAM, certificate=certificate)

    def add_record(self, facts: Mapping[str, Any], header: Mapping[str, str]) -> Calibration:
        technician = self.users["technician"]
        record = calibrations.begin(
            actor=technician, instrument=self.instruments[facts["instrument"]]
        )
        texts = {
            **header,
            keys.CALIBRATED_ON: self._day(facts["day"]).isoformat(),
            keys.RECEIVED_ON: self._day(facts["day"] - 2).isoformat(),
            **({keys.DATE_REASON: "Demonstration data."} if facts["day"] else {}),
            **(readings_of(facts["readings"]) if "readings" in facts else {}),
            **facts.get("entries", {}),
        }
        texts |= {
            k: str(self.standards[v].pk) for k, v in texts.items() if k.startswith(keys.role(""))
        }
        enter_texts(actor=technician, record_id=record.pk, texts=texts)
        for step in facts["steps"]:
            record = self.take(record, step, facts.get("reason", ""), facts.get("amended", {}))
        return record

    def add_average(self, facts: Mapping[str, Any]) -> Average:
        technician, name = self.users["technician"], facts["file"]
        upload = (name, (_FIXTURES / name).read_bytes())
        average = averages.begin(actor=technician, station=self.station, upload=upload)
        checks = json.loads((_FIXTURES / facts["checks"]).read_bytes())["random"]["checks"]
        rows = "".join("{date},{zero},{slope}\n".format_map(check) for check in checks)
        averages.change(
            actor=technician,
            record_id=average.pk,
            revision=average.revision,
            typed=average.entries | facts["entries"],
            checks=("checks-january.csv", f"date,zero,slope\n{rows}".encode()),
        )
        average.refresh_from_db()
        return average

    def take(
        self, record: Calibration, step: str, reason: str = "", amended: Mapping[str, str] = {}
    ) -> Calibration:
        record.refresh_from_db()
        technician = self.users["technician"]
        if step == "submit":
            calibrations.submit(actor=technician, record_id=record.pk, revision=record.revision)
        elif step == "amend":
            record = calibrations.amend(actor=technician, record_id=record.pk, reason=reason)
            enter_texts(actor=technician, record_id=record.pk, texts=dict(amended))
        else:
            self.review(record, step, reason)
        record.refresh_from_db()
        return record

    def review(self, record: Record, step: str, reason: str = "") -> None:
        """The steps that every kind of record shares."""
        record.refresh_from_db()
        technician, reviewer, signatory = (
            self.users[r] for r in ("technician", "reviewer", "signatory")
        )
        pk, snapshot = record.pk, record.snapshot_id or 0
        match step:
            case "cancel":
                review.cancel(actor=technician, record_id=pk, reason=reason)
            case "return":
                review.send_back(actor=reviewer, record_id=pk, snapshot_id=snapshot, comment=reason)
            case "check":
                review.check(actor=reviewer, record_id=pk, snapshot_id=snapshot)
            case "approve":
                approval.approve(actor=signatory, record_id=pk, snapshot_id=snapshot)
            case "issue":
                issuing.issue(record.certificate.pk)
            case "withdraw":
                approval.withdraw(actor=signatory, record_id=pk, reason=reason)
            case _:
                raise ValueError(step)
