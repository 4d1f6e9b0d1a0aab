"""The readers of the first release, which adapters now stand in for."""

from heart_kedro.corpora.levels import Levels
from heart_kedro.corpora.sheets import read_sheet

from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.layouts import class_folders, detect_layout, label_sheet
from heart_kedro.parameters import CorpusParameters
from tests.corpora.folders import build

OPTIONS = CorpusParameters()


def labels(listing):
    return {file.stem: entry.labels["diagnosis"] for file, entry in listing.entries.items()}


def test_class_folders(tmp_path):
    build(tmp_path, "ill/p1/a well/p2/b", {})
    folder = Folder(tmp_path)
    assert detect_layout(folder, OPTIONS) == "class_folders"
    assert (class_folders.detect(folder), label_sheet.detect(folder)) == (True, False)
    assert labels(class_folders.read(folder, OPTIONS)) == {"a": "ill", "b": "well"}
    assert detect_layout(Folder(tmp_path / "ill"), OPTIONS) is None
    levels = Levels(folder)
    assert str(levels.patients(levels.classes())) == "the folders p1, p2"


def test_label_sheet(tmp_path):
    build(tmp_path, "a b", {"s.csv": "file,patient,label|a,p1,x|b,p2,y"})
    folder = Folder(tmp_path)
    assert detect_layout(folder, OPTIONS) == "label_sheet"
    assert labels(label_sheet.read(folder, OPTIONS)) == {"a": "x", "b": "y"}
    sheet = read_sheet(tmp_path / "s.csv", folder, OPTIONS, labelled=True)
    assert (sheet.roles, sheet.findings) == ({"file": 0, "patient": 1, "label": 2}, [])
