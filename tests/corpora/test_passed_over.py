"""A file that may be a recording gets a row, or is named."""

import os

import numpy as np
import pytest

import heart_kedro as hk
from heart_kedro.corpora.files import Folder
from heart_kedro.errors import CorpusError
from tests.audio.lab_files import ALONE, COUNTS, PCG, RATE, matlab, text, write
from tests.helpers import csv_rows, invoke, write_sounds

MATLAB = matlab({"x": PCG, "fs": RATE})
HISS = np.random.default_rng(0).integers(0, 4096, 4000)


def test_each_is_read_or_named_by_check_and_by_predict(tmp_path):
    write_sounds(tmp_path, "normal/1.wav", "murmur/2.wav")
    read = {
        "murmur/1.mat": MATLAB,
        "murmur/serial.log": ALONE["minutes.txt"],
        "murmur/no_suffix": MATLAB,
        "murmur/hiss.csv": text("fs: 4000\n", "{},{}", range(4000), HISS),
    }
    refused = {
        "normal/levels.txt": text("Sample values on dB scale.\nBy Audacity\n\n", "{}", -HISS / 50),
        "normal/cut.edf": b"0       X",
    }
    named = {
        "normal/1.mat": MATLAB,
        "normal/ward.adicht": b"x",
        "normal/board.bin": COUNTS.tobytes(),
        "normal/tagged.csv": text("tag,unit,x\n", "mic,V,{}", PCG),
        "normal/with_ids.csv": text("subject,pcg\n", "p01,{}", PCG),
        "normal/by_row.csv": text("channel,value\n", "A,{}\nB,{}", PCG, -PCG),
        "normal/zeros.csv": bytes(9_000),
        "more.zip": b"PK\3\4",
    }
    unrelated = {
        "README": b"Recorded on the ward.\n" * 50,
        "marks/1_StateAns.mat": matlab({"state_ans": np.arange(300)}),
        "photo.png": b"\x89PNG\r\n" + bytes(900),
        "normal/1.tsv": text("", "{}\t{}\t{}", range(300), range(1, 301), np.arange(300) % 5),
    }
    for name, content in (read | refused | named | unrelated).items():
        write(tmp_path, name, content)
    predicted = invoke("predict", tmp_path, "--model", "murmur")
    assert len(csv_rows(predicted.stdout)) == 2 + len(read) + len(refused)
    corpus = " ".join(invoke("check", tmp_path).output.split())
    for said in (predicted.stderr, corpus):
        assert [name for name in refused | named if name not in said] == []
        assert [name for name in unrelated if name in said] == []


def test_a_long_sheet_of_labels_is_not_called_a_recording(tmp_path):
    write_sounds(tmp_path, "r0.wav", "r1.wav")
    write(tmp_path, "key.csv", text("file,label\n", "r{},{}", range(600), ["ill", "well"] * 300))
    assert "not read" not in invoke("predict", tmp_path, "--model", "murmur").stderr


def test_a_folder_that_cannot_be_opened_is_named(tmp_path, monkeypatch):
    write_sounds(tmp_path, "a.wav", "locked/b.wav")
    scan = os.scandir

    def locked(path):
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied", path)
        return scan(path)

    monkeypatch.setattr(os, "scandir", locked)
    assert "not read: locked." in Folder(tmp_path).describe_unread()[0]


def test_a_folder_with_nothing_readable_names_what_it_has(tmp_path):
    write(tmp_path, "ward.adicht", b"x")
    with pytest.raises(CorpusError, match=r"ward\.adicht"):
        Folder(tmp_path)


@pytest.mark.parametrize("folders", [("MAT", "WFDB"), ("WAV files", "csv_export"), ("m4a", "EDF")])
def test_folders_named_for_formats_are_not_classes(tmp_path, folders):
    write_sounds(tmp_path / "a", *(f"{each}/{name}.wav" for each in folders for name in "xy"))
    with pytest.raises(CorpusError, match="no labels"):
        hk.load_corpus(tmp_path / "a")
    for index, layout in enumerate(["{0}/{1}", "{1}/{0}", "{1}_{2}"]):
        names = [
            f"{layout.format(each, label, kind)}/{label[0]}{kind}.wav"
            for each, kind in zip(folders, ("wav", "mat"), strict=True)
            for label in ("normal", "murmur")
        ]
        corpus = hk.load_corpus(write_sounds(tmp_path / str(index), *names))
        assert sorted(corpus.label) == ["murmur", "murmur", "normal", "normal"]


def test_a_recording_that_is_kept_in_two_formats_is_read_once(tmp_path, capsys):
    write_sounds(tmp_path, *(f"{kind}/{name}.{kind}" for kind in ("aiff", "mp3") for name in "ab"))
    assert list(hk.predict("murmur", tmp_path).recording_id) == ["aiff/a", "aiff/b"]
    assert "mp3/a.mp3, mp3/b.mp3" in capsys.readouterr().err
    (tmp_path / "labels.csv").write_text("file,label\nmp3/a.mp3,normal\nb,murmur\n")
    assert list(hk.load_corpus(tmp_path).label) == ["normal", "murmur"]
