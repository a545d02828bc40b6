"""A register's export imports unchanged into its own lab, and makes its equal in an empty one."""

import json

import pytest
from django.urls import reverse

from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.records.averages.models import Station
from labcal.records.calibrations.models import Study
from labcal.registers.instruments.models import Customer, Instrument, InstrumentModel
from labcal.registers.standards.models import ReferenceStandard, StandardCertificate
from tests.desk.importing.support import counts, load

AWKWARD = ["=1+1", "+86 10", "-5", "@a", "'a", "'=a", "a'", "a;=b", '"a", b', "'12", "2.00E+05"]
AWKWARD += ["00731", "2E05", "1-2", "合计", '="7"']
LINES = [
    {"quantity": "opacity", "transmittance": "69.6 %", "U_percent": "0.5", "k": "2"},
    {"quantity": "opacity", "range": ["0 %", "100 %"], "mpe": "5 %", "mpe_percent": "1"},
    {"quantity": "opacity", "value": "30.0 %", "mpe_percent": "2", "drift": "0.1 %"},
    {"quantity": "time", "mpe": "0.5 s/d", "resolution": "0.01 s", "correction": "-0.02 s"},
    {
        "quantity": "flow",
        "range": ["500 mL/min", "10 L/min"],
        "class": "1.0",
        "drift_percent": "0.1",
    },
    {
        "quantity": "flow",
        "range": ["10 L/min", "90 L/min"],
        "U": "0.1 L/min",
        "U_percent": "1",
        "k": "2.1",
    },
    {"quantity": "?", "range": ["20 {HRC}", "70 {HRC}"], "mpe": "1 {HRC}"},
    {"id": "CH1", "quantity": "temperature", "range": ["0 °C", "50 °C"], "mpe": "0.5 °C"},
    {"id": "20*", "quantity": "temperature", "range": ["0 °C", "50 °C"], "mpe": "0.5 °C"},
]


def registers():
    def rows(model, *more):
        own = [f.name for f in model._meta.fields if not f.primary_key and not f.is_relation]
        return sorted(repr(row).replace("\\r\\n", "\\n") for row in rounded(model, [*own, *more]))

    def rounded(model, names):
        for row in model.objects.values(*names):
            yield row | (
                {"lines": [sorted_keys(line) for line in row["lines"]]} if "lines" in row else {}
            )

    return {
        "customers": rows(Customer),
        "models": rows(InstrumentModel, "method"),
        "instruments": rows(Instrument, "customer__name", "model__designation"),
        "standards": rows(ReferenceStandard),
        "certificates": rows(StandardCertificate, "standard__serial"),
    }


def sorted_keys(line):
    return json.dumps(line, sort_keys=True)


@pytest.mark.parametrize("language", ["en", "zh-hans"])
@pytest.mark.parametrize("ending", ["xlsx", "csv"])
def test_round_trip(bench, language, ending):
    for text in AWKWARD:
        notes = f"{text}\r\n\r\n{text}\tend"
        customer = Customer.objects.create(name=text, phone=text, notes=notes)
        model = InstrumentModel.objects.create(name=text, manufacturer=text, designation=text)
        Instrument.objects.create(customer=customer, model=model, serial=text, notes=notes)
        standard = ReferenceStandard.objects.create(name=text, serial=text, notes=notes)
    StandardCertificate.objects.create(
        standard=standard,
        number="007",
        issuer="=院",
        valid_from="2020-01-01",
        valid_until="2020-12-31",
        is_withdrawn=True,
        lines=LINES,
    )
    client, files = bench.client("manager"), {}
    sizes = {"customers": Customer, "instruments": Instrument, "standards": ReferenceStandard}
    sizes = {kind: model.objects.count() for kind, model in sizes.items()}
    for kind in sizes:
        address = reverse(f"{kind[:-1]}_list")
        response = client.get(address, {"export": ending}, headers={"accept-language": language})
        files[kind] = b"".join(response.streaming_content)
    before, head = registers(), trail.head()
    for kind, content in files.items():
        said = load(kind, content)
        assert (counts(said), said["ignored_columns"]) == ((0, 0, sizes[kind]), [])
    assert trail.head() == head

    empty_the_registers()
    for kind, content in files.items():
        assert counts(load(kind, content)) == (sizes[kind], 0, 0)
    assert registers() == before


def empty_the_registers():
    User.objects.exclude(customer=None).update(customer=None, is_reviewer=True)
    for model in (
        Study,
        Station,
        Instrument,
        InstrumentModel,
        Customer,
        StandardCertificate,
        ReferenceStandard,
    ):
        model.objects.all().delete()
