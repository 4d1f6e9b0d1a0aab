import shutil

import pytest

import heart_kedro as hk
from heart_kedro.corpora.classes import assign_classes
from heart_kedro.errors import CorpusError, ParameterError
from heart_kedro.parameters import ClassParameters, CorpusParameters
from tests.helpers import invoke, write_sounds


def clinic(root, labels, first_seed):
    names = [f"{number}.wav" for number in range(len(labels))]
    write_sounds(root, *names, first_seed=first_seed, seconds=4)
    rows = (f"{number}.wav,p{number},{label}" for number, label in enumerate(labels))
    (root / "labels.csv").write_text("\n".join(["file,patient,label", *rows]))
    return root


@pytest.fixture
def clinics(tmp_path):
    north = clinic(tmp_path / "north+east", ["healthy", "AS", "MR"], 0)
    return north, clinic(tmp_path / "south", ["Absent", "Present", "Unknown"], 10)


def test_each_folder_is_a_source_with_patients_of_its_own(clinics):
    table = hk.load_corpus("+".join(map(str, clinics)))
    assert table.equals(hk.load_corpus(clinics))
    assert table.source.tolist() == ["north+east"] * 3 + ["south"] * 3
    assert table.group.is_unique
    assert table.loc[3, ["recording_id", "patient_id"]].tolist() == ["south/0", "south/p0"]
    assert hk.load_corpus(clinics[0]).recording_id.tolist() == ["0", "1", "2"]


def test_folders_of_one_name_are_told_apart_by_those_above(tmp_path):
    folders = [clinic(tmp_path / name / "wav", ["N", "AS"], ord(name)) for name in "ab"]
    assert set(hk.load_corpus(folders).source) == {"a/wav", "b/wav"}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"binary": True}, "normal abnormal abnormal normal abnormal"),
        ({}, "normal AS MR normal Present Unknown"),
        ({"merge": {"ill": "AS+MR+Present"}, "drop": "unknown"}, "normal ill ill normal ill"),
        ({"merge": {"well": "healthy+Absent"}}, "well AS MR well Present Unknown"),
    ],
)
def test_the_corpora_s_healthy_classes_become_one(clinics, options, expected):
    table = assign_classes(hk.load_corpus(clinics), ClassParameters(**options))
    assert " ".join(table.label[table.status == "ok"]) == expected
    assert set(table.healthy) == {expected.split()[0]}


def test_a_corpus_whose_healthy_class_is_unclear_is_not_taken_as_all_ill(clinics, tmp_path):
    table = hk.load_corpus([clinics[0], clinic(tmp_path / "west", ["red", "green"], 20)])
    with pytest.raises(CorpusError, match="classes of west are green, red"):
        assign_classes(table, ClassParameters(binary=True))
    named = assign_classes(table, ClassParameters(binary=True, normal=["green"]))
    assert " ".join(named.label) == "normal abnormal abnormal abnormal normal"


def test_duplicates_are_found_across_corpora(clinics):
    north, south = clinics
    shutil.copy(north / "0.wav", south / "0.wav")
    table = hk.load_corpus(clinics)
    assert (table.group[0], table.status[3]) == (table.group[3], "ok")
    assert "north+east/0 and south/0 hold" in invoke("check", f"{north}+{south}").stdout
    shutil.copy(north / "1.wav", south / "0.wav")
    assert hk.load_corpus(clinics).status[[1, 3]].tolist() == ["conflicting_duplicate"] * 2


def test_what_cannot_be_pooled_is_named(clinics, tmp_path):
    north, south = clinics
    with pytest.raises(CorpusError, match="lies inside"):
        hk.load_corpus([north, tmp_path])
    with pytest.raises(CorpusError, match="gone does not exist"):
        hk.load_corpus(f"{north}+{tmp_path}/gone")
    with pytest.raises(ParameterError, match="its own folder"):
        hk.load_corpus(clinics, labels=south / "labels.csv")
    with pytest.raises(ParameterError, match=r"north\+east: target"):
        hk.load_corpus(clinics, target="outcome")
    assert CorpusParameters(path=f"{south}+{south}").folders == [south]


def test_a_pooled_folder_may_hold_one_class(clinics, tmp_path):
    write_sounds(tmp_path / "school", "normal/a.wav", "normal/b.wav", first_seed=50)
    assert hk.load_corpus([clinics[1], tmp_path / "school"]).label.tolist()[3:] == ["normal"] * 2
    lines = invoke("check", f"{clinics[1]}+{tmp_path / 'school'}").stdout.splitlines()
    assert [line.split()[1] for line in lines if line.startswith(("normal ", "Absent "))] == ["3"]
