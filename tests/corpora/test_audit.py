import os
import sys

import pytest

from tests.helpers import csv_rows, invoke, write_sounds


def test_check_warns_of_a_shortcut_and_keeps_formulas_as_text(tmp_path):
    write_sounds(tmp_path, *(f"{n}.wav" for n in range(24)))
    rows = (f"{n},{['=1+1', 'well'][n % 2]},{'xy'[n % 2]},{'mf'[n // 12]}\n" for n in range(24))
    (tmp_path / "labels.csv").write_text("file,label,device,sex\n" + "".join(rows))
    result = invoke("check", tmp_path, "--csv")
    assert result.stdout.startswith("recording_id,patient_id,label,status,reason\n")
    assert {row["label"] for row in csv_rows(result.stdout)} == {"'=1+1", "well"}
    assert "Warning: Device alone gives a balanced accuracy of 1.00" in result.stderr
    assert "Note: Sex alone" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other file systems refuse such names")
def test_names_that_are_not_utf8_are_reported(tmp_path):
    name = os.fsdecode(b"caf\xe9")
    write_sounds(tmp_path / "sounds", "a.wav", "b.wav", "c.wav")
    (tmp_path / "sounds/c.wav").rename(tmp_path / f"sounds/{name}.wav")
    (tmp_path / f"{name}.csv").write_text("file,label\na,x\nb,x\nb,y\ncafe,y\n")
    result = invoke("check", tmp_path / "sounds", "--labels", tmp_path / f"{name}.csv", "--csv")
    assert result.exit_code == 0
    assert [row["status"] for row in csv_rows(result.stdout)] == [
        "ok",
        "conflicting_rows",
        "no_row",
    ]
    assert 'The closest is "caf\ufffd.wav"' in result.stderr
