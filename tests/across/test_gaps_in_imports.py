"""An import may leave out what a form demands. Nothing that reads the registers breaks on that."""

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from labcal.core.audit import trail
from labcal.desk.orders import services
from labcal.desk.orders.scope import Requirements
from labcal.operations.auditing import audit
from labcal.registers.instruments.models import Instrument
from labcal.registers.standards.models import ReferenceStandard
from tests.across.looking import answers, pages
from tests.conftest import ISSUED
from tests.core.access.test_routes import PAGES
from tests.desk.importing.support import ANNEX_F, FIVE, load
from tests.desk.orders.desk import Page, ask, begin, day, measure, take_in
from tests.outside.api.calling import Caller
from tests.quality.checks.making import failed, planned

# They read no register, and take long.
SLOW = ("validation", "validation_pdf", "calibration_monte_carlo")


def staff_pages(bench, *addresses):
    user = bench.user("everyone", "technician", "reviewer", "signatory", "manager")
    return pages(bench.client(user), *addresses, reverse("home"), most=1, skipping=SLOW)


def addresses_of(**rows):
    """Each page that is about a row of these kinds."""
    return [
        reverse(route, args=[rows[kind].pk])
        for route, (kind, allowed) in PAGES.items()
        if kind in rows and "manager" in allowed and not route.endswith("_scan")
    ]


def test_a_standard_of_an_unknown_quantity(bench):
    rows = ("砝码,N-1,(1~500)g,Urel=2% (k=2)", "标准气体,N-2,100μmol/mol,Urel=2% (k=2)")
    load("standards", ANNEX_F + "\n".join(f"{row},示例计量院,{day(20)}" for row in rows))
    weights, gas = (ReferenceStandard.objects.get(serial=each) for each in ("N-1", "N-2"))
    assert [each.certificates.get().lines[0]["quantity"] for each in (weights, gas)] == ["?", "?"]
    record, api = bench.record(), Caller(bench.technician)
    assert bench.blocking(record) == []
    bench.type(record, {"role:flow": str(weights.pk)})
    assert any("N-1" in each for each in bench.blocking(record))
    with pytest.raises(ValidationError):
        bench.take(record, "submit")
    roadside = bench.roadside()
    roles = [key for key in roadside.texts() if key.startswith("role:")]
    bench.type(roadside, dict.fromkeys(roles, str(gas.pk)))
    assert any("N-2" in each for each in bench.blocking(roadside))
    bench.standards["N-1"] = weights
    plan = planned(bench, "N-1")
    suspension = failed(bench, plan)

    seen = staff_pages(
        bench,
        *addresses_of(standard=weights, standard_certificate=weights.certificates.get()),
        *addresses_of(standard=gas, standard_certificate=gas.certificates.get()),
        *addresses_of(check_plan=plan, suspension=suspension),
        *(each.get_absolute_url() for each in (record, roadside)),
    )
    assert "N-1" in seen[reverse("due_standards")]
    assert answers(api)[f"/standards/{gas.pk}"].json()["serial"] == "N-2"
    path = f"/standard-certificates/{gas.certificates.get().pk}"
    assert api.ok("PATCH", path, {"issuer_en": "An institute"})["lines"][0]["quantity"] == "?"
    assert audit().fault is None


