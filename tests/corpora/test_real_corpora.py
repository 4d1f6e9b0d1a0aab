from heart_kedro import load_corpus
from tests.helpers import csv_rows, invoke


def test_bmd_hs(real_corpora):
    result = invoke("check", real_corpora / "bmd_hs", "--csv")
    rows = csv_rows(result.stdout)
    assert (len(rows), sum(row["status"] == "ok" for row in rows)) == (872, 863)
    assert (
        sum(row["patient_id"] == "patient_022" and row["status"] == "no_row" for row in rows) == 8
    )
    assert sum("duplicate of" in row["reason"] for row in rows) == 10
    assert 'The closest is "MD_085_sit_Tri6_06.wav"' in result.stderr
    assert "Warning: Age alone" in result.stderr


def test_pascal(real_corpora):
    table = load_corpus(real_corpora / "pascal").set_index("recording_id")
    assert (table.label != "").sum() == 585
    assert table.status["set_a/extrahls__201104021355"] == "conflicting_duplicate"
    assert (table.annotation != "").sum() == 21


def test_cinc2016(real_corpora):
    result = invoke("check", real_corpora / "cinc2016", "--csv")
    labels = [row["label"] for row in csv_rows(result.stdout)]
    assert (labels.count("normal"), labels.count("abnormal")) == (594, 206)
    assert "Warning: Source alone" in result.stderr


def test_circor(real_corpora):
    table = load_corpus(real_corpora / "circor")
    assert (len(table), table.visit_id.nunique(), table.patient_id.nunique()) == (422, 130, 114)
    assert not table.audible.all()
