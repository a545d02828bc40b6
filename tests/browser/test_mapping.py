"""Files that labcal has never seen go through with no editing, and the next in one upload."""

from playwright.sync_api import expect

from tests.browser.conftest import press, save, sign_in
from tests.browser.test_averages import MODEL, TEXTS, upload
from tests.core.mappings.support import ledger, station_file

REMEMBERED = "The mapping that was remembered for these headings was used."


def technician(lab, open_page):
    login = next(each for each in lab["logins"] if each["role"] == "technician")
    page = sign_in(open_page(lab["url"]), login["username"], login["password"])
    page.set_viewport_size({"width": 768, "height": 1024})
    return page


def as_file(content):
    return {"name": "file.csv", "mimeType": "text/csv", "buffer": content}


def upload_ledger(page, content):
    page.goto("/import/")
    page.locator("main [name=file]").set_input_files(as_file(content))
    press(page, "Show the preview")


def test_a_ledger_with_unknown_headings_by_keyboard(own_demo, open_page):
    page = technician(own_demo, open_page)
    upload_ledger(page, ledger("A1", "A2"))
    expect(page.locator("#questions")).to_contain_text("Serial number")
    expect(page.locator("main")).not_to_contain_text("--")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    page.get_by_label("Asiakas").focus()
    for role in ("Customer", "Instrument", "Manufacturer", "Model", "Serial"):
        page.keyboard.type(role)
        page.keyboard.press("Tab")
    page.get_by_role("radio", checked=True).press("Enter")
    expect(page.locator("#left-out")).to_have_text("Columns that are left out: Sijainti")
    press(page, "Confirm the import")
    expect(page.locator("h1")).to_have_text("The file was imported")

    upload_ledger(page, ledger("A2", "A3", "A4"))
    expect(page.locator("#remembered")).to_have_text(REMEMBERED)
    expect(page.locator("#created")).to_have_text("2")
    expect(page.locator("#unchanged")).to_have_text("1")


def test_a_station_file_with_an_unknown_validity_column(own_demo, open_page):
    page = upload(technician(own_demo, open_page), "First", as_file(station_file(1)))
    expect(page.locator("#questions")).to_contain_text("Tila=hyl")
    offers = page.locator("#questions").get_by_role("group", name="Further codes for no value")
    offers.get_by_role("button").click()
    save(page, MODEL | TEXTS)
    # With the four marked hours at 40, the mean would be 21.7.
    expect(page.locator("#result")).to_contain_text("20.0")

    upload(page, "Second", as_file(station_file(2)))
    expect(page.locator("#remembered")).to_have_text(REMEMBERED)
    save(page, MODEL | TEXTS)
    expect(page.locator("#result")).to_contain_text("20.0")
