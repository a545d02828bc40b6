"""Two pages that are open on one draft."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import begin, cell, figure, press, saved
from tests.browser.test_typing import flow, paste, values


@pytest.fixture
def pages(as_user):
    first, second = begin(as_user("technician"), "DEMO-A003"), as_user("technician")
    second.goto(first.url)
    saved(second)
    return first, second


def type_slowly_over(first, second):
    """Each key is answered before the next."""
    cell(first, flow(0)).fill("50.21")
    saved(first)
    cell(second, flow(0)).click()
    cell(second, flow(0)).select_text()
    for length, key in enumerate("50.35", 1):
        second.keyboard.type(key)
        expect(second.locator("#blocking")).to_contain_text(f"Your “{'50.35'[:length]}”")


@pytest.mark.parametrize(
    ("choice", "text"), [("Use the held-back entry", "50.35"), ("Keep the saved entry", "50.21")]
)
def test_the_whole_of_a_slowly_typed_conflict_reaches_the_other_page(pages, choice, text):
    first, second = pages
    type_slowly_over(first, second)
    blocking = first.locator("#blocking")
    expect(blocking).to_contain_text("typed “50.35”, which was held back")
    blocking.get_by_role("button", name=choice).click()
    assert values(first, flow(0)) == [text]
    expect(blocking).not_to_contain_text("held back")
    expect(first.locator("#advice").get_by_text("set it aside")).to_have_count(int(text == "50.21"))


def test_a_text_that_its_typist_gives_up_is_still_kept_whole(pages):
    first, second = pages
    type_slowly_over(first, second)
    second.context.set_offline(True)
    second.keyboard.type("7")
    press(second, "Take theirs")
    second.context.set_offline(False)
    expect(first.locator("#advice")).to_contain_text("typed “50.357”, which was held back")
    expect(first.locator("#blocking")).not_to_contain_text("held back")
    assert values(second, flow(0)) == ["50.21"]


def test_an_idle_page_follows_a_colleague_with_one_notice(pages):
    idle, busy = pages
    paste(busy, flow(0), "50.10\t502.0\t50.30")
    expect(cell(idle, flow(2))).to_have_value("50.30")
    expect(figure(idle, "input:flow_error:50:Qs")).to_have_text("200.800")
    expect(idle.locator('[data-mark="elsewhere"]')).not_to_have_count(0)
    expect(idle.locator("li.elsewhere")).to_have_count(1)
    expect(idle.locator("#advice li").last).to_contain_text("by a colleague: 3")


def test_an_idle_page_says_that_its_draft_was_closed(pages):
    idle, busy = pages
    form = busy.locator("details:has(form[action$='/cancel/'])")
    form.locator("summary").click()
    form.locator("textarea").fill("Wrong instrument")
    form.locator("button").click()
    expect(idle.locator("#save-state")).to_contain_text("no longer a draft")
