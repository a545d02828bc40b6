from playwright.sync_api import expect

from labcal.operations.backups import restore
from tests.browser.conftest import press, save, sign_in

PASSPHRASE = "a passphrase for the backup"


def test_a_warned_manager_downloads_a_backup_and_gives_a_password(new_demo, tmp_path, open_page):
    with new_demo() as demo:
        password = next(e["password"] for e in demo["logins"] if e["username"] == "manager")
        page = sign_in(open_page(demo["url"]), "manager", password)
        page.locator("#backup-warning").get_by_role("link").click()
        for name, text in {"passphrase": PASSPHRASE, "again": PASSPHRASE}.items():
            page.fill(f"#id_{name}", text)
        page.fill("#id_password", password)
        with page.expect_download() as download:
            press(page, "Download the backup")
        assert restore.check(path=download.value.path(), passphrase=PASSPHRASE).keys
        page.goto("/")
        expect(page.locator("#backup-warning")).to_have_count(0)

        page.goto("/users/")
        page.get_by_role("link", name="signatory", exact=True).click()
        page.get_by_role("link", name="Edit", exact=True).click()
        save(page, {"new_password": "given by the manager"})
        other = sign_in(open_page(demo["url"]), "signatory", "given by the manager")
        expect(other.locator("main")).to_contain_text("(manager) set your password")
        chosen = dict.fromkeys(("new_password1", "new_password2"), "chosen by its owner")
        save(other, {"old_password": "given by the manager"} | chosen)
        expect(other.locator("main")).to_contain_text("Your password is changed.")

        page.goto("/lab/sign-in/edit/")
        save(page, {"second_factor": "The lab's staff"})
        expect(page.locator("h1")).to_have_text("Set up two-step sign-in")
        page.wait_for_load_state()
        expect(page.locator("#kept")).to_be_empty()
