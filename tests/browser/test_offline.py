"""Typing at the roadside. The lab is served on plain HTTP under a name, as on its own network."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.conftest import begin, cell, figure, saved
from tools.prepare import find_chromium

HOST = "lab.test"
LAUNCH = {"args": [f"--host-resolver-rules=MAP {HOST} 127.0.0.1", "--no-proxy-server"]}
FIRST, SECOND = (f"reading:flow_error:50:reference:{n}" for n in range(2))
TIME = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"


@pytest.fixture(scope="module")
def demo(new_demo):
    with new_demo(LABCAL_ALLOWED_HOSTS=HOST) as lab:
        yield lab | {"url": re.sub("//[^:]+", f"//{HOST}", lab["url"])}


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), **LAUNCH)


@pytest.fixture
def page(as_user):
    return begin(as_user("technician"), "DEMO-A003")


def status(page):
    return page.locator("#save-state")


def banner(page):
    return page.locator("#waiting")


def kept(page):
    return sorted(json.loads(text)["text"] for text in page.evaluate("Object.values(localStorage)"))


def on_server(page, address, key):
    """The text that the server draws in a cell, before any script restores another."""
    return page.evaluate(
        """async ([address, key]) => {
            const html = await (await fetch(address)).text();
            return new DOMParser().parseFromString(html, "text/html").getElementById(key).value;
        }""",
        [address, key],
    )


def cut_off(page):
    """Also stops the request of a closing page, which Chromium's emulation may let through."""
    page.context.set_offline(True)
    page.evaluate("() => { window.fetch = () => Promise.reject(new TypeError()); }")


def type_and_close(page, texts):
    """Types with no connection and closes the tab. Returns a new tab that has one again."""
    cut_off(page)
    for key, text in texts.items():
        cell(page, key).fill(text)
    page.close()
    page.context.set_offline(False)
    return page.context.new_page()


def test_typing_goes_on_offline_and_old_results_are_struck_out(page):
    assert page.evaluate("[isSecureContext, 'serviceWorker' in navigator]") == [False, False]
    mean = figure(page, "input:flow_error:50:Qs")
    cell(page, FIRST).fill("50.10")
    saved(page)
    page.context.set_offline(True)
    cell(page, SECOND).press_sequentially("50.30")
    assert kept(page) == ["50.30"]
    expect(status(page)).to_contain_text("kept in this browser. Results are out of date.")
    expect(mean).to_have_css("text-decoration-line", "line-through")
    page.context.set_offline(False)
    expect(mean).to_have_text("50.200")
    expect(mean).to_have_css("text-decoration-line", "none")
    assert kept(page) == []


def test_a_closed_tabs_cells_of_every_kind_are_restored_and_sent(page):
    address, texts = page.url, {FIRST: "50.1", "head:remarks": "雨\n路边"}
    page.context.set_offline(True)
    cell(page, "condition:installation").select_option("yes")
    page = type_and_close(page, texts)
    page.add_init_script("shown = []; addEventListener('shown', (e) => shown.push(e.target.id))")
    page.goto(address)
    texts["condition:installation"] = "yes"
    for key, text in texts.items():
        expect(cell(page, key)).to_have_value(text)
    saved(page)
    assert {key: on_server(page, address, key) for key in texts} == texts
    assert (set(page.evaluate("shown")), kept(page)) == (set(texts), [])


def test_the_home_page_of_a_restarted_browser_sends_it(chromium, demo, as_user, tmp_path):
    def start():
        return chromium.browser_type.launch_persistent_context(
            tmp_path, executable_path=find_chromium(), base_url=demo["url"], **LAUNCH
        )

    with start() as browser:
        page = begin(as_user("technician", browser.new_page()), "DEMO-A003")
        address = page.url
        cut_off(page)
        page.clock.set_fixed_time(datetime(2001, 1, 1, 8, tzinfo=UTC))
        cell(page, FIRST).fill("50.1")
    with start() as browser:
        browser.clock.set_fixed_time(datetime(2001, 1, 1, 10, tzinfo=UTC))
        page = browser.new_page()
        page.goto("/")
        expect(banner(page)).to_contain_text("has now been sent")
        assert (on_server(page, address, FIRST), kept(page)) == ("50.1", [])
        page.goto(f"{address}history/")
        times = re.search(f"typed ({TIME}), received ({TIME})", page.inner_text("#history"))
    typed, received = map(datetime.fromisoformat, times.groups())
    assert abs(received - typed - timedelta(hours=2)) < timedelta(seconds=10)


