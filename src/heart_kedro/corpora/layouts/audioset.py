"""AudioSet's segment lists, over clips that have already been downloaded and cut."""

import csv
from pathlib import Path

from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.listing import Entry, Finding, Listing
from heart_kedro.parameters import CorpusParameters

CREDIT = "AudioSet, labelled by Gemmeke et al. 2017"
# A clip with both classes has a murmur, so the order matters.
_CLASSES = {"/m/01jg1z": "Heart murmur", "/m/01jg02": "Heart sounds, heartbeat"}
_ID_LENGTH = 11


def is_sheet(path: Path | str) -> bool:
    try:
        with open(path, "rb") as file:
            return b"YTID" in file.read(1_000)
    except OSError:
        return False


def detect(folder: Folder) -> bool:
    return bool(_lists(folder))


def read(folder: Folder, options: CorpusParameters) -> Listing:
    # Downloaders name a clip <id>, Y<id> or <id>_<start>_<end>.
    by_video: dict[str, list[Path]] = {}
    for file in folder.audio:
        for video in {file.stem[:_ID_LENGTH], file.stem.removeprefix("Y")[:_ID_LENGTH]}:
            by_video.setdefault(video, []).append(file)
    entries = {}
    absent = 0
    sheets = [path for path, _ in options.sheets] or _lists(folder)
    for path in sheets:
        # The full list has two million rows, so it is streamed.
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as lines:
            for video, *rest in filter(None, csv.reader(lines, skipinitialspace=True)):
                codes = ",".join(rest[2:]).split(",")
                label = next((name for code, name in _CLASSES.items() if code in codes), "")
                if label and video not in by_video:
                    absent += 1
                for clip in by_video.get(video, ()):
                    entries[clip] = Entry({"diagnosis": label}, patient=video)
    message = f"{absent} heart clips of the segment list are not in this folder."
    findings = [Finding("missing_file", "note", message)] if absent else []
    return Listing(
        entries,
        ["diagnosis"],
        CREDIT,
        findings,
        "AudioSet's segment lists",
        "the ids of the videos",
        sheets=sheets,
    )


def _lists(folder: Folder) -> list[Path]:
    return [file for file in folder.files if file.suffix.lower() == ".csv" and is_sheet(file)]
