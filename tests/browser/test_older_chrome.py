"""Chromium with what Chrome 86 lacks taken away. This cannot test its syntax or its styles."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import begin, cell, press, saved
from tests.browser.test_procedures import upload

AS_IN_86 = """
for (const [owner, names] of [
  [AbortSignal, ["timeout", "any", "abort"]],
  [Array.prototype, ["at", "findLast", "findLastIndex", "toSorted", "toReversed", "with"]],
  [String.prototype, ["at"]],
  [Object, ["hasOwn", "groupBy"]],
  [Crypto.prototype, ["randomUUID"]],
  [window, ["structuredClone"]],
]) for (const name of names) delete owner[name];
const select = document.querySelectorAll;
document.querySelectorAll = (selector) => {
  if (/:(is|has|where)\\(/.test(selector)) throw new SyntaxError(selector);
  return select.call(document, selector);
};
"""
ASKS_BEFORE_LEAVING = """() => {
  const event = new Event("beforeunload", { cancelable: true });
  Object.defineProperty(event, "returnValue", { value: "", writable: true });
  dispatchEvent(event);
  return Boolean(event.returnValue);
}"""


@pytest.fixture
def in_86(demo, open_page, as_user):
    def in_86(name):
        page = open_page(demo["url"])
        page.add_init_script(AS_IN_86)
        return as_user(name, page)

    return in_86


def test_a_reading_is_saved_and_the_idle_cover_comes(in_86):
    page = begin(in_86("technician"))
    humidity = cell(page, "condition:humidity")
    page.context.set_offline(True)
    humidity.fill("51")
    assert page.evaluate(ASKS_BEFORE_LEAVING)
    page.context.set_offline(False)
    saved(page)
    page.reload()
    expect(humidity).to_have_value("51")
    page.context.clear_cookies(name="sessionid")
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(page.locator("#cover-password")).to_be_visible()


def test_a_procedures_text_is_saved(in_86):
    page = upload(in_86("manager"), "# first\n# last\n")
    page.fill("#text", "# second\n# last\n")
    assert page.evaluate(ASKS_BEFORE_LEAVING)
    press(page, "Save")
    saved(page)
    page.reload()
    expect(page.locator("#text")).to_have_value("# second\n# last\n")
