"""A lab of its own, since signing a whole queue would take records from the other tests."""

import subprocess
import sys

import pypdfium2
import pytest
import zxingcpp
from playwright.sync_api import expect

from tests.support import environment

SUBMIT_THREE = """
from labcal.core.accounts.models import User
from labcal.registers.instruments.models import Instrument
from labcal.operations.demo.builder import Builder, description
from labcal.records.review.models import Record
from labcal.registers.standards.models import ReferenceStandard

builder = Builder()
builder.users = User.objects.in_bulk(field_name="username")
builder.instruments = {each.serial: each for each in Instrument.objects.all()}
builder.standards = {each.serial: each for each in ReferenceStandard.objects.all()}
for waiting in Record.objects.filter(state__in=["submitted", "checked"]):
    builder.review(waiting, "return", "Later")
for serial in ("DEMO-A001", "DEMO-A002", "DEMO-A003"):
    facts = {"instrument": serial, "day": 0, "readings": "fluoride-annexes.json"}
    builder.add_record(facts | {"steps": ["submit"]}, description()["header"])
"""


@pytest.fixture
def demo(new_demo):
    with new_demo() as started:
        command = [sys.executable, "-m", "labcal", "shell", "-c", SUBMIT_THREE]
        subprocess.run(command, env=environment(started["folder"]), check=True, capture_output=True)
        yield started


def at(page, text):
    expect(page.locator(".batch-bar strong, main h1").filter(has_text=text)).to_be_visible()
    page.wait_for_load_state()


def test_a_batch_goes_by_keyboard_to_labels_that_scan(demo, as_user):
    passwords = {login["username"]: login["password"] for login in demo["logins"]}

    def sign(page, who):
        at(page, "Sign the batch")
        expect(page.locator("#own-password")).to_be_focused()
        page.keyboard.type(passwords[who])
        page.keyboard.press("Enter")

    page = as_user("reviewer")
    page.goto("/batches/")
    for key, text in (("n", "2 of 3"), ("p", "1 of 3"), ("n", "2 of 3")):
        page.keyboard.press(key)
        at(page, text)
    page.keyboard.press("r")
    page.keyboard.type("No pump is named / see p. 2")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    at(page, "3 of 3")
    page.keyboard.press("n")
    expect(page.locator("#batch")).to_contain_text("No pump is named / see p. 2")
    sign(page, "reviewer")
    expect(page.locator("#tally")).to_contain_text("Signed by you: 2 of 3.")

    page = as_user("signatory")
    page.goto("/batches/")
    page.keyboard.press("n")
    at(page, "2 of 2")
    page.keyboard.press("s")
    sign(page, "signatory")
    expect(page.locator("#batch .state.issued")).to_have_count(2, timeout=120_000)

    page.get_by_role("link", name="Print labels").click()
    expect(page.locator("#labels")).to_contain_text("DEMO-A003")
    pdf = pypdfium2.PdfDocument(page.request.get(f"{page.url}&stock=roll-60x40").body())
    (scan,) = zxingcpp.read_barcodes(pdf[1].render(scale=3).to_pil())
    page.wait_for_load_state()
    page.keyboard.press("/")
    page.keyboard.type(scan.text)
    page.keyboard.press("Enter")
    expect(page.locator("main h1")).to_contain_text("DEMO-A003")
