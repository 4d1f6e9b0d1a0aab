"""Folders that invite a wrong label or patient: each is read rightly, stops, or draws a warning."""

import re

import pytest

from heart_kedro.corpora.audit import audit_corpus
from heart_kedro.corpora.classes import assign_classes
from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import ClassParameters
from tests.corpora.folders import FLAT, TWO, build, read

PATIENTS = "patient_id,label|1,x|2,y"
PAIRED = "patient,aortic_file,aortic_label,mitral_file,mitral_label|p1,a,x,b,y|p2,c,y,d,x"
# Files, the sheet, each file's label:patient, and part of a warning.
READ = {
    "numbered files": ("P01/0002 P02/0001", PATIENTS, "x:1 y:2", ""),
    "numbered takes": ("patient_1/1 patient_1/2 patient_2/1", PATIENTS, "x:1 x:1 y:2", ""),
    "takes without a row": ("P1/1 P2/1 P3/1", PATIENTS, "x:1 y:2 no_row:P3", ""),
    "a file a patient": ("001 002", PATIENTS, "x:1 y:2", ""),
    "counted takes": ("1_take1 1_take2 2_take1", PATIENTS, "x:1 x:1 y:2", ""),
    "no label": (
        FLAT,
        "file,label|a,n/a|b,TBD|c,unknown|d,none",
        "unlabelled unlabelled unknown none",
        "2 recordings have a placeholder for a label (TBD, n/a)",
    ),
    "NA": ("a b", "file,label|a,NA|b,AS", "NA AS", '"NA" is taken as a class'),
    "signs": ("a b", "file,label|a,+|b,-", "+ -", ""),
    "no patient": (
        "a b c",
        "file,label,patient|a,x,Unknown|b,y,N/A|c,y,7",
        "x y y:7",
        "2 recordings have a placeholder for a patient",
    ),
    "floats": ("a b c", "file,label,patient|a,1,7|b,1.0,7.0|c,0,8", "1:7 1:7 0:8", ""),
    "similar ids": ("a b", "file,label,patient|a,x,P01|b,y,p1", "x:P01 y:p1", "P01 and p1"),
    "two hospitals": (
        "a b",
        "file,label,patient,hospital|a,x,7,A|b,y,7,B",
        "x:7 y:7",
        "several sources (7)",
    ),
    "doubtful flag": (
        FLAT,
        "file,normal,AS,MR|a,0,1,?|b,0,0,1|c,1,0,0|d,0,1,0",
        "unlabelled MR normal AS",
        "placeholder for a label (?)",
    ),
    "a label a site": (FLAT, PAIRED, "x:p1 y:p1 y:p2 x:p2", ""),
    "uneven depth": (
        "abnormal/AS/p1/a abnormal/MR/p2/b normal/p3/c",
        "",
        "abnormal:p1 abnormal:p2 normal:p3",
        "",
    ),
    "an extra level": (
        "murmur/p1/a normal/rejected/p2/b normal/p3/c",
        "",
        "murmur:p1 normal:p2 normal:p3",
        "Nothing is taken from the folders rejected",
    ),
    "swapped": (
        TWO,
        "file,label|a,murmur|b,murmur|c,normal|d,normal",
        "murmur murmur normal normal",
        "on 4 of 4 recordings",
    ),
}


def warnings(corpus):
    audit = audit_corpus(corpus.recordings, corpus.findings)
    return " ".join(audit.message[audit.severity == "warning"])


@pytest.mark.parametrize("case", READ)
def test_is_read_rightly(tmp_path, case):
    files, sheet, expected, warning = READ[case]
    said, corpus = read(tmp_path, build(tmp_path, files, {"s.csv": sheet} if sheet else {}))
    assert said == expected
    assert warning in warnings(corpus) if warning else "placeholder" not in warnings(corpus)


