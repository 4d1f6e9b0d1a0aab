"""Labelling in Chromium: no label is given unheard, lost, or moved to another patient."""

import hashlib
import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.helpers import csv_rows, write_sounds
from tests.web.browsing import add, downloaded, needs_browser, pick, sheet_of

pytestmark = needs_browser
# In the page, since a refused connection is also an error in the console.
OUTAGE = """() => {
    const usual = fetch;
    window.fetch = (...given) => window.isDown ? Promise.reject(new TypeError()) : usual(...given);
    window.isDown = true;
}"""


@pytest.fixture
def lab(tmp_path):
    root = write_sounds(tmp_path / "lab", "p01/a.wav", "p01/b.wav", "p02/a.wav", seconds=5)
    return write_sounds(root, "p02/c.wav", first_seed=5, seconds=5, diagnosis="aortic_stenosis")


def label(page, name, key):
    page.click("[data-view=label]")
    pick(page, name)
    page.keyboard.press(key)


def test_space_and_a_double_click_label_nothing_unheard(page, lab):
    add(page, lab, 4)
    page.click("[data-view=label]")
    page.click("#choices >> text=Absent")
    page.keyboard.press("Space")
    page.keyboard.press("Enter")
    expect(page.locator("#labelled")).to_have_text("1 of 4 labelled")
    page.dblclick("#choices >> text=Present")
    expect(page.locator("#labelled")).to_have_text("2 of 4 labelled")
    page.focus("#choices >> text=Unknown")
    page.keyboard.press("Space")
    expect(page.locator("#labelled")).to_have_text("2 of 4 labelled")
    page.click("text=Play each recording")
    page.click("#next")
    name = page.inner_text("#labelling-name")
    page.keyboard.press("Space")
    page.click("text=Hide the model's answers")
    page.keyboard.press("Space")
    expect(page.locator("#labelling-name")).to_have_text(name)
    expect(page.locator("#blind")).to_be_checked()
    expect(page.locator("#autoplay")).not_to_be_checked()


def test_undo_restores_the_label_before_and_goes_back_to_it(page, lab):
    add(page, lab, 4)
    for name, key in (("p01/b.wav", "1"), ("p02/c.wav", "2"), ("p01/b.wav", "3")):
        label(page, name, key)
    expect(page.locator("#last-step")).to_have_text("Last: Unknown for p01/b.wav")
    page.dblclick("#undo")
    expect(page.locator("#labelling-name")).to_have_text("p01/b.wav")
    expect(page.locator("#choices [aria-pressed=true]")).to_contain_text("Absent")
    page.keyboard.press("z")
    expect(page.locator("#labelling-name")).to_have_text("p02/c.wav")
    expect(page.locator("#labelled")).to_have_text("1 of 4 labelled")
    page.keyboard.press("Control+z")
    expect(page.locator("#undo")).to_be_disabled()
    assert page.evaluate("localStorage.length") == 0


def test_hidden_answers_outlast_forgetting_and_are_in_no_download(page, lab):
    add(page, lab, 4)
    label(page, "p02/c.wav", "3")
    page.check("#blind")
    expect(page.locator("#download-all")).to_be_hidden()
    assert not re.search("Absent|Present", downloaded(page, "#download-sheet"))
    page.click("#clear")
    assert not re.search("Absent|Present", downloaded(page, "#download-kept"))
    page.once("dialog", lambda dialog: dialog.accept())
    page.click("#forget-kept")
    page.reload()
    add(page, lab, 4)
    expect(page.locator("#blind")).to_be_checked()
    expect(page.locator("#labelled")).to_have_text("0 of 4 labelled")
    expect(page.locator("body")).not_to_contain_text("urmur heard", use_inner_text=True)