def test_a_model_with_no_procedure_and_a_customer_with_no_address(bench):
    load("instruments", FIVE + "示例站,压力表,示例厂,Y-1,00731")
    gauge = bench.instruments["gauge"] = Instrument.objects.get(serial="00731")
    assert (gauge.model.method, gauge.customer.address) == (None, "")
    login = bench.users["customer"]
    login.customer = gauge.customer
    trail.save(actor=bench.manager, instance=login)
    asked = ask(bench, "gauge")
    technician, api = bench.client("technician"), Caller(bench.technician)
    Page(technician, reverse("order_new", query={"request": asked.pk})).press("save")
    asked.refresh_from_db()
    order, line = asked.order, asked.order.lines.get()
    for route, row in (("order_begin", order), ("order_line_begin", line)):
        assert "procedure" in technician.post(reverse(route, args=[row.pk]), follow=True).text
    assert (
        "procedure" in api.refused("POST", "/calibrations", {"instrument": gauge.pk}).popitem()[1]
    )
    assert not gauge.calibrations.exists()

    seen = staff_pages(
        bench,
        *addresses_of(instrument=gauge, model=gauge.model, customer=gauge.customer),
        *addresses_of(work_order=order, order_line=line, calibration_request=asked),
        reverse("labels", query={"order": order.pk}),
        reverse("calibration_new", query={"instrument": gauge.pk}),
        reverse("find", query={"find": "示例"}),
    )
    assert "00731" in seen[reverse("order_pdf", args=[order.pk])]
    assert f"/instrument-models/{gauge.model_id}" in answers(api)
    assert reverse("portal_order", args=[order.pk]) in pages(bench.client(login), reverse("portal"))
    assert f"/own-instruments/{gauge.pk}" in answers(Caller(login))
    services.hand_back(
        actor=bench.technician,
        order_id=order.pk,
        line_ids=[line.pk],
        on=day(),
        to="Its owner",
        reason="The lab has no procedure for it.",
    )
    assert audit().fault is None


def test_such_rows_are_corrected_without_inventing_what_they_lack(bench):
    load("instruments", FIVE + "示例站,压力表,示例厂,Y-1,00731")
    api, gauge = Caller(bench.technician), Instrument.objects.get(serial="00731")
    customer, model = f"/customers/{gauge.customer_id}", f"/instrument-models/{gauge.model_id}"
    assert api.ok("PATCH", customer, {"phone": "1"})["phone"] == "1"
    assert api.ok("PATCH", model, {"name_en": "Gauge"})["name_en"] == "Gauge"
    page = Page(bench.client("technician"), reverse("model_edit", args=[gauge.model_id]))
    assert "This field is required" in page.press(name="").text
    page.press(name="真空表", range_low="0", range_high="1", range_unit="kPa")
    gauge.model.refresh_from_db()
    assert gauge.model.stated_range == ("0 kPa", "1 kPa")
    assert (api.get(model)["name"], api.get(model)["procedure"]) == ("真空表", None)

    # What a row has, it cannot lose.
    sampler = bench.instruments["DEMO-A001"]
    for route, pk, field in (
        ("customer_edit", sampler.customer_id, "address"),
        ("model_edit", sampler.model_id, "method"),
    ):
        page = Page(bench.client("technician"), reverse(route, args=[pk]))
        assert "This field is required" in page.press(**{field: ""}).text


def test_no_certificate_is_issued_without_the_customers_address(bench):
    model = bench.instruments["DEMO-A001"].model
    load("instruments", f"{FIVE}示例站,{model.name},{model.manufacturer},{model.designation},7")
    sampler = bench.instruments["7"] = Instrument.objects.get(serial="7")
    record = measure(bench, begin(bench, take_in(bench, "7")))
    api, body = Caller(bench.technician), {"revision": record.revision}
    assert "no address" in str(api.refused("POST", f"/calibrations/{record.pk}/submit", body))
    api.ok("PATCH", f"/customers/{sampler.customer_id}", {"address": "路 1 号"})
    assert measure(bench, record, *ISSUED).certificate.customer == sampler.customer


def test_a_procedure_that_is_chosen_after_the_intake_serves_the_order(bench):
    load("instruments", FIVE + "示例站,采样器,示例厂,Y-1,7")
    sampler = bench.instruments["7"] = Instrument.objects.get(serial="7")
    order = take_in(bench, "7", requirements=Requirements(rule="simple", interval_months=12))
    sampler.model.method = bench.instruments["DEMO-A001"].model.method
    trail.save(actor=bench.manager, instance=sampler.model)
    sampler.customer.address = "示例路 1 号"
    trail.save(actor=bench.manager, instance=sampler.customer)
    record = measure(bench, begin(bench, order))
    assert (record.texts()["head:interval"], bench.blocking(record)) == ("12", [])
