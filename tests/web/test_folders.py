"""What the server reads from the dropped paths, and from the sheets that come with them."""

import base64
import io
import tempfile

import pandas as pd
import pytest

from heart_kedro.corpora.inputs import list_inputs
from heart_kedro.parameters import CorpusParameters
from heart_kedro.web.folders import read_dropped
from heart_kedro.web.given_sheets import SentFile, holds_sound
from heart_kedro.web.names import read_names
from heart_kedro.web.sheets import Labelled, label_sheet

PATHS = ["lab/p01/a.wav", "lab/p02/b.wav", "lab/p03/c.wav", "lab/p04/d.wav"]


def sent(path, content):
    content = content.encode() if isinstance(content, str) else content
    return SentFile(path=path, content=base64.b64encode(content))


def read(sheets, field="label", paths=PATHS):
    reading = read_dropped(paths, [sent(*each) for each in sheets.items()])
    values = [(each["named"] | each["sheet"]).get(field, "") for each in reading["recordings"]]
    return values, " ".join(each["text"] for each in reading["notes"])


@pytest.mark.parametrize(
    ("paths", "patients"),
    [
        (["p01/a.wav"], ["p01"]),
        (["patients_2024/a.wav", "patients_2024/b.wav"], ["", ""]),
        (["1001/a.wav", "1002/a.wav", "x.wav"], ["1001", "1002", ""]),
        (["lab/A1/a.wav", "lab/A2/a.wav", "p03/a.wav"], ["A1", "A2", "p03"]),
    ],
)
def test_a_dropped_folder_can_be_a_patient(paths, patients):
    assert [each.patient for each in read_names(paths)] == patients


def test_two_clinics_keep_their_patients_and_sheets_apart():
    paths = ["north/p01/a.wav", "north/p02/a.wav", "south/p01/a.wav", "south/p03/a.wav"]
    sheets = {
        "north/key.csv": "patient,label\np01,ill\np02,well\n",
        "south/key.csv": "patient,label\np01,well\np03,ill\n",
    }
    assert read(sheets, "label", paths)[0] == ["ill", "well", "well", "ill"]
    patients, notes = read(sheets, "patient", paths)
    assert patients == ["north/p01", "p02", "south/p01", "p03"]
    assert "different people" in notes


def test_a_workbook_gives_labels_patients_and_sites():
    table = {"Recording": [*"abcd"], "Diagnosis": ["AS", "normal"] * 2, "Subject": [*"xxyy"]}
    pd.DataFrame(table | {"Location": "MV"}).to_excel(book := io.BytesIO(), index=False)
    sheets = {"lab/study.xlsx": book.getvalue()}
    assert read(sheets)[0] == table["Diagnosis"]
    assert read(sheets, "patient")[0] == table["Subject"]
    assert read(sheets, "site")[0] == ["mitral"] * 4


def test_an_unlabelled_download_gives_patients_and_no_suggestion():
    rows = [
        Labelled(path=path, patient="x", suggestion=suggestion, probability=0.9)
        for path, suggestion in zip(PATHS, ["Absent", "Present"] * 2, strict=True)
    ]
    sheets = {"lab/labels.csv": label_sheet(rows)}
    assert read(sheets)[0] == [""] * 4
    assert read(sheets, "patient")[0] == ["x"] * 4


@pytest.mark.parametrize("name", ["lab/labels.csv", "labels.csv"])
@pytest.mark.parametrize(
    "text",
    [
        "file,label,status,p_Absent,p_Present\na,Absent,ok,1,0\nb,Present,ok,0,1\n",
        "file,predicted\na,Absent\nb,Present\nc,Absent\n",
        "file,model label\na,Absent\nb,Present\nc,Absent\n",
    ],
)
def test_a_models_answers_are_never_labels(name, text):
    labels, notes = read({name: text})
    assert labels == [""] * 4
    assert "predictions" in notes or "a model's answers" in notes


def test_folders_names_are_never_labels():
    paths = ["lab/normal/a.wav", "lab/murmur/b.wav"]
    assert read({"lab/who.csv": "file,patient\na,x\nb,y\n"}, "label", paths)[0] == ["", ""]


def test_a_sheet_older_than_a_move_is_named():
    text = "file,label,patient\np02/a.wav,ill,p02\np02/b.wav,well,p02\n"
    assert "disagree on the patient of lab/p01/a.wav" in read({"lab/labels.csv": text})[1]


def test_sheets_that_disagree_are_named_and_one_given_alone_settles_it():
    sheets = {"lab/1.csv": "file,label\na,ill\nb,well\n", "lab/2.csv": "file,label\na,well\n"}
    labels, notes = read(sheets)
    assert labels == [""] * 4
    assert '1.csv labels a.wav "ill"' in notes
    assert tempfile.gettempdir() not in notes
    assert read(sheets | {"1.csv": sheets["lab/1.csv"]})[0] == ["ill", "well", "", ""]


@pytest.mark.parametrize(
    "name",
    ["../../x.csv", "/x.csv", "lab/\0.csv", f"lab/{'x' * 300}.csv", "lab/" * 3000 + "x.csv"],
    ids=["up", "absolute", "zero", "long", "deep"],
)
def test_no_name_leaves_a_file_behind(tmp_path, monkeypatch, name):
    (private := tmp_path / "a/b").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(private))
    labels, notes = read({name: "file,label\na,ill\nb,well\n"})
    assert labels[0] == "ill" or "cannot be opened" in notes
    assert sorted(tmp_path.rglob("*")) == [private.parent, private]


def test_a_long_sheet_of_numbers_is_no_recording():
    assert not holds_sound(sent("key.csv", "".join(f"{n},{n % 2}\n" for n in range(300))))


def test_one_id_under_two_clinics_draws_a_warning_here_and_in_predict(tmp_path, capsys):
    paths = [f"all/clinic_{clinic}/p0{number}/a.wav" for clinic in "ab" for number in (1, 2)]
    assert "occur in several sources" in read({}, "patient", paths)[1]
    for path in paths:
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).touch()
    list_inputs([tmp_path / "all"], CorpusParameters())
    assert "occur in several sources" in capsys.readouterr().err