@pytest.mark.parametrize(("choice", "text"), [("Keep mine", "50.1"), ("Take theirs", "50.9")])
def test_restored_text_never_overwrites_a_later_entry(page, as_user, choice, text):
    address, office = page.url, as_user("technician")
    page = type_and_close(page, {FIRST: "50.1", SECOND: "50.2"})
    office.goto(address)
    cell(office, FIRST).fill("50.9")
    saved(office)
    page.goto("/")
    expect(banner(page)).to_contain_text("Open the record to decide")
    assert [on_server(page, address, key) for key in (FIRST, SECOND)] == ["50.9", "50.2"]
    banner(page).get_by_role("link").click()
    both = re.compile(f"“50.9” here, typed {TIME}. Your “50.1”, typed {TIME}")
    expect(page.locator("#sheet")).to_contain_text(both)
    page.get_by_role("button", name=choice).click()
    saved(page)
    expect(cell(page, FIRST)).to_have_value(text)
    assert (on_server(page, address, FIRST), kept(page)) == (text, [])


def test_two_tabs_keep_their_own_texts_for_one_cell(page):
    address, second = page.url, page.context.new_page()
    second.goto(address)
    cut_off(second)
    cut_off(page)
    cell(second, FIRST).fill("50.1")
    cell(page, FIRST).fill("50.2")
    second.close()
    page = type_and_close(page, {})
    page.goto(address)
    expect(page.locator("#sheet")).to_contain_text(re.compile("“50.1” here.*Your “50.2”"))
    assert (on_server(page, address, FIRST), kept(page)) == ("50.1", ["50.2"])


def test_a_lost_answer_is_no_conflict_with_oneself(page):
    address = page.url
    page.evaluate(
        "() => { const real = fetch; fetch = (...a) => real(...a).then(() => Promise.reject()) }"
    )
    cell(page, FIRST).fill("50.1")
    expect(status(page)).to_contain_text("no answer")
    page = type_and_close(page, {FIRST: "50.12"})
    page.goto(address)
    expect(figure(page, "input:flow_error:50:Qs")).to_have_text("50.12")
    saved(page)


def test_a_reading_that_was_typed_over_offline_reaches_the_trail(page):
    page.context.set_offline(True)
    cell(page, FIRST).click()
    page.keyboard.type("50.1\n50.2\n")
    cell(page, FIRST).fill("50.9")
    page.context.set_offline(False)
    saved(page)
    page.goto(f"{page.url}history/")
    expect(page.locator("#history")).to_contain_text("50.1 → 50.9")


def test_the_next_user_of_the_computer_neither_sees_nor_sends_it(page, as_user):
    manager = as_user("manager")
    manager.goto("/users/?q=signatory")
    manager.get_by_role("link", name="signatory").click()
    manager.goto(f"{manager.url}edit/")
    manager.check("[name=is_technician]")
    manager.get_by_role("button", name="Save").click()
    expect(manager.locator("[name=is_technician]")).to_have_count(0)

    address = page.url
    page.context.clear_cookies(name="sessionid")
    cell(page, FIRST).fill("50.1")
    other = as_user("signatory", page.context.new_page())
    with page.expect_response(lambda response: response.status == 403):
        cell(page, FIRST).fill("50.12")
    page.close()
    other.goto(address)
    cell(other, SECOND).fill("50.2")
    saved(other)
    expect(cell(other, FIRST)).to_have_value("")
    expect(banner(other)).to_be_empty()
    assert on_server(other, address, FIRST) == ""

    other.get_by_role("button", name="Sign out").click()
    expect(other.locator("[name=password]")).to_be_visible()
    as_user("technician", other).goto(address)
    expect(cell(other, FIRST)).to_have_value("50.12")


def test_typing_for_a_record_submitted_meanwhile_stays_until_discarded(as_user):
    page, office = as_user("technician"), as_user("technician")
    page.goto("/calibrations/?state=draft&q=DEMO-B002")
    page.locator("tbody a").first.click()
    saved(page)
    address, label = page.url, cell(page, FIRST).get_attribute("aria-label")
    page = type_and_close(page, {FIRST: "50.77"})
    office.goto(address)
    office.get_by_role("button", name="Submit for review").click()
    expect(office.get_by_role("alert")).to_contain_text("Submitted")
    for path in ("/", address):
        page.goto(path)
        expect(banner(page)).to_contain_text("This is not in the record")
        expect(banner(page).locator("td")).to_have_text([label, "50.77", re.compile(TIME)])
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Discard these entries").click()
    assert kept(page) == []
    page.goto(f"{address}history/")
    expect(page.locator("#history tbody tr").first).to_contain_text(
        re.compile("held back.*50.77", re.S)
    )


@pytest.mark.parametrize(
    "fault",
    [
        "Storage.prototype.setItem = () => { throw new DOMException('', 'QuotaExceededError') }",
        "Object.defineProperty(window, 'localStorage', { get() { throw new DOMException() } })",
    ],
    ids=["full", "off"],
)
def test_a_browser_that_cannot_keep_typing_says_so(page, fault):
    page.add_init_script(fault)
    page.reload()
    expect(page.locator("#no-storage")).to_be_visible()
    page.context.set_offline(True)
    cell(page, FIRST).fill("50.1")
    expect(status(page)).to_contain_text("cannot keep your typing: keep this page open")
    page.context.set_offline(False)
    saved(page)
    assert on_server(page, page.url, FIRST) == "50.1"
