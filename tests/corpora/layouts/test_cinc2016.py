import pytest

from tests.corpora.folders import build, read

APPENDIX = (
    "Challenge record name,Database,Diagnosis,Class (-1=normal 1=abnormal),Gender,Age (year),"
    "Subject ID,# Raw record,Transducer site on body,Remarque é\n"
    "b0001,training-b,CAD,1,M,61,7,,Apex,\nb0002,training-b,CAD,1,M,61,7,,Apex,\n"
    "e00001,training-e,Normal,-1,F,,,7,,\ne00002,training-e,CAD,1,,,,7,,\n"
)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Online Appendix_training set", "latin-1"), ("Online_Appendix_training_set", "utf-8-sig")],
)
def test_cinc_is_grouped_by_its_appendix(tmp_path, name, encoding):
    files = (
        "training-b/b0001 training-b/b0002 training-e/e00001 training-e/e00002 training-e/e00003"
    )
    sheets = {
        "training-b/REFERENCE.csv": "b0001,1|b0002,1",
        "training-e/REFERENCE.csv": "e00001,-1|e00002,1|e00003,-1",
        "validation/REFERENCE.csv": "b0001,1",
    }
    names = build(tmp_path, files + " validation/b0001", sheets)
    assert "Patients are unknown" in read(tmp_path, names)[1].findings[1].message
    (tmp_path / f"{name}.csv").write_text(APPENDIX, encoding)
    said, corpus = read(tmp_path, names)
    assert said == (
        "abnormal:b_7 abnormal:b_7 normal:e_normal_7 abnormal:e_abnormal_7 normal "
        "validation_copy:b_7"
    )
    first = corpus.recordings.iloc[0]
    assert list(first[["target:condition", "age", "sex", "site"]]) == [
        "CAD",
        "61",
        "male",
        "mitral",
    ]


def test_the_appendix_gives_one_healthy_condition_and_keeps_a_family_together(tmp_path):
    files = "training-a/a0001 training-a/a0002 training-a/a0003 training-b/b0001 training-b/b0002"
    sheets = {
        "training-a/REFERENCE.csv": "a0001,-1|a0002,1|a0003,-1",
        "training-b/REFERENCE.csv": "b0001,-1|b0002,-1",
        "Online Appendix_training set.csv": (
            "Challenge record name,Original record name,Diagnosis,Murmurs|a0001,C45S1,Normal,|"
            "a0002,C45S2,MVP,|a0003,C4S1,Controls,|b0001,,Normal: NHC,2|b0002,,Normal: MARS500,4"
        ),
    }
    table = read(tmp_path, build(tmp_path, files, sheets))[1].recordings
    assert list(table["target:condition"]) == ["Normal", "MVP", "Normal", "Normal", "Normal"]
    assert list(table["target:murmur"]) == ["", "", "", "Absent", "Present"]
    assert table.group[0] == table.group[1] != table.group[2]
    assert table.patient_id.is_unique