@pytest.mark.parametrize(
    ("files", "sheet", "readings"),
    [
        ("1_p1 2_p1 1_p2", PATIENTS, ["x:1 x:1 y:2", "x:1 y:2 x:1"]),
        ("case1/2 case2/1", PATIENTS, ["x:1 y:2", "y:2 x:1"]),
        ("P1/2 P2/1", "id,label|1,x|2,y", ["x:1 y:2", "y:P1 x:P2"]),
    ],
)
def test_two_numbers_that_fit_stop_with_an_option_for_each(tmp_path, files, sheet, readings):
    names = build(tmp_path, files, {"s.csv": sheet})
    with pytest.raises(CorpusError) as error:
        read(tmp_path, names)
    patterns = re.findall(r"--patient-pattern '([^']+)'", str(error.value))
    columns = re.findall(r"--column (\w+)=(\w+)", str(error.value))
    options = [{"patient_pattern": p} for p in patterns] + [{"columns": dict([c])} for c in columns]
    assert [read(tmp_path, names, **each)[0] for each in options] == readings


@pytest.mark.parametrize(
    ("header", "first", "second", "healthy"),
    [
        ("is_normal", "0", "1", "1"),
        ("Healthy?", "no", "yes", "yes"),
        ("normal (Y/N)", "N", "Y", "Y"),
        ("no_murmur", "False", "True", "True"),
        ("not_normal", "0", "1", "0"),
        ("abnormal", "0", "1", "0"),
        ("label", "0", "1", "0"),
    ],
)
def test_the_header_says_which_answer_is_healthy(tmp_path, header, first, second, healthy):
    names = build(tmp_path, "a b", {"s.csv": f"file,{header}|a,{first}|b,{second}"})
    table = read(tmp_path, names)[1].recordings
    assert set(assign_classes(table, ClassParameters()).healthy) == {healthy}
    assert stored_healthy_class(table, ClassParameters().normal) == healthy


def test_sheets_that_ask_opposite_questions_stop(tmp_path):
    sheets = {"1.csv": "file,normal|a,0|b,1", "2.csv": "file,abnormal|c,0|d,1"}
    with pytest.raises(CorpusError, match="opposite things"):
        read(tmp_path, build(tmp_path, FLAT, sheets))


def test_a_class_of_something_else_is_no_better_than_diagnoses(tmp_path):
    sheet = "file,NYHA class,echo finding|a,I,normal|b,II,murmur|c,II,normal"
    with pytest.raises(CorpusError, match='"NYHA class", "echo finding"'):
        read(tmp_path, build(tmp_path, "a b c", {"s.csv": sheet}))


def test_a_label_of_one_site_stays_with_its_files(tmp_path):
    names = build(tmp_path, FLAT, {"s.csv": PAIRED})
    said, corpus = read(tmp_path, names, columns={"label": "aortic_label"})
    assert said == "x:p1 y:p1 y:p2 x:p2"
    assert list(corpus.recordings["target:aortic_label"]) == ["x", "", "y", ""]


@pytest.mark.parametrize("header", ["site", "recording_site"])
def test_a_site_that_tells_the_label_is_a_shortcut(tmp_path, header):
    rows = "".join(f"|r{n},{'x,Boston' if n % 2 else 'y,Kampala'}" for n in range(12))
    names = build(
        tmp_path, " ".join(f"r{n}" for n in range(12)), {"s.csv": f"file,label,{header}{rows}"}
    )
    assert "Site alone gives a balanced accuracy of 1.00" in warnings(read(tmp_path, names)[1])


def test_towns_inside_the_classes_are_sources(tmp_path):
    names = build(tmp_path, "murmur/Leeds/p1/a murmur/York/p2/b normal/Leeds/p3/c", {})
    assert list(read(tmp_path, names)[1].recordings.source) == ["Leeds", "York", "Leeds"]


def test_archives_and_other_tables_are_named(tmp_path):
    unread = dict.fromkeys(["more.zip", "labels.json", "metadata.parquet"], "{}")
    said = warnings(read(tmp_path / "a", build(tmp_path / "a", TWO, unread))[1])
    assert all(name in said for name in unread)
    with pytest.raises(CorpusError, match=r"not read: labels\.json"):
        read(tmp_path / "b", build(tmp_path / "b", FLAT, unread))
