from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import press, save
from tests.browser.signing import sign
from tests.records.averages.reports import export
from tests.support import ROOT, pdf_pages, squeezed

HSINCHU = ROOT.parent / "shared" / "series" / "taiwan_Hsinchu_2019_big5.csv"
MODEL = {"u_r": "1", "f_r": "30", "u_nr": "0.8", "f_nr": "9"}
TEXTS = {"method": "From the yearly audit.", "representative": "The gaps are daily zero checks."}


def upload(page, station, file):
    page.goto("/stations/new/")
    customer = "Demo Monitoring Station A"
    save(page, {"name": station, "customer": customer, "measurand": "NO₂"})
    page.locator(".actions .btn-primary").click()
    page.set_input_files("[name=file]", file)
    press(page, "Upload")
    return page


def customers_pdf(demo, as_user, technician, station):
    number = technician.title().split()[0]
    press(technician, "Submit for review")
    expect(technician.locator("h1 .state")).to_have_text("Submitted")
    for role, step, state in [
        ("reviewer", "Mark as checked", "Checked"),
        ("signatory", "Approve and issue", "Issued"),
    ]:
        page = as_user(role)
        page.get_by_role("link", name=number).click()
        expect(page.locator("#result svg")).to_have_count(5)
        sign(page, step, demo)
        expect(page.locator("h1 .state")).to_have_text(state)
    customer = as_user("customer")
    with customer.expect_download() as download:
        customer.get_by_role("row", name=station).get_by_role("link", name="Download").click()
    return squeezed(pdf_pages(download.value.path().read_bytes()))


@pytest.mark.skipif(not HSINCHU.exists(), reason="The stations' real exports are not at hand.")
def test_from_a_real_export_to_the_customers_pdf(demo, as_user):
    page = upload(as_user("technician"), "Hsinchu", HSINCHU)
    press(page.locator("#questions"), "測項=NO2")
    expect(page.locator("#where + dd")).to_have_text("測項=NO2")
    expect(page.get_by_role("columnheader", name="Taken as")).to_be_visible()
    period = {"from": "2019-01-01", "to": "2019-02-01"}
    save(page, MODEL | TEXTS | period | {"shown_unit": "ppb", "language": "English"})
    text = customers_pdf(demo, as_user, page, "Hsinchu")
    # N = 720 of 744, mean 15.628 and s = 8.2 give u = 0.803, f_eff = 9 and U = 2.26 u = 1.82.
    for part in ("15.63ppb0.80ppb", "15.6ppb1.8ppb", "N=720", "daily"):
        assert part in text, part


def test_a_large_file_is_read_in_the_background_and_reaches_the_customer(demo, as_user, tmp_path):
    start, file = datetime(2025, 1, 1), tmp_path / "minutes.csv"
    minutes = (minute for minute in range(90 * 1440) if minute % 1440 >= 60)
    rows = (f"{start + timedelta(minutes=m):%d.%m.%Y %H:%M};{20 + m % 2},5\n" for m in minutes)
    file.write_text("Zeit;NO2 [µg/m³]\n" + "".join(rows), "utf-8")
    page = upload(as_user("technician"), "Minutes", file)
    expect(page.locator("progress#reading")).to_be_visible()
    expect(page.get_by_role("columnheader", name="Taken as")).to_be_visible()
    save(page, MODEL | TEXTS | {"by_month": True, "language": "English"})
    expect(page.locator("#advice")).to_contain_text("00:00")
    text = customers_pdf(demo, as_user, page, "Minutes")
    for part in ("21.0µg/m³1.8µg/m³", f"N={90 * 1380}", "2025-03"):
        assert part in text.replace("μ", "µ"), part


def test_the_unit_of_carried_uncertainties_is_settled_with_one_click(as_user, tmp_path):
    files = [tmp_path / "january.csv", tmp_path / "february.csv"]
    files[0].write_bytes(export(1)[1])
    files[1].write_bytes(export(2, unit="mg/m³", values=(0.01, 0.03))[1])
    page = upload(as_user("technician"), "Units", files[0])
    save(page, MODEL | TEXTS)
    press(page, "Submit for review")
    page.locator("h1 .subject").click()
    page.locator(".actions .btn-primary").click()
    page.set_input_files("[name=file]", files[1])
    press(page, "Upload")
    expect(page.locator("#result")).to_be_empty()
    press(page, "µg/m³")
    # u = 0.801 µg/m³ with 9 degrees of freedom, so U = 2.26 u = 1.8 µg/m³.
    expect(page.locator("#result")).to_contain_text("0.0018 mg/m³")