@pytest.mark.parametrize("reloads", [False, True])
def test_a_moved_file_keeps_only_what_was_typed(page, lab, reloads):
    add(page, lab, 4)
    label(page, "p02/c.wav", "2")
    pick(page, "p01/b.wav")
    page.fill("#label-patient", "typed")
    (lab / "p02/c.wav").rename(lab / "p01/c.wav")
    (lab / "p01/b.wav").rename(lab / "p02/b.wav")
    if reloads:
        page.reload()
    add(page, lab, 4)
    sheet = sheet_of(page)
    assert (sheet["p01/c.wav"], sheet["p02/b.wav"]) == (("Present", "p01", ""), ("", "typed", ""))


def test_copies_in_two_folders_keep_their_own_labels(page, lab):
    shutil.copy(lab / "p01/a.wav", lab / "p02/a.wav")
    add(page, lab, 4)
    label(page, "p02/a.wav", "2")
    page.reload()
    add(page, lab, 4)
    sheet = sheet_of(page)
    assert (sheet["p01/a.wav"][0], sheet["p02/a.wav"][0]) == ("", "Present")


def test_labels_that_the_released_page_stored_are_found(page, lab):
    for now, then, patient, site in (
        ("p01/b.wav", "lab/p02/MV/b.wav", "p02", "mitral"),
        ("p02/c.wav", "lab/p02/c.wav", "typed", "aortic"),
    ):
        digest = hashlib.sha256((lab / now).read_bytes()).hexdigest()[:24]
        row = {"path": then, "label": "ill", "patient": patient, "site": site, "suggestion": ""}
        entry = [f"heart-kedro:recording:{digest}:{now[4:]}", json.dumps(row)]
        page.evaluate("entry => localStorage.setItem(...entry)", entry)
    (lab / "p01/AV").mkdir()
    (lab / "p01/b.wav").rename(lab / "p01/AV/b.wav")
    page.reload()
    expect(page.locator("#kept-note")).to_contain_text("2 labels")
    add(page, lab, 4)
    sheet = sheet_of(page)
    assert sheet["p01/AV/b.wav"] == ("ill", "p01", "aortic")
    assert sheet["p02/c.wav"] == ("ill", "typed", "aortic")


def test_folders_added_in_turn_are_patients_and_their_files_are_told_apart(page, lab):
    add(page, lab / "p01", 2)
    expect(page.locator("#patient-id")).to_have_value("p01")
    add(page, lab / "p02", 4)
    expect(page.locator("#list bdi")).to_have_text(
        ["p01/a.wav", "p01/b.wav", "p02/a.wav", "p02/c.wav"]
    )
    page.click("[data-view=patient]")
    expect(page.locator("#patient-choice option")).to_have_text(["p01", "p02"])
    expect(page.locator("#combine")).to_be_hidden()


def test_a_downloaded_sheet_lets_another_browser_go_on(page, lab):
    add(page, lab, 4)
    page.click("[data-view=label]")
    page.fill("#label-names", "well, +ill")
    label(page, "p01/b.wav", "1")
    pick(page, "p02/c.wav")
    page.fill("#label-patient", "p03")
    page.get_by_role("radio", name="Mitral").check()
    page.keyboard.press("2")
    before = sheet_of(page)
    (lab / "labels.csv").write_text(downloaded(page, "#download-sheet"))
    page.evaluate("localStorage.clear()")
    page.reload()
    add(page, lab, 4)
    expect(page.locator("#notes")).to_contain_text("Labels for 2 of 4 recordings come from")
    assert sheet_of(page) == before
    expect(page.locator("#choices button")).to_have_text(["1+ill", "2well"])
    assert page.evaluate("localStorage.length") == 0


def test_what_was_typed_outranks_a_sheet_until_the_user_follows_it(page, lab, tmp_path):
    add(page, lab, 4)
    label(page, "p01/b.wav", "1")
    (tmp_path / "key.csv").write_text("file,label\nb.wav,<b>ill\nc.wav,Present\n")
    page.set_input_files("#files", tmp_path / "key.csv")
    expect(page.locator("#differences")).to_contain_text("For 1 recording")
    expect(page.locator("#list")).to_contain_text("✓ Absent · sheet says <b>ill")
    expect(page.locator("#labelled")).to_have_text("2 of 4 labelled")
    page.click("#follow-sheet")
    assert sheet_of(page)["p01/b.wav"][0] == "<b>ill"
    page.click("#undo")
    label(page, "p02/c.wav", "0")
    sheet = sheet_of(page)
    assert (sheet["p01/b.wav"][0], sheet["p02/c.wav"][0]) == ("Absent", "")


