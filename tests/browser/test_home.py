from playwright.sync_api import expect

from tests.core.exports.reading import sheet_of


def test_the_manager_goes_from_home_to_the_figures_and_exports_them(as_user):
    page = as_user("manager")
    page.locator("main").get_by_role("link", name="Figures").click()
    expect(page.get_by_role("img", name="Certificates and reports issued")).to_be_visible()
    shown = page.locator("tfoot td").first.inner_text()
    with page.expect_download() as download:
        page.get_by_role("link", name="Export for Excel").click()
    assert download.value.suggested_filename.endswith(".xlsx")
    total = list(sheet_of(download.value.path().read_bytes()).values)[-1]
    assert total[:2] == ("Total", int(shown)) and total[1] > 0
