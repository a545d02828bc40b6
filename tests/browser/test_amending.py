from playwright.sync_api import expect

from tests.browser.conftest import cell, press, saved
from tests.browser.signing import sign
from tests.files.documents.test_archival import codes_on_the_cover
from tests.support import pdf_pages, squeezed


def row_of(portal, number):
    portal.goto(f"/portal/?q={number}")
    return portal.get_by_role("row").filter(has=portal.get_by_text(number, exact=True))


def downloaded(portal, number):
    with portal.expect_download() as download:
        row_of(portal, number).get_by_role("link", name="Download PDF").click()
    return download.value.path().read_bytes()


def number_on(record_page):
    return record_page.get_by_role("link", name="Download DEMO").inner_text().split()[-1]


def upload(page, pdf):
    page.set_input_files("[name=file]", {"name": "a.pdf", "mimeType": "", "buffer": pdf})
    press(page, "Check the file")
    return page.locator("#finding")


def test_an_amendment_shows_on_the_portal_and_on_the_public_page(demo, as_user, open_page):
    technician, portal = as_user("technician"), as_user("customer")
    technician.goto("/calibrations/?state=issued&q=DEMO-A001")
    technician.locator("tbody a").last.click()
    first = number_on(technician)
    original = downloaded(portal, first)

    technician.get_by_text("Amend the certificate…").click()
    technician.fill("#reason-amend", "The head's number was misread.")
    press(technician, "Begin the amendment")
    saved(technician)
    cell(technician, "field:sampling_head").fill("H-77")
    press(technician, "Submit for review")
    expect(technician.locator("h1 .state")).to_have_text("Submitted")

    reviewer = as_user("reviewer")
    reviewer.goto(technician.url)
    expect(reviewer.locator("#changes tbody tr")).to_have_count(1)
    expect(reviewer.locator("#changes")).to_contain_text("DEMO-H01H-77")
    sign(reviewer, "Mark as checked", password="not the password")
    expect(reviewer.locator(".alert-danger")).to_contain_text("not your password")
    sign(reviewer, "Mark as checked", demo)
    expect(reviewer.locator("h1 .state")).to_have_text("Checked")
    signatory = as_user("signatory")
    signatory.goto(technician.url)
    sign(signatory, "Approve and issue", demo)
    expect(signatory.locator("h1 .state")).to_have_text("Issued")
    second = number_on(signatory)

    expect(row_of(portal, first)).to_contain_text("Superseded")
    expect(row_of(portal, second)).to_contain_text(f"Replaces {first}")
    assert downloaded(portal, first) == original
    amended = downloaded(portal, second)
    for printed in (f"replaces certificate {first}", "The head's number was misread.", "H-77"):
        assert squeezed(printed) in squeezed(pdf_pages(amended))

    outsider = open_page(demo["url"])
    outsider.goto(*codes_on_the_cover(original))
    expect(outsider.locator(".standing")).to_contain_text("Superseded")
    expect(outsider.locator(".standing")).to_contain_text(second)
    expect(upload(outsider, original)).to_contain_text("no longer valid")
    outsider.goto(*codes_on_the_cover(amended))
    expect(outsider.locator(".standing")).to_contain_text("✓ Valid")
    expect(upload(outsider, amended)).to_contain_text("The file is whole")
    expect(upload(outsider, amended + b"%")).to_contain_text("Content was added")


def test_the_demonstration_lab_holds_an_amended_and_a_withdrawn_certificate(
    demo, as_user, open_page
):
    portal, outsider = as_user("customer2"), open_page(demo["url"], locale="zh-CN")
    for status, in_chinese in (("Superseded", "已被替代"), ("Withdrawn", "已撤销")):
        portal.goto("/portal/")
        number = portal.get_by_role("row", name=status).inner_text().split()[0]
        outsider.goto(*codes_on_the_cover(downloaded(portal, number)))
        expect(outsider.locator(".standing")).to_contain_text(in_chinese)
