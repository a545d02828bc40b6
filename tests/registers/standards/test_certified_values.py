import pytest

from labcal.records.calibrations.draft import evaluate_draft
from tests.registers.standards.posting import post, refusals, stored

GAS = {
    "quantity": "no",
    "extent": "value",
    "value": "500",
    "unit": "×10⁻⁶",
    "kind": "U",
    "percent": "2",
    "k": "2",
}
CO2 = GAS | {"quantity": "co2", "value": "14.70", "unit": "%"}
FILTER = GAS | {"quantity": "opacity", "extent": "transmittance", "transmittance": "48.2"}
FILTER |= {"value": "", "unit": "", "percent": "0.5"}
ABSOLUTE = {"percent": ""}


@pytest.mark.parametrize(
    ("typed", "value", "shown"),
    [
        (GAS, "500 1e-6", "500×10⁻⁶"),
        (GAS | {"unit": "10^-6", "value": "５００×10⁻⁶"}, "500 1e-6", "500×10⁻⁶"),
        (GAS | {"unit": "ppm"}, "500 ppm", "500 ppm"),
        (GAS | {"unit": "μmol/mol"}, "500 μmol/mol", "500 μmol/mol"),
        (CO2, "14.70 %", "14.70 %"),
    ],
)
def test_a_certified_value_is_kept_in_the_certificates_unit(bench, typed, value, shown):
    assert f"<td>{shown}</td><td>Urel = 2 % (k = 2)</td>" in post(bench, typed).text
    assert stored() == [{"quantity": typed["quantity"], "value": value, "U_percent": "2", "k": "2"}]


def test_a_filter_shows_its_opacity_beside_its_transmittance(bench):
    page = post(bench, FILTER | {"drift_percent": "±0.2%"})
    assert "<td>51.8 % (τ = 48.2 %)</td>" in page.text
    assert "Opacity, 51.8 % (τ = 48.2 %), Urel(τ) = 0.5 % (k = 2), Drift ±0.2 %·τ" in page.text
    assert stored()[0]["transmittance"] == "48.2 %"


@pytest.mark.parametrize(
    ("typed", "expanded"),
    [
        (GAS | {"value": "0", "absolute": "1×10⁻⁶"}, "1 1e-6"),
        (CO2 | {"value": "0", "absolute": "0.001 %"}, "0.001 %"),
        (CO2 | {"absolute": "0.15 %"}, "0.15 %"),
        (CO2 | {"absolute": "2×10⁻²"}, "2 1e-2"),
        (FILTER | {"absolute": "2 %"}, "2 %"),
    ],
)
def test_an_absolute_uncertainty_is_taken(bench, typed, expanded):
    post(bench, typed | ABSOLUTE)
    assert stored()[0]["U"] == expanded


@pytest.mark.parametrize(
    ("typed", "field", "meaning"),
    [
        (GAS | ABSOLUTE | {"absolute": "2 %"}, "absolute", "20000×10⁻⁶"),
        (GAS | ABSOLUTE | {"absolute": "2％", "value": "0"}, "absolute", "20000×10⁻⁶"),
        (CO2 | ABSOLUTE | {"absolute": "0.5 %"}, "absolute", "0.5×10⁻²"),
        (CO2 | {"drift": "1 %"}, "drift", "1×10⁻²"),
    ],
)
def test_a_relative_figure_typed_as_an_amount_is_refused(bench, typed, field, meaning):
    assert f"would be an absolute {meaning}" in refusals(bench, typed)[field]


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        (GAS | {"quantity": ""}, "quantity"),
        (GAS | {"value": ""}, "value"),
        (GAS | {"value": "0.05 %"}, "value"),
        (GAS | {"unit": ""}, "unit"),
        (GAS | {"unit": "mg/m3"}, "unit"),
        (GAS | {"kind": ""}, "kind"),
        (GAS | {"kind": "class", "k": ""}, "kind"),
        (GAS | {"low": "0"}, "low"),
        (GAS | {"transmittance": "50"}, "transmittance"),
        (GAS | {"corrections": "0 1\n9 1"}, "corrections"),
        (GAS | {"drift": "1 K"}, "drift"),
        (GAS | {"drift": "-1 ppm"}, "drift"),
        (GAS | {"drift_percent": "0"}, "drift_percent"),
        (FILTER | {"value": "51.8"}, "value"),
        (FILTER | {"transmittance": "101"}, "transmittance"),
        (FILTER | {"quantity": "co"}, "extent"),
    ],
)
def test_a_faulty_or_stray_figure_is_refused_at_its_field(bench, typed, field):
    assert list(refusals(bench, typed)) == [field]


def test_a_cylinder_and_a_filter_fill_the_record_and_are_held_to_their_nominal_values(bench):
    def certify(serial, *lines):
        dates = {"valid_from": bench._day(-1), "valid_until": bench._day(300)}
        post(bench, *lines, standard=bench.standards[serial].pk, **dates)

    zero = GAS | ABSOLUTE | {"value": "0", "unit": "μmol/mol", "absolute": "1 ppm"}
    co = CO2 | {"quantity": "co", "value": "0.580"}
    certify("DEMO-G1", co, CO2, zero, zero | {"quantity": "butadiene"})
    certify("DEMO-F1", *(FILTER | {"transmittance": tau} for tau in ("69.6", "48.0", "28.2")))
    record = bench.roadside()
    record.refresh_from_db()
    results = evaluate_draft(record, record.calibrated_on).sheet.results
    found = {(each["item"], each["point"]): each for each in results}
    for key, error, u in [
        (("gas_error", "CO/1"), (0.54 + 0.54 + 0.56) / 3 - 0.580, 0.580 * 0.02 / 2),
        (("gas_error", "NO/1"), (4 + 4 + 6) / 3, 1 / 2),
        (("opacity_error", "50"), (52.0 + 52.5 + 52.1) / 3 - (100 - 48.0), 48.0 * 0.005 / 2),
    ]:
        [standard] = [line for line in found[key]["budget"] if line["source"] == "standard"]
        assert (found[key]["value"], standard["u"]) == pytest.approx((error, u))
    # 0.580 is 16 % above the table's 0.50.
    [off] = [each for each in bench.notices(record, "deviation") if each.code == "nominal"]
    assert "is certified as 0.580×10⁻²" in off.text.en
