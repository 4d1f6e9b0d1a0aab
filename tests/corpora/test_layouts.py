import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from heart_kedro import load_corpus
from heart_kedro.corpora.annotations import read_marks
from heart_kedro.corpora.layouts import LAYOUTS
from heart_kedro.errors import CorpusError
from tests.helpers import csv_rows, heartbeat, invoke, write_sounds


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


def test_folders_inside_a_class_are_patients_unless_they_are_plainly_not(tmp_path):
    write_sounds(tmp_path / "a", "ill/p1/x.wav", "ill/p1/y.wav", "well/p2/x.wav")
    assert list(load_corpus(tmp_path / "a").patient_id) == ["p1", "p1", "p2"]
    write_sounds(tmp_path / "b", "ill/mitral/x.wav", "well/mitral/x.wav")
    assert not load_corpus(tmp_path / "b").patient_known.any()


def test_class_folders_with_a_sheet_of_patients_and_a_run_s_own_output(tmp_path):
    write_sounds(tmp_path, "ill/a.wav", "well/b.wav", "data/store/audio/00/0.wav")
    (tmp_path / "data/store/inspection").mkdir()
    (tmp_path / "who.csv").write_text("file,patient\na,p1\nb,p2\n")
    table = load_corpus(tmp_path)
    assert table[["label", "patient_id"]].to_numpy().tolist() == [["ill", "p1"], ["well", "p2"]]


def test_an_unknown_folder_says_what_was_looked_for(tmp_path):
    with pytest.raises(CorpusError, match=r"(?s)Looked for.*REFERENCE\.csv.*subfolders"):
        load_corpus(write_sounds(tmp_path, "a.wav"))


def test_copies_are_found_and_bad_files_set_aside(tmp_path):
    write_sounds(tmp_path, "ill/a.wav", "ill/b.wav", "well/=c.wav", seconds=6)
    first, second = (heartbeat(seed, seconds=6)[0] for seed in (0, 1))
    soundfile.write(tmp_path / "ill/a_copy.mp3", 0.3 * np.repeat(first, 2), 8000)
    soundfile.write(tmp_path / "well/b_copy.flac", second, 4000)
    (tmp_path / "well/broken.wav").write_text("?")
    table = load_corpus(tmp_path).set_index("recording_id")
    assert table.status.to_dict() == {
        "ill/a": "ok",
        "ill/a_copy": "ok",
        "ill/b": "conflicting_duplicate",
        "well/=c": "ok",
        "well/b_copy": "conflicting_duplicate",
        "well/broken": "undecodable",
    }
    assert table.group["ill/a"] == table.group["ill/a_copy"] != table.group["well/=c"]
    assert table.reason["ill/a_copy"] == "duplicate of ill/a"


def test_the_same_beats_with_another_murmur_are_no_copy(tmp_path):
    for label in ("normal", "aortic_stenosis", "aortic_regurgitation"):
        write_sounds(tmp_path / label, "a.wav", diagnosis=label)
    assert load_corpus(tmp_path).group.nunique() == 3


def test_check_warns_of_a_shortcut_and_keeps_formulas_as_text(tmp_path):
    write_sounds(tmp_path, *(f"{n}.wav" for n in range(24)))
    rows = (f"{n},{['=1+1', 'well'][n % 2]},{'xy'[n % 2]},{'mf'[n // 12]}\n" for n in range(24))
    (tmp_path / "labels.csv").write_text("file,label,device,sex\n" + "".join(rows))
    result = invoke("check", tmp_path, "--csv")
    assert result.stdout.startswith("recording_id,patient_id,label,status,reason\n")
    assert {row["label"] for row in csv_rows(result.stdout)} == {"'=1+1", "well"}
    assert "Warning: Device alone gives a balanced accuracy of 1.00" in result.stderr
    assert "Note: Sex alone" in result.stderr


def test_marks_are_sorted_and_noise_is_left_out(tmp_path):
    (tmp_path / "a.tsv").write_text("0.5\t0.7\t2\n0.2\t0.5\t1\n0.25\t0.45\t1\n")
    marks = read_marks(tmp_path / "a.tsv", recording=tmp_path, seconds=1)
    assert marks.intervals.tolist() == [[0, 0.2, 0], [0.2, 0.5, 1], [0.5, 0.7, 2], [0.7, 1, 0]]
    states = [[1, "S1"], [201, "(N"], [401, "S2"], [601, "N)"], [1001, "S2"]]
    savemat(tmp_path / "a.mat", {"state_ans": np.array(states, dtype=object)})
    marks = read_marks(tmp_path / "a.mat", recording=tmp_path, seconds=1)
    assert marks.intervals.tolist() == [[0, 0.1, 1], [0.1, 0.5, 0], [0.5, 1, 3]]
