import pytest
from playwright.sync_api import expect

from tests.browser.conftest import begin, cell, figure, saved
from tests.services import until


def flow(index, point="50"):
    return f"reading:flow_error:{point}:reference:{index}"


@pytest.fixture
def page(as_user):
    return begin(as_user("technician"), "DEMO-A003")


def paste(page, key, text):
    cell(page, key).evaluate(
        """(input, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
        }""",
        text,
    )


def values(page, *cell_keys):
    saved(page)
    page.reload()
    return [cell(page, key).input_value() for key in cell_keys]


def test_enter_moves_on_and_mistakes_are_marked_at_their_cell(page):
    cell(page, flow(0)).click()
    page.keyboard.type("50.23\n502.3\n50.25\n")
    expect(cell(page, flow(1))).to_have_attribute("data-mark", "error")
    expect(figure(page, "input:flow_error:50:Qs")).to_have_text("200.927")
    page.keyboard.type("5o.2")
    expect(cell(page, flow(3))).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#sheet")).to_contain_text("“5o.2” is not a number")
    assert values(page, *map(flow, range(4))) == ["50.23", "502.3", "50.25", "5o.2"]


def test_a_zero_mean_shows_at_its_result(page):
    paste(page, "reading:flow_stability:50:reference:0", "0\t0\t0\t0")
    expect(figure(page, "value:flow_stability:50:")).to_have_text("No value")
    expect(page.locator("#sheet")).to_contain_text("divides by a mean of zero")


def test_pasted_cells_spread(page):
    paste(page, flow(4, "16.7"), "16.1\t16.2\r\n50.1\t50.2\r\n")
    paste(page, flow(0), "50.3\n50.4\n")
    paste(page, "reading:ambient_temperature::reference:0", "20.1\n20.2")
    paste(page, flow(2), "1\t2\t3\t4\t5")
    expect(page.locator("#sheet")).to_contain_text("Nothing was pasted")
    cell_keys = [
        flow(4, "16.7"),
        flow(5, "16.7"),
        *map(flow, range(6)),
        "reading:meter_temperature::reference:0",
    ]
    assert values(page, *cell_keys) == [
        "16.1",
        "16.2",
        "50.3",
        "50.4",
        "",
        "",
        "50.1",
        "50.2",
        "20.2",
    ]


@pytest.mark.parametrize(("choice", "kept"), [("Keep mine", "50.2"), ("Take theirs", "50.1")])
def test_two_tabs(page, choice, kept):
    second = second_tab(page)
    cell(page, flow(0)).fill("50.1")
    cell(page, flow(1)).fill("50.5")
    saved(page)
    cell(second, flow(0)).fill("50.2")
    expect(second.locator("#save-state")).to_contain_text("Not saved")
    expect(cell(second, flow(0))).to_have_value("50.2")
    expect(cell(second, flow(1))).to_have_value("50.5")
    expect(cell(second, flow(1))).to_have_attribute("data-mark", "elsewhere")
    second.get_by_role("button", name=choice).click()
    assert values(second, flow(0), flow(1)) == [kept, "50.5"]


def test_typing_outlasts_a_lost_connection(page):
    page.context.set_offline(True)
    cell(page, flow(0)).fill("50.1")
    expect(page.locator("#save-state")).to_contain_text("no answer from the server")
    page.get_by_role("button", name="Submit for review").click()
    cell(page, flow(1)).fill("50.2")
    page.context.set_offline(False)
    assert values(page, flow(0), flow(1)) == ["50.1", "50.2"]


def test_typing_outlasts_being_signed_out(page, as_user):
    page.context.clear_cookies(name="sessionid")
    cell(page, flow(0)).fill("50.1")
    expect(page.locator("#save-state")).to_contain_text("you are signed out")
    as_user("technician", page.context.new_page())
    assert values(page, flow(0)) == ["50.1"]


def test_the_language_switch_waits_for_the_saving(page):
    cell(page, flow(0)).fill("50.1")
    page.get_by_role("button", name="简体中文").click()
    expect(page.locator("#save-state")).to_contain_text("已全部保存")
    expect(cell(page, flow(0))).to_have_value("50.1")


def second_tab(page):
    second = page.context.new_page()
    second.goto(page.url)
    return second


def test_typing_blind_over_a_colleagues_readings_is_held_back(page):
    second = second_tab(page)
    paste(second, flow(1), "50.91\t50.92")
    saved(second)
    cell(page, flow(0)).click()
    page.keyboard.type("50.10\n")
    expect(cell(page, flow(1))).to_have_value("50.91")
    page.keyboard.type("50.11\n50.12\n")
    expect(page.get_by_role("button", name="Keep mine")).to_have_count(2)
    expect(cell(page, flow(1))).to_have_value("50.11")
    second.reload()
    expect(second.get_by_role("button", name="Keep mine")).to_have_count(2)
    stored = [cell(second, flow(n)).get_attribute("value") for n in range(3)]
    assert stored == ["50.10", "50.91", "50.92"]


def test_submitting_first_shows_what_a_colleague_changed(page):
    second = second_tab(page)
    cell(second, flow(0)).fill("50.93")
    saved(second)
    cell(page, "head:remarks").fill("Done.")
    # The button moves with the page until its bar has stuck to the top.
    expect(cell(page, "head:remarks")).to_be_in_viewport()
    page.get_by_role("button", name="Submit for review").click()
    expect(page.locator("#unseen")).to_be_visible()
    expect(cell(page, flow(0))).to_be_in_viewport()


def test_a_paste_over_other_rows_asks_first(page):
    cell(page, flow(0)).fill("50.1")
    page.once("dialog", lambda dialog: dialog.dismiss())
    paste(page, flow(0, "16.7"), "1\t2\n3\t4")
    assert values(page, flow(0, "16.7"), flow(0)) == ["", "50.1"]


def test_a_double_click_begins_one_record(as_user):
    page, posts = as_user("technician"), []
    page.goto("/instruments/?q=DEMO-B003")
    page.get_by_role("link", name="DEMO-B003").click()
    page.on("request", lambda request: request.url.endswith("/new/") and posts.append(request))
    page.get_by_role("button", name="New calibration").dblclick(delay=10)
    saved(page)
    assert len(posts) == 1


def test_taking_theirs_takes_what_they_have_typed_since(page):
    second = second_tab(page)
    cell(second, flow(0)).fill("50.9")
    saved(second)
    cell(page, flow(0)).fill("50.1")
    expect(page.get_by_role("button", name="Take theirs")).to_be_visible()
    cell(second, flow(0)).fill("50.91")
    saved(second)
    cell(page, flow(1)).fill("50.11")
    expect(figure(page, "input:flow_error:50:Qs")).to_have_text("50.510")
    page.get_by_role("button", name="Take theirs").click()
    saved(page)
    expect(cell(page, flow(0))).to_have_value("50.91", timeout=2000)


def test_a_choice_made_before_the_script_has_loaded_is_saved(as_user):
    page, waiting = begin(as_user("technician")), []
    page.route("**/autosave*.js", lambda route: waiting.append(route))
    with page.expect_request("**/autosave*.js"):
        page.reload(wait_until="commit")
    cell(page, "condition:installation").select_option("yes")
    until(lambda: page.wait_for_timeout(20) or waiting, "the script to be held", 20)
    with page.expect_response(lambda r: "condition:installation" in (r.request.post_data or "")):
        waiting[0].continue_()
    page.unroute("**/autosave*.js")
    page.reload()
    expect(cell(page, "condition:installation")).to_have_value("yes")
