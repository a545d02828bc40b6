from labcal.core.audit import trail
from labcal.registers.instruments.models import Customer
from labcal.registers.standards.models import StandardCertificate

LINE = {"quantity": "temperature", "range": ["0 °C", "50 °C"], "U": "0.10 °C", "k": 2}
CERTIFICATE = {
    "number": "C1",
    "issuer": "I",
    "valid_from": "2001-01-01",
    "valid_until": "2999-01-01",
}


def test_a_change_keeps_what_it_does_not_name_and_the_trail_names_the_user(bench, api):
    made = api.ok("POST", "/customers", {"name": " 甲 ", "address": "A", "phone": "1"})
    changed = api.ok("PATCH", f"/customers/{made['id']}", {"contact": "<b>", "phone": ""})
    assert changed == made | {"contact": "<b>", "phone": ""} and made["name"] == "甲"
    entries = trail.entries_about(Customer.objects.get(name="甲"))
    assert [(each.action, each.actor_id) for each in entries] == [
        ("customer.created", bench.technician.pk),
        ("customer.changed", bench.technician.pk),
    ]
    assert entries[1].content["changes"] == {"contact": ["", "<b>"], "phone": ["1", ""]}


def test_an_empty_change_changes_nothing(api):
    paths = "customers instrument-models instruments standards standard-certificates stations"
    for path in paths.split():
        for row in api.get(f"/{path}")["items"]:
            assert api.ok("PATCH", f"/{path}/{row['id']}", {}) == row


def test_a_row_that_is_there_already_names_a_field(api):
    for path, field, more in (
        ("/customers", "name", ["address"]),
        ("/instrument-models", "designation", ["manufacturer", "procedure"]),
        ("/instruments", "serial", ["customer", "model"]),
        ("/standards", "serial", ["name"]),
        ("/stations", "name", ["customer", "measurand"]),
        ("/standard-certificates", "number", ["standard", "lines", *CERTIFICATE]),
    ):
        row = api.get(path)["items"][0]
        assert list(api.refused("POST", path, {key: row[key] for key in (field, *more)})) == [field]


def test_a_model_meets_the_rules_of_its_form(api):
    (procedure,) = api.ids("/procedures?identifier=fluoride-sampler")
    new = f'{{"procedure": {procedure}, "manufacturer": "M", "designation": "D", %s}}'
    stated = '"range_low": 10.0, "range_high": "６０", "range_unit": "%s"'
    assert list(api.refused("POST", "/instrument-models", new % (stated % "kPa"))) == ["range_unit"]
    made = api.ok("POST", "/instrument-models", new % (stated % "L/min"))
    assert (made["range_low"], made["range_high"]) == ("10.0", "60")
    assert made["name"] == "环境空气氟化物采样器"
    path = f"/instrument-models/{made['id']}"
    assert list(api.refused("PATCH", path, {"procedure": 99999})) == ["procedure"]


def test_a_standard_gets_a_certificate_and_loses_it(api):
    standard = api.ok("POST", "/standards", {"name": "T", "serial": "T9"})
    assert standard["fault"]["en"] == "It has no certificate."
    new = CERTIFICATE | {"standard": standard["id"], "lines": [LINE]}
    made, path = api.ok("POST", "/standard-certificates", new), f"/standards/{standard['id']}"
    assert StandardCertificate.objects.get(pk=made["id"]).lines == [LINE | {"k": "2"}]
    assert api.get(path) == standard | {
        "certificate": made["id"],
        "valid_until": "2999-01-01",
        "fault": None,
    }
    own = f"/standard-certificates/{made['id']}"
    assert list(api.refused("PATCH", own, {"standard": 1})) == ["standard"]
    assert api.ok("PATCH", own, {"is_withdrawn": True}) == made | {"is_withdrawn": True}
    assert api.get(path) == standard
    assert (
        "out of service"
        in api.ok("PATCH", path, {"out_of_service_from": "2001-01-01"})["fault"]["en"]
    )
    assert api.ok("PATCH", path, {"out_of_service_from": None}) == standard


def test_every_kind_of_line_goes_in_as_it_came_out(api):
    for row in api.get("/standard-certificates")["items"]:
        new = CERTIFICATE | {"standard": row["standard"], "number": f"Copy {row['id']}"}
        made = api.ok("POST", "/standard-certificates", new | {"lines": row["lines"]})
        assert made["lines"] == row["lines"]


def test_a_line_meets_the_checks_of_the_page(bench, api):
    new = CERTIFICATE | {"standard": bench.standards["DEMO-T1"].pk}
    for fault, field in (
        ({"U": "0.1 kPa"}, "lines[1]"),
        ({"range": ["0 kPa", "5 kPa"]}, "lines[1]"),
        ({"range": ["0 °C", "5 kPa"]}, "lines[1]"),
        ({"range": None}, "lines[1]"),
        ({"k": None}, "lines[1]"),
        ({"quantity": "colour"}, "lines[1]"),
        ({"u": "1"}, "lines[1].u"),
    ):
        body = new | {"lines": [LINE, LINE | fault]}
        assert list(api.refused("POST", "/standard-certificates", body)) == [field], fault
    backwards = new | {"lines": [LINE], "valid_until": "2000-01-01"}
    assert list(api.refused("POST", "/standard-certificates", backwards)) == ["valid_until"]
