"""Murmur, rhythm and extra sounds, on the page and in the explanation."""

import pytest
import soundfile
from playwright.sync_api import expect

from tests.examination.sounds import BIGEMINY, FIBRILLATION, RATE, REGULAR, beating
from tests.helpers import invoke
from tests.web.browsing import add, pick

GALLOP = [(0.46, 0.07, 45, 0.4)]


@pytest.fixture
def hearts(tmp_path):
    (folder := tmp_path / "p01").mkdir()
    sounds = {
        "plain": beating(REGULAR),
        "short": beating(REGULAR[:2]),
        "fibrillation": beating(FIBRILLATION),
        "bigeminy": beating(BIGEMINY),
        "gallop": beating(REGULAR, extra=GALLOP),
    }
    for name, samples in sounds.items():
        soundfile.write(folder / f"{name}.wav", samples, RATE)
    return folder


def test_the_headline_is_never_green_beside_a_finding(page, hearts):
    add(page, hearts, 5)
    for name, tone, rhythm, extra in [
        ("plain", "clear", "Regular", "None heard"),
        ("short", "clear", "Could not tell", "Could not tell"),
        ("fibrillation", "finding", "Irregular", "None heard"),
        ("gallop", "finding", "Regular", "S3"),
        ("bigeminy", "finding", "Premature beats", "None heard"),
    ]:
        pick(page, f"{name}.wav")
        expect(page.locator("#verdict .lines b")).to_have_text(["None heard", rhythm, extra])
        expect(page.locator("#verdict")).to_have_attribute("data-tone", tone)
    expect(page.locator("#verdict h2")).to_have_text("No murmur heard, but premature beats")
    expect(page.locator("#beat img.intervals")).to_be_visible()
    expect(page.locator("#legend-premature")).to_be_visible()
    page.click("[data-view=patient]")
    page.emulate_media(media="print")
    lines = page.locator("#patient-verdict .lines b")
    expect(lines).to_have_text(["None heard", "Premature beats", "S3"])
    assert page.pdf(format="A4").count(b"/Type /Page\n") == 1
    page.emulate_media(media="screen")
    page.click("[data-view=recording]")
    page.check("#blind")
    expect(page.locator("#legend-premature")).to_be_hidden()


def test_the_explanation_has_the_three_lines(hearts, tmp_path):
    out = tmp_path / "page.html"
    invoke("explain", hearts / "gallop.wav", "--model", "murmur", "--trials", 80, "--out", out)
    for part in ("Murmur: <b>None heard", "Rhythm: <b>Regular", "Extra sounds: <b>S3", "the young"):
        assert part in out.read_text()
