import pytest
from playwright.sync_api import expect

from tests.browser.conftest import press


@pytest.fixture
def large(tmp_path):
    (path := tmp_path / "photo.png").write_bytes(bytes(40 * 2**20))
    return path


def test_a_file_that_is_too_large_is_refused_as_it_is_chosen(as_user, large):
    page = as_user("manager")
    page.goto("/lab/edit/")
    logo, refusal = page.locator("[name=new_logo]"), page.locator(".invalid-feedback")
    logo.set_input_files(large)
    expect(refusal).to_have_text("“photo.png” is over the limit of 5 MB. Save it smaller.")
    expect(logo).to_have_value("")
    large.write_bytes(b"small")
    logo.set_input_files(large)
    expect(refusal).to_have_count(0)


def test_the_servers_own_refusal_is_shown_and_the_typing_kept(as_user, large):
    page = as_user("manager")
    page.goto("/lab/edit/")
    page.fill("[name=name_en]", "A name that was typed")
    page.locator("[name=new_logo]").evaluate("input => delete input.dataset.largest")
    page.set_input_files("[name=new_logo]", large)
    press(page, "Save")
    expect(page.locator("main")).to_contain_text("This form takes files of 10 MB in all.")
    page.wait_for_load_state()
    page.goto("/lab/edit/")
    expect(page.locator("[name=name_en]")).to_have_value("A name that was typed")
