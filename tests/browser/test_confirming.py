from playwright.sync_api import expect

from tests.browser.conftest import begin, cell, saved

READING = "reading:ambient_temperature::{}:0".format


def test_a_flagged_reading_is_confirmed_with_one_press(as_user):
    page = begin(as_user("technician"))
    blocking, advice = page.locator("#blocking"), page.locator("#advice")
    cell(page, READING("reference")).fill("23.9")
    cell(page, READING("indicated")).fill("239")
    expect(blocking).to_contain_text("239 is far from 24")
    blocking.get_by_role("button", name="The reading is right").click()
    expect(advice).to_contain_text("It was confirmed as right.")
    expect(blocking).not_to_contain_text("is far from")
    cell(page, READING("indicated")).fill("238")
    expect(blocking).to_contain_text("238 is far from 24")


def test_the_reason_for_an_earlier_date_is_asked_only_when_it_is_needed(as_user):
    page = begin(as_user("technician"))
    cell(page, READING("indicated")).fill("23.9")
    saved(page)
    reason, date = cell(page, "head:date_reason"), cell(page, "head:calibrated_on")
    expect(reason).to_be_hidden()
    # The certificates that the standards had 200 days ago have run out since.
    date.fill(page.evaluate("new Date(Date.now() - 200 * 864e5).toISOString().slice(0, 10)"))
    expect(page.locator("#blocking")).to_contain_text("say why it stands")
    reason.fill("The bench's computer was away for repair.")
    expect(page.locator("#advice")).to_contain_text("The reason given: The bench's computer")
