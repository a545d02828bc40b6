from playwright.sync_api import expect


def new_certificate(page, serial):
    page.goto("/standards/new/")
    page.fill("[name=name]", "标准")
    page.fill("[name=serial]", serial)
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="Add a certificate").click()
    facts = {"number": "1", "issuer": "院", "valid_from": "2020-01-01", "valid_until": "2999-01-01"}
    for name, text in facts.items():
        page.fill(f"[name={name}]", text)
    return lambda n, name: page.locator(f"[name=lines-{n}-{name}]")


def test_a_cylinder_needs_only_a_gas_and_a_value_on_each_further_line(as_user):
    page = as_user("technician")
    field = new_certificate(page, "GAS-B1")
    field(0, "quantity").select_option("co")
    field(0, "extent").select_option("value")
    expect(field(0, "low")).to_be_hidden()
    field(0, "kind").select_option("U")
    for name, text in {"value": "0.493", "percent": "1.5", "k": "2"}.items():
        field(0, name).fill(text)
    for n, (gas, value) in enumerate({"co2": "14.7", "no": "502", "propane": "497"}.items(), 1):
        page.get_by_role("button", name="Add a line").click()
        field(n, "quantity").select_option(gas)
        field(n, "value").fill(value)
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".queue td:nth-child(2)")).to_have_text(
        ["0.493×10⁻²", "14.7×10⁻²", "502×10⁻⁶", "497×10⁻⁶"]
    )
    expect(page.locator(".queue td:nth-child(3)")).to_have_text(["Urel = 1.5 % (k = 2)"] * 4)


def test_what_was_typed_stays_in_sight_and_a_copied_amount_goes_with_its_unit(as_user):
    page = as_user("technician")
    field = new_certificate(page, "GAS-B2")
    field(0, "unit").fill("%")
    field(0, "quantity").select_option("co")
    field(0, "low").fill("1")
    field(0, "absolute").fill("0.01 %")
    field(0, "extent").select_option("value")
    expect(field(0, "unit")).to_have_value("%")
    expect(field(0, "high")).to_be_hidden()
    expect(field(0, "low")).to_be_visible()
    page.get_by_role("button", name="Add a line").click()
    field(1, "quantity").select_option("co2")
    expect(field(1, "absolute")).to_have_value("0.01 %")
    field(1, "quantity").select_option("no")
    expect(field(1, "absolute")).to_have_value("")
    expect(field(1, "unit")).to_have_value("×10⁻⁶")


def test_a_table_of_errors_is_saved_as_corrections_and_survives_its_edit_page(as_user):
    page = as_user("technician")
    field = new_certificate(page, "THERMO-B3")
    field(0, "quantity").select_option("temperature")
    field(0, "kind").select_option("U")
    page.get_by_text("Corrections and drift").click()
    table = "Reading\tError\tU\n0\t0.02\t0.04\n50\t-0.03\t0.06\n"
    for name, text in {"low": "0", "high": "50", "k": "2", "corrections": table}.items():
        field(0, name).fill(text)
    field(0, "sign").select_option("error")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="Edit").click()
    expect(field(0, "corrections")).to_be_visible()
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".correction-table td:nth-child(2)")).to_have_text(["-0.02 °C", "+0.03 °C"])
    expect(page.locator(".history tbody tr")).to_have_count(1)
