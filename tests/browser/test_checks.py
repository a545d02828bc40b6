import pytest
from playwright.sync_api import expect

from tests.browser.conftest import press, save


@pytest.fixture(scope="module")
def demo(own_demo):
    """A lab of its own, since a suspension stops every record that uses the standard."""
    return own_demo


def follow(page, name):
    page.locator("main").get_by_role("link", name=name).first.click()


def type_readings(page, *readings):
    """On a keypad alone: the last Enter reaches the button, and one more presses it."""
    page.wait_for_load_state()
    page.locator("[name=reading_1]").select_text()
    for reading in readings:
        page.keyboard.type(reading)
        page.keyboard.press("Enter")
    page.keyboard.press("Enter")


def test_from_a_plan_through_a_failed_check_and_back_into_use(as_user):
    page = as_user("technician")
    page.goto("/standards/?q=DEMO-S1")
    follow(page, "DEMO-S1")
    follow(page, "New plan of checks")
    expect(page.locator("[name=expanded]")).to_be_hidden()
    terms = {"unit": "s", "reference": "３６００", "tolerance": "0。2"}
    save(page, {"title": "One hour", "against": "The time signal", **terms})
    follow(page, "Record a check")
    type_readings(page, "3600.5", "36005", "3600.5")
    expect(page.locator("#questions")).to_contain_text("Reading 2 is 36005")
    type_readings(page, "3600.5", "3600.5", "3600.5")
    expect(page.locator("#questions li")).to_have_count(1)
    page.get_by_label("The readings are right as typed").check()
    press(page, "Record the check")
    expect(page.locator("h1")).to_have_text("Suspension of Stopwatch DEMO-S1")
    suspension = page.url
    checked = page.locator("#dependants tr", has=page.locator(".state.checked")).first
    record = checked.locator("td:nth-child(2) .small a").get_attribute("href")
    follow(page, "Found out of tolerance…")
    expect(page.locator("[name=since]")).not_to_have_value("")

    signatory = as_user("signatory")
    signatory.goto(record)
    expect(signatory.locator(".alert-danger")).to_contain_text("failed its intermediate check")

    page.goto(suspension)
    follow(page, "Record a check")
    type_readings(page, "3600.2", "3600.2", "3600.2")
    expect(page.locator("#checks .state")).to_have_text(["Check passed", "Check failed"])
    expect(page.locator(".marked-chart").get_by_role("img")).to_be_visible()

    signatory.locator(".held a").click()
    signatory.get_by_label("A later check has passed").check()
    signatory.get_by_label("It stands as it is").check()
    signatory.fill("[name=explanation]", "Its battery was flat that day, and has been replaced.")
    press(signatory, "Lift the suspension")
    expect(signatory.locator(".page-heading .state")).to_have_text("Suspension lifted")
    signatory.goto(record)
    expect(signatory.locator(".held")).to_contain_text("judged to stand")
    expect(signatory.locator(".alert-danger")).to_have_count(0)
