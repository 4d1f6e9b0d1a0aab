"""Nothing is lost on the page: a fast microphone's take, labels, and a change of server."""

import re

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

import heart_kedro
from tests.helpers import background, free_port, heartbeat, write_sounds
from tests.web.browsing import needs_browser, open_page

pytestmark = needs_browser
FAST_DEVICE = """
    const Usual = AudioContext;
    window.AudioContext = class extends Usual {
        constructor() { super({ sampleRate: 192000 }); }
    };
"""


@pytest.fixture
def microphone(tmp_path):
    return write_sounds(tmp_path, "microphone.wav", seconds=10) / "microphone.wav"


def test_a_take_from_a_192_khz_device_is_sent_at_48(playwright, server, microphone):
    with open_page(playwright, server, microphone) as page:
        page.evaluate(f"() => {{ {FAST_DEVICE} }}")
        page.click("#open-recorder")
        page.click("#record")
        expect(page.locator("#elapsed")).to_have_text(re.compile(r"^([4-9]|\d\d+) s"))
        page.click("#record")
        expect(page.locator("#verdict")).to_contain_text("Heart rate")
        with page.expect_download() as download:
            page.click("#save")
        take, rate = soundfile.read(download.value.path())
    assert rate == 48_000
    played = soundfile.read(microphone)[0]
    assert np.abs(take).max() == pytest.approx(np.abs(played).max(), rel=0.4)


def test_labels_count_as_unsaved_until_a_sheet_holds_them(playwright, server, microphone, folder):
    with open_page(playwright, server, microphone) as page:
        warning = page.locator("#unexported")
        page.set_input_files("#folder", folder)
        page.click("[data-view=label]")
        expect(page.locator("#download-sheet")).to_be_enabled()
        expect(warning).to_be_hidden()
        page.keyboard.press("1")
        page.keyboard.press("2")
        expect(warning).to_contain_text("2 labels not yet downloaded")
        page.click("#download-sheet")
        expect(warning).to_be_hidden()
        page.keyboard.press("1")
        page.reload()
        expect(warning).to_contain_text("1 label not yet downloaded")
        page.click("#download-kept")
        expect(warning).to_be_hidden()


def test_a_tab_that_outlives_its_server_names_the_new_model(playwright, microphone, tmp_path):
    lab = write_sounds(tmp_path / "lab", *(f"Absent/{n}.wav" for n in range(6)), seconds=4)
    ill = {"first_seed": 6, "seconds": 4, "diagnosis": "aortic_stenosis"}
    write_sounds(lab, *(f"Present/{n}.wav" for n in range(6)), **ill)
    heart_kedro.calibrate("murmur", lab, out=tmp_path / "clinic.zip")
    port = free_port()

    def serving(model):
        command = "heart-kedro", "listen", "--no-browser", "--port", port, "--model", model
        return background(tmp_path, *command, port=port)

    first = serving("murmur")
    with first as process, open_page(playwright, f"http://127.0.0.1:{port}", microphone) as page:
        page.set_input_files("#files", lab / "Absent/0.wav")
        expect(page.locator("#verdict")).to_contain_text("Heart rate")
        expect(page.locator("#model-title")).not_to_contain_text("calibrated")
        process.kill()
        process.wait()
        with serving("clinic.zip"):
            page.set_input_files("#files", lab / "Present/1.wav")
            expect(page.locator("#model-title")).to_contain_text("calibrated")
            expect(page.locator("#model-caveat")).to_contain_text("assume that 50% are ill")
            expect(page.locator("#problem")).to_contain_text("another model")
            expect(page.locator("#progress")).to_be_hidden()
            with page.expect_download() as download:
                page.click("#download-all")
            assert len(download.value.path().read_text("utf-8-sig").splitlines()) == 3


def test_files_of_samples_are_answered_and_a_sheet_is_not(playwright, server, microphone, tmp_path):
    from tests.audio.test_sample_files import lines, write_record

    (lab := tmp_path / "lab").mkdir()
    write_record(lab, "record")
    samples = heartbeat(seconds=4)[0]
    (lab / "dump.csv").write_text(lines(np.arange(len(samples)) / 4000, samples))
    (lab / "labels.csv").write_text("file,label\nrecord,ill\ndump,well\n")
    with open_page(playwright, server, microphone) as page:
        page.set_input_files("#folder", lab)
        expect(page.locator("#count")).to_have_text("2 recordings")
        expect(page.locator("#list li", has_text="record")).to_contain_text("Murmur")
        expect(page.locator("#list li", has_text="dump")).to_contain_text("No murmur")
