"""A recording's remarks, in Chromium."""

import numpy as np
import soundfile
from playwright.sync_api import expect

from tests.helpers import heartbeat
from tests.web.browsing import add, needs_browser, pick

pytestmark = needs_browser


def test_remarks_are_printed_for_a_patient_and_hidden_with_the_answers(page, tmp_path):
    (folder := tmp_path / "p01").mkdir()
    heart = heartbeat(seconds=8)[0]
    seconds = np.arange(len(heart)) / 4000
    hum = sum(0.03 * np.sin(2 * np.pi * hertz * seconds) for hertz in range(50, 400, 50))
    soundfile.write(folder / "buzz.wav", 0.5 * heart + hum, 4000)
    soundfile.write(folder / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 32_000), 4000)
    (folder / "broken.wav").write_text("no sound")
    add(page, folder, 3)
    page.click("[data-view=patient]")
    for media in ("print", "screen"):
        page.emulate_media(media=media)
        for part in ("#patient-verdict", "#patient-rows"):
            expect(page.locator(part).get_by_text("hum")).to_be_visible()
    page.check("#blind")
    for name in ("buzz.wav", "noise.wav"):
        pick(page, name)
        expect(page.locator("#signal")).to_be_visible()
        expect(page.locator("#verdict")).to_be_hidden()
        expect(page.locator("body")).not_to_contain_text(" hum ", use_inner_text=True)
    pick(page, "broken.wav")
    expect(page.locator("#verdict h2")).to_have_text("Cannot be used")
