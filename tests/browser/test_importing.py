"""A ledger that is large enough to be worked on in the background, from upload to register."""

from playwright.sync_api import expect

from tests.browser.conftest import press, sign_in
from tests.desk.importing.support import FIVE, SAMPLER


def test_a_large_ledger_is_previewed_and_imported(new_demo, open_page):
    # A lab of its own, since the other tests expect the demonstration's registers.
    with new_demo() as lab:
        login = next(each for each in lab["logins"] if each["role"] == "technician")
        page = sign_in(open_page(lab["url"]), login["username"], login["password"])
        ledger = FIVE + "".join(f"{SAMPLER}{n:05}\n" for n in range(2000))
        page.goto("/import/")
        file = {"name": "台账.csv", "mimeType": "text/csv", "buffer": ledger.encode()}
        page.locator("main [name=file]").set_input_files(file)
        press(page, "Show the preview")
        expect(page.locator("#created")).to_have_text("2000")
        expect(page.locator("#warnings")).to_contain_text("no address")
        press(page, "Confirm the import")
        expect(page.locator("h1")).to_have_text("The file was imported")
        page.get_by_role("link", name="Open the register").click()
        expect(page.get_by_role("link", name="01999")).to_be_visible()