def test_a_sheet_that_cannot_be_read_costs_no_recording(page, lab):
    (lab / "labels.xlsx").write_bytes(b"PK\3\4 damaged")
    add(page, lab, 4)
    expect(page.locator("#notes .warning")).to_contain_text("labels.xlsx was not used")


def test_two_tabs_share_their_labels(page, lab, server):
    add(page, lab, 4)
    other = page.context.new_page()
    other.goto(server)
    add(other, lab, 4)
    label(page, "p02/c.wav", "2")
    other.click("[data-view=label]")
    expect(other.locator("#labelled")).to_have_text("1 of 4 labelled")
    pick(other, "p02/c.wav")
    other.fill("#label-patient", "p03")
    expect(page.locator("#patients option[value=p03]")).to_be_attached()
    assert sheet_of(other)["p02/c.wav"] == sheet_of(page)["p02/c.wav"] == ("Present", "p03", "")
    page.check("#blind")
    expect(other.locator("#verdict")).to_be_hidden()


def test_answers_outlast_an_outage_and_the_page_goes_on(page, lab):
    add(page, lab, 4)
    page.evaluate(OUTAGE)
    label(page, "p02/c.wav", "ArrowRight")
    pick(page, "p02/a.wav")
    expect(page.locator("#offline")).to_be_visible()
    pick(page, "p02/c.wav")
    page.keyboard.press("1")
    expect(page.locator("#labelled")).to_have_text("0 of 4 labelled")
    page.get_by_role("radio", name="Mitral").check()
    page.click("[data-view=patient]")
    expect(page.locator("#print")).to_be_disabled()
    page.evaluate("window.isDown = false")
    expect(page.locator("#patient-verdict h2")).to_have_text("Murmur heard")
    expect(page.locator("#patient-verdict")).to_contain_text("p02, from 2 recordings")
    expect(page.locator("#list")).not_to_contain_text("No answer")
    expect(page.locator("#offline")).to_be_hidden()


def test_a_saved_take_is_named_for_its_patient_and_site(page, tmp_path):
    page.click("#open-recorder")
    page.click("#record")
    expect(page.locator("#elapsed")).to_have_text(re.compile(r"^([4-9]|\d\d+) s"))
    page.click("#record")
    page.fill("#patient-id", "p/07")
    page.get_by_role("radio", name="Mitral").check()
    page.click("[data-view=label]")
    page.keyboard.press("1")
    (row,) = csv_rows(downloaded(page, "#download-sheet"))
    with page.expect_download() as download:
        page.click("#save")
    name = download.value.suggested_filename
    assert name == row["file"]
    assert name.startswith("p-07_mitral_Recording 20")
    download.value.save_as(tmp_path / name)
    page.reload()
    page.set_input_files("#files", tmp_path / name)
    assert sheet_of(page) == {name: ("Absent", "p/07", "mitral")}


def test_a_phone_gets_large_targets_and_legible_text(page, lab):
    page.set_viewport_size({"width": 360, "height": 740})
    add(page, lab, 4)
    too_small = """nodes => nodes.filter(node => node.checkVisibility()).filter(node => {
        const { width, height } = node.getBoundingClientRect();
        return Math.min(width, height) < 44;
    }).map(node => node.outerHTML)"""
    sizes = "nodes => nodes.map(node => parseFloat(getComputedStyle(node).fontSize))"
    for view in ("recording", "patient", "label"):
        page.click(f"[data-view={view}]")
        controls = page.locator("button, select, input:not([type]), label:has([type=checkbox])")
        assert controls.evaluate_all(too_small) == []
        assert min(page.locator(".chest .name, .chest small").evaluate_all(sizes)) >= 13
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
