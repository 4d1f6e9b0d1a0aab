"""The page in Chromium. Whoever opens it also fails on a console error or an outside request."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.helpers import csv_rows

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("chrome")
needs_browser = pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
expect.set_options(timeout=90_000)
_NOTE_FIRST_UPLOAD = """
    const append = FormData.prototype.append;
    FormData.prototype.append = function (...values) {
        window.firstUploadBytes ??= values[1].size;
        append.apply(this, values);
    };
"""


@contextmanager
def open_page(playwright, server, microphone):
    fake = ["--use-fake-device-for-media-stream", f"--use-file-for-fake-audio-capture={microphone}"]
    browser = playwright.chromium.launch(executable_path=BROWSER, args=fake)
    context = browser.new_context(permissions=["microphone"])
    context.set_default_timeout(90_000)
    page, faults, own = context.new_page(), [], (server, "blob:", "data:")
    page.add_init_script(_NOTE_FIRST_UPLOAD)
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.goto(server)
    try:
        yield page
    finally:
        browser.close()
    assert faults == []


def downloaded(page, button):
    expect(page.locator(button)).to_be_enabled()
    with page.expect_download() as download:
        page.press(button, "Enter")
    return download.value.path().read_text("utf-8-sig")


def add(page, folder, count):
    """Waits until the list holds ``count`` recordings, all of them answered."""
    page.locator("#skipped").evaluate("note => note.textContent = 'adding'")
    page.set_input_files("#folder", folder)
    expect(page.locator("#skipped")).not_to_have_text(re.compile("adding|Opening"))
    expect(page.locator("#count")).to_have_text(re.compile(f"^{count} recording"))


def pick(page, name):
    page.locator("#list").get_by_text(name, exact=True).click()


def sheet_of(page):
    """The downloaded sheet's label, patient and site, by file."""
    page.click("[data-view=label]")
    rows = csv_rows(downloaded(page, "#download-sheet"))
    return {row["file"]: (row["label"], row["patient"], row["site"]) for row in rows}
