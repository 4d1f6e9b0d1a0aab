"""The page in Chromium."""

import re

from playwright.sync_api import expect

import heart_kedro
from heart_kedro.text import NOTICE
from tests.helpers import csv_rows, invoke
from tests.web.browsing import downloaded, needs_browser

pytestmark = needs_browser


def add_folder(page, folder):
    page.set_input_files("#folder", folder)
    expect(page.locator("#count")).to_have_text("4 recordings")


def test_a_folder_becomes_a_patient_on_one_page(page, folder):
    add_folder(page, folder)
    expect(page.locator("#list li", has_text="broken")).to_contain_text("Cannot be used")
    expect(page.locator("#list")).to_contain_text("<img src=x")
    page.click("#list >> text=ill.wav")
    page.get_by_role("radio", name="Mitral").check()
    page.click("[data-view=patient]")
    page.fill("#combine-name", "=p1")
    page.press("#combine-name", "Enter")
    expect(page.locator("#print")).to_be_enabled()
    *rows, patient = csv_rows(downloaded(page, "#download-patient"))
    expected = heart_kedro.predict("murmur", folder).set_index("recording_id").label
    assert {row["recording_id"].lstrip("'"): row["label"] for row in rows} == expected.to_dict()
    assert [row["site"] for row in rows if row["recording_id"] == "ill"] == ["mitral"]
    assert (patient["level"], patient["patient_id"]) == ("patient", "'=p1")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1


def test_recording_from_a_device(page):
    page.click("#open-recorder")
    page.click("#record")
    expect(page.locator("#elapsed")).to_have_text(re.compile(r"^([4-9]|\d\d+) s"))
    assert page.locator("#level").evaluate("meter => meter.value") > -45
    expect(page.locator("#processing")).to_be_hidden()
    page.click("#record")
    expect(page.locator("#verdict")).to_contain_text("Heart rate")


def test_labelling_by_keyboard_survives_a_reload_and_check_reads_it(page, folder, tmp_path):
    add_folder(page, folder)
    page.press("[data-view=label]", "Enter")
    for key in ("p", "7", "Enter", "3", "1"):
        page.keyboard.press(key)
    page.reload()
    expect(page.locator("#kept-note")).to_contain_text("2 labels")
    add_folder(page, folder)
    page.press("[data-view=label]", "Enter")
    (tmp_path / "labels.csv").write_text(downloaded(page, "#download-sheet"))
    result = invoke("check", folder, "--labels", tmp_path / "labels.csv", "--csv")
    read = {row["recording_id"].lstrip("'"): row for row in csv_rows(result.stdout)}
    answers = heart_kedro.predict("murmur", folder).query("status == 'ok'").to_dict("records")
    answers.sort(key=lambda row: row[f"p_{row['label']}"])
    in_order = [read[row["recording_id"]] for row in answers]
    assert [row["label"] for row in in_order] == ["Unknown", "Absent", ""]
    assert in_order[0]["patient_id"] == "7"


def test_hidden_answers_stay_hidden_and_a_partial_sheet_says_so(page, folder):
    add_folder(page, folder)
    page.click("[data-view=label]")
    page.check("#blind")
    for key in ("Space", "1", "1"):
        page.keyboard.press(key)
    expect(page.locator("#blind")).to_be_checked()
    page.reload()
    expect(page.locator("#kept-note")).to_contain_text("2 labels")
    page.locator("#files").set_input_files(
        {"name": "new.wav", "mimeType": "audio/wav", "buffer": (folder / "ill.wav").read_bytes()}
    )
    expect(page.locator("#labelled")).to_have_text("0 of 1 labelled")
    assert [row["file"] for row in csv_rows(downloaded(page, "#download-sheet"))] == ["new.wav"]
    expect(page.locator("body")).to_contain_text("leaves out 2 kept labels")
    expect(page.locator("#verdict")).to_be_hidden()
    expect(page.locator("[data-view=patient]")).to_be_disabled()
    page.uncheck("#blind")
    expect(page.locator("[data-view=patient]")).to_be_enabled()


def test_answers_can_be_hidden_before_a_folder_is_added(page, folder):
    page.click("#example")
    page.click("[data-view=label]")
    page.check("#blind")
    page.click("#clear")
    add_folder(page, folder)
    expect(page.locator("#progress")).to_be_hidden()
    expect(page.locator("#labelled")).to_have_text("0 of 4 labelled")
    expect(page.locator("#list")).not_to_contain_text("urmur heard")
    page.uncheck("#blind")
    expect(page.locator("#list")).to_contain_text("urmur heard")


def test_the_example_plays_and_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.press("#example", "Enter")
    expect(page.locator("#verdict")).to_contain_text("Synthetic sound")
    expect(page.locator("#beat img.beat")).to_be_visible()
    with page.expect_response("**/api/raised"):
        page.check("#raise")
    page.select_option("#speed", "0.75")
    page.press("#play", "Enter")
    expect(page.locator("#track")).not_to_have_attribute("aria-valuenow", "0")
    assert page.locator("#audio").evaluate("audio => audio.playbackRate") == 0.75
    for view in ("patient", "label", "recording"):
        page.press(f"[data-view={view}]", "Enter")
        expect(page.get_by_text(NOTICE)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
