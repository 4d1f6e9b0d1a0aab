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
