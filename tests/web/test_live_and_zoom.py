"""The live checks, with a file as the microphone; zooming; and the shaded stretches."""

import re

import numpy as np
import pytest
import requests
import soundfile
from playwright.sync_api import expect

import heart_kedro
from heart_kedro.audio.decoding import encode_wav
from heart_kedro.simulation.noises import speech
from heart_kedro.simulation.threshold_rooms import mains_buzz, mix
from tests.helpers import heartbeat
from tests.web.browsing import needs_browser, open_page

pytestmark = needs_browser
RNG = np.random.default_rng(0)
HEART = heartbeat(seconds=12)[0]
TAKES = {
    "": HEART,
    "hum": 0.6 * mix(HEART, mains_buzz(len(HEART), RNG, rate=4000), -5),
    "level": HEART / 500,
    "voice": 0.6 * mix(HEART, speech(len(HEART) // 2, RNG).repeat(2), -8),
    "heart": RNG.normal(0, 0.05, len(HEART)),
}


@pytest.mark.parametrize("fault", TAKES)
def test_what_is_in_the_way_shows_while_recording(playwright, server, tmp_path, fault):
    soundfile.write(tmp_path / "microphone.wav", TAKES[fault], 4000)
    with open_page(playwright, server, tmp_path / "microphone.wav") as page:
        with page.expect_request("**/api/monitor") as first:
            page.click("#open-recorder")
        page.click("#record")
        faults = page.locator("#checks [data-tone=unsure]")
        if fault:
            expect(faults.and_(page.locator(f"[data-check={fault}]"))).to_be_visible()
        else:
            expect(page.locator("#checks [data-tone=clear]")).to_have_count(4)
        # The first check is asked for after under 2 s of sound, however slow this machine is.
        assert page.evaluate("window.firstUploadBytes") < 2 * 4 * page.evaluate(
            "new AudioContext().sampleRate"
        )
        assert first.value.response().ok


def shown(page):
    return tuple(map(float, re.findall(r"[\d.]+", page.get_attribute("#signal", "aria-label"))))


def red_share(page):
    """Of the row of pixels in which the murmur's bar is drawn."""
    return page.locator("#signal").evaluate(
        """canvas => {
            const row = canvas.getContext("2d").getImageData(0, 122, canvas.width, 1).data;
            return row.filter((red, i) => i % 4 === 0 && red === 0xb8).length / canvas.width;
        }"""
    )


def test_zooming_to_one_beat_and_the_shading(playwright, server, tmp_path):
    samples = heartbeat(seconds=12, diagnosis="aortic_stenosis", grade=0.3, beats_per_minute=70)[0]
    samples[32_000:44_000] += np.random.default_rng(0).normal(0, 1, 12_000)
    soundfile.write(tmp_path / "a.wav", samples / 6, 4000)
    with open_page(playwright, server, tmp_path / "a.wav") as page:
        page.set_input_files("#files", tmp_path / "a.wav")
        expect(page.locator("#legend-murmur")).to_be_visible()
        expect(page.locator("#legend-left-out")).to_be_visible()
        expect(page.locator("#signal")).to_have_attribute("aria-label", "From 0.00 to 12.00 s")
        assert 0.05 < red_share(page) < 0.4
        for _ in range(4):
            page.click("#zoom-in")
        start, end = shown(page)
        assert (end - start, (start + end) / 2) == pytest.approx((0.75, 6), abs=0.03)
        page.locator("#scroller").evaluate("box => box.scrollLeft += 4.5 * box.clientWidth")
        expect(page.locator("#signal")).to_have_attribute(
            "aria-label", re.compile(r"From (8\.9|9\.0)")
        )
        assert red_share(page) == 0
        box = page.locator("#scroller").bounding_box()
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + 50)
        assert page.locator("#audio").evaluate("a => a.currentTime") == pytest.approx(
            9.38, abs=0.05
        )
        page.click("#zoom-fit")
        assert shown(page) == (0, 12)
        page.click("[data-view=label]")
        page.check("#blind")
        expect(page.locator("#legend-murmur")).to_be_hidden()
        assert red_share(page) == 0


def test_the_page_shows_the_marks_of_segment(server):
    content = encode_wav(HEART, 4000)
    answer = requests.post(f"{server}/api/listen?view=true", files={"file": content}).json()
    marks = heart_kedro.segment(HEART, 4000).intervals
    sounds = marks[np.isin(marks[:, 2], (1, 3)), :2]
    np.testing.assert_allclose([each[:2] for each in answer["view"]["sounds"]], sounds, atol=0.021)
