import json
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.services import free_port
from tests.support import ROOT, environment, labcal
from tools.prepare import find_chromium

expect.set_options(timeout=20_000)
# Chromium names it in its console, for a frame that runs no script too.
BREACH = "Content Security Policy"


# Passwords are quick to check. The test of the whole path runs with the product's own settings.
QUICK = {"DJANGO_SETTINGS_MODULE": "tests.faults.settings"}


@contextmanager
def running(folder, *arguments, port=0, **settings):
    command = [sys.executable, "-m", "labcal", *arguments, "--port", str(port)]
    env = environment(folder, **settings)
    with subprocess.Popen(
        command, env=env, cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8"
    ) as server:
        try:
            yield server.stdout
        finally:
            server.terminate()


@pytest.fixture(scope="session")
def demo_port():
    """The one that the demonstration's QR codes lead to."""
    return free_port()


@pytest.fixture(scope="session")
def new_demo(tmp_path_factory, demo_port):
    """Serves a copy of the demonstration lab, which is built once."""
    original = tmp_path_factory.mktemp("original")
    env = environment(original, **QUICK)
    built = labcal("demo", "--no-serve", "--port", demo_port, env=env, cwd=ROOT)
    assert built.returncode == 0, built.stderr

    @contextmanager
    def new_demo(**settings):
        folder = shutil.copytree(original, tmp_path_factory.mktemp("demo"), dirs_exist_ok=True)
        with running(folder, "demo", "--json", **QUICK, **settings) as output:
            yield json.loads(output.readline()) | {"folder": folder}

    return new_demo


@pytest.fixture(scope="session")
def demo(new_demo, demo_port):
    with new_demo(port=demo_port) as lab:
        yield lab


@pytest.fixture(scope="module")
def own_demo(new_demo):
    with new_demo() as lab:
        yield lab


@pytest.fixture(scope="module")
def chromium():
    if not (path := find_chromium()):
        pytest.fail("Chromium is not installed. “make test” installs it.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def faults():
    return []


@pytest.fixture
def open_page(chromium, faults):
    """Opens a browser of its own.

    No page may raise an error, breach the content security policy or ask another host for anything.
    """

    def open_page(url, locale="en-GB"):
        context = contexts.enter_context(chromium.new_context(base_url=url, locale=locale))
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("request", lambda r: r.url.startswith((url, "data:")) or faults.append(r.url))
        context.on("console", lambda line: BREACH in line.text and faults.append(line.text))
        return context.new_page()

    with ExitStack() as contexts:
        yield open_page
    assert faults == []


def sign_in(page, username, password):
    page.goto("/accounts/login/")
    page.fill("[name=username]", username)
    page.fill("[name=password]", password)
    page.click("button[type=submit]")
    expect(page.locator("#account")).to_have_text(username)
    page.wait_for_load_state()
    return page


@pytest.fixture
def as_user(demo, open_page):
    passwords = {login["username"]: login["password"] for login in demo["logins"]}
    return lambda name, page=None, **options: sign_in(
        page or open_page(demo["url"], **options), name, passwords[name]
    )


def cell(page, key):
    return page.locator(f'[data-key="{key}"]')


def figure(page, key):
    return page.locator(f'[data-figure="{key}"]').first


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def save(page, fields):
    for name, value in fields.items():
        field = page.locator(f"main [name={name}]")
        if value is True:
            field.check()
        elif field.evaluate("element => element.tagName") == "SELECT":
            field.select_option(label=value)
        else:
            field.fill(value)
    press(page, "Save")
    expect(page.locator(".invalid-feedback, .alert-danger")).to_have_count(0)


def saved(page):
    expect(page.locator("#save-state")).to_have_attribute("data-state", "saved")
    page.wait_for_load_state()  # the server draws that state before the page's scripts have run


def begin(page, serial="DEMO-A005"):
    page.goto(f"/instruments/?q={serial}")
    page.get_by_role("link", name=serial).click()
    page.locator(".actions .btn-primary").click()
    saved(page)
    return page


def fill_conditions(page):
    for name, value in {
        "temperature": "20",
        "humidity": "50",
        "pressure": "98.7",
        "voltage": "220",
        "frequency": "50",
    }.items():
        cell(page, f"condition:{name}").fill(value)
    cell(page, "condition:installation").select_option("yes")
    cell(page, "field:sampling_head").fill("头-7")
