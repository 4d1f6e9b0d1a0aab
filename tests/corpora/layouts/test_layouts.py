import pytest

from heart_kedro import load_corpus
from heart_kedro.corpora.inputs import list_inputs
from heart_kedro.corpora.layouts import LAYOUTS, Layout
from heart_kedro.corpora.listing import Entry, Listing
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import CorpusParameters
from tests.helpers import write_sounds


def bmd_hs(root):
    write_sounds(root / "train", "MD_001_sit_Mit.wav", "N_002_sup_Aor.wav")
    (root / "train.csv").write_text(
        "patient_id,AS,AR,MR,MS,N,recording_1\npatient_001,1,0,1,0,0,MD_001_sit_Mit\npatient_002,0,0,0,0,1,N_002_sup_Aor\n"
    )
    return [("MD", "patient_001"), ("N", "patient_002")]


def pascal(root):
    write_sounds(
        root / "set_b",
        "murmur__112_1306243000964_A.wav",
        "normal_noisynormal_113_1306244002866_D.wav",
    )
    (root / "set_b.csv").write_text(
        "dataset,fname,label,sublabel\nb,set_b/Btraining_murmur_112_1306243000964_A.wav,murmur,\n"
        "b,set_b/Btraining_normal_Btraining_noisynormal_113_1306244002866_D.wav,normal,noisynormal\n"
    )
    return [("murmur", "b112"), ("normal", "b113")]


def pascal_folders(root):
    write_sounds(
        root,
        "Atraining_extrahs/Atraining_extrahls/201101070953.wav",
        "Btraining_normal/Training B Normal/Btraining_noisynormal/101_1305030823364_B.wav",
    )
    return [("extrahls", None), ("normal", "b101")]


def cinc2016(root):
    write_sounds(root / "training-a", "a0001.wav", "a0002.wav")
    (root / "training-a/REFERENCE.csv").write_text("a0001,1\na0002,-1\n")
    return [("abnormal", None), ("normal", None)]


def circor(root):
    write_sounds(root, "900_AV.wav", "1200_MV_1.wav")
    (root / "900.txt").write_text(
        "900 1 4000\nAV 900_AV.hea 900_AV.wav\n#Murmur: Present\n#Additional ID: 1200\n"
    )
    (root / "1200.txt").write_text(
        "1200 1 4000\nMV 1200_MV_1.hea 1200_MV_1.wav\n#Murmur: Absent\n#Additional ID: nan\n"
    )
    return [("Absent", "900"), ("Present", "900")]


def audioset(root):
    write_sounds(root, "Y-abcdefghij.wav", "Yzbcdefghij_30_40.wav")
    (root / "eval_segments.csv").write_text(
        "# YTID, start_seconds, end_seconds, positive_labels\n-abcdefghij, 0.0, 10.0, "
        '"/m/09x0r,/m/01jg02"\n'
        'Yzbcdefghij, 30.0, 40.0, "/m/01jg02,/m/01jg1z"\n'
    )
    return [("Heart sounds, heartbeat", "-abcdefghij"), ("Heart murmur", "Yzbcdefghij")]


def label_sheet(root):
    write_sounds(root, "a.wav", "b.WAV")
    (root / "study.tsv").write_text("file\tlabel\tpatient\na\tx\t01\nb\ty\t02\n")
    return [("x", "01"), ("y", "02")]


def class_folders(root):
    write_sounds(root, "test/ill/a.wav", "train/well/a.wav")
    return [("ill", None), ("well", None)]


@pytest.mark.parametrize("name", [*sorted(LAYOUTS.keys() - {"file_names"}), "pascal_folders"])
def test_layouts_are_found_inside_a_wrapper(tmp_path, name):
    assert name in globals(), (
        f"Add {name}(root) to this file. It writes a sample folder under root, and returns "
        "(label, patient id or None) for each recording, in the table's order."
    )
    expected = globals()[name](tmp_path / "download")
    write_sounds(tmp_path, "__MACOSX/x.wav", "download/._x.wav")
    table = load_corpus(tmp_path)
    assert set(table.layout) == {name.removesuffix("_folders") if "pascal" in name else name}
    assert set(table.status) == {"ok"}
    assert [
        (r.label, r.patient_id if r.patient_known else None) for r in table.itertuples()
    ] == expected


def test_other_targets(tmp_path):
    bmd_hs(tmp_path / "a"), cinc2016(tmp_path / "b")
    assert list(load_corpus(tmp_path / "a", target="MR").label) == ["present", "absent"]
    assert list(load_corpus(tmp_path / "b", target="source_class").label) == [
        "a_abnormal",
        "a_normal",
    ]
    with pytest.raises(CorpusError, match=r"more than one corpus: bmd_hs.*cinc2016"):
        load_corpus(tmp_path)


def test_an_unknown_folder_says_what_was_looked_for(tmp_path):
    with pytest.raises(CorpusError, match=r"(?s)Looked for.*REFERENCE\.csv.*subfolders"):
        load_corpus(write_sounds(tmp_path, "a.wav"))


def test_one_registry_entry_serves_folders_given_sheets_and_bare_names(tmp_path, monkeypatch):
    def read(folder, options):
        return Listing({file: Entry({"diagnosis": "well"}) for file in folder.audio}, ["diagnosis"])

    acme = Layout(
        "acme.key",
        detect=lambda folder: bool(folder.named("acme.key")),
        read=read,
        identify=lambda stem: Entry(patient=stem[:3]),
        is_sheet=lambda path: path.name == "acme.key",
    )
    monkeypatch.setitem(LAYOUTS, "acme", acme)
    write_sounds(tmp_path / "sounds", "ann1.wav")
    (tmp_path / "acme.key").touch()
    for table in (
        load_corpus(tmp_path),
        load_corpus(tmp_path / "sounds", labels=tmp_path / "acme.key"),
    ):
        assert table[["layout", "label", "patient_id"]].to_numpy().tolist() == [
            ["acme", "well", "ann"]
        ]
    assert list(list_inputs([tmp_path / "sounds"], CorpusParameters()).patient_id) == ["ann"]
