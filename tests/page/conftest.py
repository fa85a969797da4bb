import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=15_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        assert path, "these tests need `chromium` on the PATH"
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """A window without a network, in which no script may fail."""
    size = {"width": 1280, "height": 800}
    with browser.new_context(viewport=size, offline=True) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error.stack))
        yield page
        assert errors == []


@pytest.fixture
def run():
    def run(line, status=0):
        words = [sys.executable, "-m", "altsim", *shlex.split(line)]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def visit(page):
    def visit(file):
        page.goto(Path(file).resolve().as_uri())
        page.wait_for_selector("h1")

    return visit


@pytest.fixture
def show(run, visit):
    """Runs a command with `--html`, and opens that."""

    def show(line, status=0):
        output = run(f"{line} --html page.html", status)
        visit("page.html")
        return output

    return show


@pytest.fixture
def column(page):
    """The cells under a title, in the table of a section."""

    def column(section, title):
        page.wait_for_selector(f"#{section} th")
        titles = page.locator(f"#{section} th").all_text_contents()
        return page.locator(f"#{section} td:nth-child({titles.index(title) + 1})")

    return column
