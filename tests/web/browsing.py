"""The page in Chromium. Whoever opens it also fails on a console error or an outside request."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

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
    page, faults, own = browser.new_page(permissions=["microphone"]), [], (server, "blob:", "data:")
    page.set_default_timeout(90_000)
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
