"""Folders as labs keep them. A case is files, sheets, and each file's right label:patient."""

import re

import openpyxl
import pytest

from heart_kedro import load_corpus
from heart_kedro.corpora.inputs import list_inputs
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import CorpusParameters
from tests.corpora.folders import FLAT, TWO, build, read
from tests.helpers import csv_rows, invoke, write_sounds

BY_FOLDER = "normal normal murmur murmur"
READ = {
    # Levels of folders
    "split with filler": (
        "Training~Set/normal/a Training~Set/murmur/b hold-out/normal/c",
        {},
        "normal murmur normal",
    ),
    "folds": ("fold1/x/a fold1/y/b fold2/x/c fold2/y/d", {}, "x y x y"),
    "split below": ("normal/train/a normal/dev/b murmur/train/c", {}, "normal normal murmur"),
    "split in the name": (
        "train_normal/a test_normal/b train_murmur/c",
        {},
        "normal normal murmur",
    ),
    "spanish": ("entrenamiento/sano/a entrenamiento/soplo/b prueba/sano/c", {}, "sano soplo sano"),
    "chinese": ("训练集/正常/a 训练集/杂音/b 测试集/正常/c", {}, "正常 杂音 正常"),
    "towns": ("leeds/normal/a leeds/murmur/b york/normal/c", {}, "normal murmur normal"),
    "clinics, unknown classes": ("site1/x/a site1/y/b site2/x/c", {}, "x y x"),
    "sites above": ("aortic/normal/a aortic/AS/b mitral/normal/c", {}, "normal AS normal"),
    "years above": (
        "2022/normal/a 2022/murmur/b 2023/normal/c 2023/murmur/d",
        {},
        "normal murmur normal murmur",
    ),
    "coded places": (
        "H1/normal/p1/a H1/murmur/p2/b H2/normal/p3/c H2/murmur/p4/d",
        {},
        "normal:p1 murmur:p2 normal:p3 murmur:p4",
    ),
    "patients above": ("p1/normal/a p1/normal/b p2/murmur/c", {}, "normal:p1 normal:p1 murmur:p2"),
    "numeric patients": ("normal/1/a normal/1/b murmur/2/c", {}, "normal:1 normal:1 murmur:2"),
    "named patients": (
        "normal/ann/a normal/bo/b murmur/cy/c",
        {},
        "normal:ann normal:bo murmur:cy",
    ),
    "patients called by class": (
        "normal/normal_01/a normal/normal_02/b murmur/murmur_01/c",
        {},
        "normal:normal_01 normal:normal_02 murmur:murmur_01",
    ),
    "visits": ("normal/visit1/a normal/visit2/b murmur/visit1/c", {}, "normal normal murmur"),
    "visits of patients": (
        "normal/p1/visit1/a normal/p1/visit2/b murmur/p2/visit1/c",
        {},
        "normal:p1 normal:p1 murmur:p2",
    ),
    "sites, then patients": (
        "normal/mitral/p1/a normal/aortic/p1/b murmur/mitral/p2/c",
        {},
        "normal:p1 normal:p1 murmur:p2",
    ),
    "subtypes": ("abnormal/AS/a abnormal/MR/b normal/young/c", {}, "abnormal abnormal normal"),
    "grades": ("murmur/grade1/a murmur/grade2/b normal/grade0/c", {}, "murmur murmur normal"),
    "unzipped twice": ("normal/normal/a murmur/murmur/b murmur/wav/c", {}, "normal murmur murmur"),
    "later additions": ("normal/a murmur/b new/murmur/c", {}, "normal murmur murmur"),
    "numbered classes": ("0/a 1/b", {}, "0 1"),
    "class_n": ("class_0/a class_1/b", {}, "class_0 class_1"),
    "prefixed classes": ("01_normal/a 02_murmur/b 03_other/c", {}, "01_normal 02_murmur 03_other"),
    "graded classes": ("normal/a murmur_1/b murmur_2/c", {}, "normal murmur_1 murmur_2"),
    "valves and normal": ("aortic/a mitral/b normal/c", {}, "aortic mitral normal"),
    "yaseen": ("AS_New/a MR_New/b MVP_New/c N_New/d", {}, "AS_New MR_New MVP_New N_New"),
    "quality classes": ("clean/a noisy/b", {}, "clean noisy"),
    "unknown is a class": ("Absent/a Present/b Unknown/c", {}, "Absent Present Unknown"),
    "to label": (
        "normal/a murmur/b to_label/c Unlabeled~data/d",
        {},
        "normal murmur unlabelled unlabelled",
    ),
    "bare test folder": ("train/normal/a train/murmur/b test/c", {}, "normal murmur unlabelled"),
    # Side sheets
    "quality": (TWO, {"q.csv": "file,quality|a,good|b,bad|c,good|d,good"}, BY_FOLDER),
    "quality label": (TWO, {"q.csv": "file,quality label|a,good|b,bad|c,good|d,good"}, BY_FOLDER),
    "unknown column": (TWO, {"q.csv": "file,colour|a,red|b,blue|c,red|d,red"}, BY_FOLDER),
    "category of splits": (TWO, {"q.csv": "file,category|a,train|b,test|c,train|d,val"}, BY_FOLDER),
    "patients and folds": (
        TWO,
        {"q.csv": "file,subject,fold|a,1,0|b,1,0|c,2,1|d,3,1"},
        "normal:1 normal:1 murmur:2 murmur:3",
    ),
    "header outranks": (TWO, {"s.csv": "file,diagnosis|a,N|b,AS|c,AS|d,N"}, "N AS AS N"),
    "unrelated sheet": (TWO, {"budget.csv": "item,cost|tape,3|gel,4"}, BY_FOLDER),
    "unreadable sheet": (TWO, {"old.csv": 'a,"b|c,d|e,f'}, BY_FOLDER),
    "class words among others": (
        FLAT,
        {"s.csv": "file,colour,result|a,red,normal|b,blue,normal|c,red,murmur|d,red,murmur"},
        BY_FOLDER,
    ),
    # One row a patient
    "numeric folders": (
        "001/1 001/2 002/1 003/1",
        {"s.csv": "id,age,diagnosis|1,2,x|2,1,y|3,40,y"},
        "x:1 x:1 y:2 y:3",
    ),
    "prefixed folders": (
        "patient_07/a patient_08/b",
        {"s.csv": "patient,label|7,x|8,y"},
        "x:7 y:8",
    ),
    "names as folders": (
        "ann/a ann/b bo/c",
        {"s.csv": "Name,Diagnose|Ann,gesund|Bo,krank"},
        "gesund:Ann gesund:Ann krank:Bo",
    ),
    "no header": (
        "p1/a p2/b p3/c",
        {"s.csv": "p1,normal|p2,murmur|p3,normal"},
        "normal:p1 murmur:p2 normal:p3",
    ),
    "where it is heard": (
        "p1/aortic p1/mitral p2/aortic p2/mitral",
        {"s.csv": "patient,diagnosis,loudest|p1,MR,mitral|p2,AS,aortic"},
        "MR:p1 MR:p1 AS:p2 AS:p2",
    ),
    "a row a site": (
        "p1/aortic p1/mitral p2/aortic",
        {"s.csv": "patient,site,label|p1,aortic,x|p1,mitral,y|p2,aortic,x"},
        "x:p1 y:p1 x:p2",
    ),
    "ids in names": ("p1_a p1_m p10_a", {"s.csv": "patient,label|p1,x|p10,y"}, "x:p1 x:p1 y:p10"),
    "patient without a row": (
        "p1/a p2/b p3/c",
        {"s.csv": "patient,label|p1,x|p2,y"},
        "x:p1 y:p2 no_row:p3",
    ),
    "side sheet omits one": (
        "normal/p1/a ill/p2/b ill/p3/c ill/p3/d",
        {"s.csv": "patient,age|p1,30|p2,40"},
        "normal:p1 ill:p2 ill:p3 ill:p3",
    ),
    "a folder a recording": (
        "r1/r1 r2/r2 r3/r3",
        {"s.csv": "key,patient,label|r1,7,x|r2,7,x|r3,8,y"},
        "x:7 x:7 y:8",
    ),
    "two tables": (
        FLAT,
        {"files.csv": "file,patient|a,1|b,1|c,2|d,3", "dx.csv": "patient,diagnosis|1,x|2,y|3,y"},
        "x:1 x:1 y:2 y:3",
    ),
    "ages beside classes": (
        "normal/p1/a murmur/p2/b",
        {"s.csv": "patient,age,smoker|p1,30,yes|p2,40,no"},
        "normal:p1 murmur:p2",
    ),
    "files, in patient folders": (
        "p1/a p1/b p2/c",
        {"s.csv": "file,label|a,x|b,x|c,y"},
        "x:p1 x:p1 y:p2",
    ),
    # Headers that only mention the patient
    "patient weight": (
        FLAT,
        {"s.csv": "file,label,Patient weight|a,x,70|b,x,70|c,y,80|d,y,81"},
        "x x y y",
    ),
    "inpatient": (FLAT, {"s.csv": "file,label,inpatient|a,x,1|b,x,0|c,y,1|d,y,0"}, "x x y y"),
    "number and name": (
        "a b c",
        {"s.csv": "file,label,Patient name,Patient ID|a,x,Ann,1|b,x,Ann,1|c,y,Bo,2"},
        "x:1 x:1 y:2",
    ),
    "german": (
        "a b c",
        {"s.csv": "Datei;Patientennummer;Diagnose|a;1;x|b;1;x|c;2;y"},
        "x:1 x:1 y:2",
    ),
    # Several sheets
    "train and test": (
        FLAT,
        {"train.csv": "file,label|a,x|b,y", "test.csv": "path,class|c,X|d,y"},
        "x y x y",
    ),
    "test without labels": (
        FLAT,
        {
            "train.csv": "file,label|a,x|b,y",
            "test.csv": "file,label|c,|d,",
            "sample_submission.csv": "file,label|c,x|d,x",
        },
        "x y unlabelled unlabelled",
    ),
    "same names, own sheets": (
        "train/a train/b test/a",
        {
            "train/metadata.csv": "file_name,label|a.wav,x|b.wav,y",
            "test/metadata.csv": "file_name,label|a.wav,y",
        },
        "x y y",
    ),
    "same names, tabs": (
        "train/a train/b test/a",
        {"s.xlsx": {"about": "Our study", "train": "file,label|a,x|b,y", "test": "file,label|a,y"}},
        "x y y",
    ),
    "a tab a class": (
        FLAT,
        {"s.xlsx": {"normal": "file,patient|a,1|b,1", "murmur": "file,patient|c,2|d,3"}},
        "normal:1 normal:1 murmur:2 murmur:3",
    ),
    "labels and patients apart": (
        "a b",
        {"l.csv": "file,label|a,x|b,y", "p.csv": "file,patient|a,1|b,2"},
        "x:1 y:2",
    ),
    "jsonl": (
        "a b",
        {
            "metadata.jsonl": '{"file_name": "a.wav", "label": 0, "patient_id": 7}|'
            '{"file_name": "b.wav", "label": 1, "patient_id": 8}'
        },
        "0:7 1:8",
    ),
    # Wide and one-hot
    "wide": (FLAT, {"s.csv": "ID,AV,MV,label|k1,a,b,x|k2,,c,y|k3,d,-,y"}, "x:k1 x:k1 y:k2 y:k3"),
    "wide, numbered": (
        FLAT,
        {"s.csv": "subject,label,recording_1,recording_2|1,x,a,b|2,y,c,d"},
        "x:1 x:1 y:2 y:2",
    ),
    "ticks": ("a b c", {"s.csv": "file,Normal,AS,MR|a,x,,|b,,x,|c,,,x"}, "Normal AS MR"),
    "dummies": ("a b", {"s.csv": "file,label_x,label_y|a,True,False|b,False,True"}, "x y"),
    "flags and a trait": (
        "a b c",
        {"s.csv": "file,normal,murmur,diabetic|a,1,0,1|b,0,1,1|c,0,1,0"},
        "normal murmur murmur",
    ),
    "two flags set": (
        "a b c",
        {"s.csv": "file,normal,AS,MR|a,1,0,0|b,0,1,1|c,0,0,1"},
        "normal AS and MR MR",
    ),
    # PASCAL
    "kaggle folders": (
        "normal/normal__103_1305031931979_B murmur/murmur__201101051104 "
        "unlabel/Aunlabelledtest__201012172010",
        {},
        "normal:b103 murmur unlabelled",
    ),
    "plainly unzipped": (
        "Btraining_murmur/112_1306243000964_A Training~B~Normal/103_1305031931979_B "
        "Training~B~Normal/Btraining_noisynormal/101_1305030823364_B",
        {},
        "murmur:b112 normal:b103 normal:b101",
    ),
    "sorted anew": (
        "normal/normal__201101051105 abnormal/murmur__201101051104",
        {},
        "normal abnormal",
    ),
}


@pytest.mark.parametrize("case", READ)
def test_is_read_rightly(tmp_path, case):
    files, sheets, expected = READ[case]
    said, corpus = read(tmp_path, build(tmp_path, files, sheets))
    assert said == expected
    assert [each.kind for each in corpus.findings[:2]] == ["labels_from", "patients_from"]
    for name in sheets:
        assert any(name in each.message for each in corpus.findings)


# Files, sheets, and what each option that the message offers must then give.
STOPS = {
    "two unknown levels": ("leeds/x/a leeds/y/b york/x/c", {}, ["leeds leeds york", "x y x"]),
    "two levels of classes": (
        "present/normal/a present/ill/b absent/normal/c",
        {},
        ["present present absent", "normal ill normal"],
    ),
    "numbered patients only": ("1/a 2/b 3/c", {}, ["1:1 2:2 3:3"]),
    "patients only": ("p1/a p2/b", {}, ["p1:p1 p2:p2"]),
    "sites only": ("aortic/a mitral/b", {}, ["aortic mitral"]),
    "clinics only": ("clinic_a/a clinic_b/b", {}, ["clinic_a clinic_b"]),
    "label first": ("normal_1 normal_2 murmur_3", {}, ["normal normal murmur"]),
    "label last": ("train/01-MR train/02-AS test/03-N", {}, ["MR AS N"]),
    "label in patient folders": (
        "normal_01/a normal_02/b murmur_03/c",
        {},
        ["normal:normal_01 normal:normal_02 murmur:murmur_03"],
    ),
    "folders or names": (
        "leeds/normal_1 leeds/murmur_2 york/normal_3",
        {},
        ["leeds leeds york", "normal murmur normal"],
    ),
    "column or folders": (
        "x/a x/b y/c y/d",
        {"s.csv": "file,colour|a,red|b,blue|c,red|d,red"},
        ["red blue red red", "x x y y"],
    ),
    "condition": (
        TWO,
        {"s.csv": "file,condition|a,rest|b,run|c,rest|d,run"},
        ["rest run rest run", BY_FOLDER],
    ),
    "side column alone": ("a b c", {"s.csv": "file,quality|a,good|b,bad|c,bad"}, ["good bad bad"]),
    "two versions": (
        "a b",
        {"v1.csv": "file,label|a,x|b,y", "v2.csv": "file,label|a,y|b,y"},
        ["x y", "y y"],
    ),
    "two tabs": (
        "a b",
        {"s.xlsx": {"v1": "file,label|a,x|b,y", "v2": "file,label|a,y|b,y"}},
        ["x y", "y y"],
    ),
}


@pytest.mark.parametrize("case", STOPS)
def test_stops_and_offers_options_that_work(tmp_path, case):
    files, sheets, readings = STOPS[case]
    names = build(tmp_path, files, sheets)
    with pytest.raises(CorpusError) as error:
        read(tmp_path, names)
    offers = re.findall(r"--([\w-]+) (?:'([^']+)'|([\w=]+)\))", str(error.value))
    options = [
        {"columns": {"label": bare.removeprefix("label=")}}
        if flag == "column"
        else {flag.replace("-", "_"): quoted or bare}
        for flag, quoted, bare in offers
    ]
    assert [read(tmp_path, names, **each)[0] for each in options][: len(readings)] == readings
    assert len(list_inputs([tmp_path], CorpusParameters())) == len(names)


def test_sources_and_sites_come_from_their_levels(tmp_path):
    names = build(tmp_path, "clinic_a/normal/MV/a clinic_b/murmur/AV/b", {})
    table = read(tmp_path, names)[1].recordings
    assert list(table.source + " " + table.site) == ["clinic_a mitral", "clinic_b aortic"]


def test_a_wide_sheet_gives_sites(tmp_path):
    table = read(tmp_path, build(tmp_path, *READ["wide"][:2]))[1].recordings
    assert list(table.site) == ["aortic", "mitral", "mitral", "aortic"]


def test_merged_cells_hold_for_each_of_their_rows(tmp_path):
    rows = "Our study|patient,file,label|p1,a,x|,b,|p2,c,y|,d,y"
    names = build(tmp_path, FLAT, {"s.xlsx": {"all": rows}})
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    for cells in ("A1:C1", "A3:A4", "C3:C4"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "s.xlsx")
    assert read(tmp_path, names)[0] == "x:p1 x:p1 y:p2 y"


def test_labels_are_one_path_or_several(tmp_path):
    sheets = {"1.csv": "file,label|a,x", "2.csv": "file,label|b,y", "a+b.csv": "file,label|a,z"}
    names = build(tmp_path, "a b", sheets)
    one, two, plus = (tmp_path / name for name in sheets)
    assert read(tmp_path, names, labels=plus)[0] == "z no_row"
    assert read(tmp_path, names, labels=f"{one}+{two}")[0] == "x y"
    assert read(tmp_path, names, labels=[one, two, plus])[0] == "conflicting_rows y"
    result = invoke("check", tmp_path, "--labels", one, "--labels", two, "--csv")
    assert [row["label"] for row in csv_rows(result.stdout)] == ["x", "y"]
    assert "a+b.csv was not used" in result.stderr
    assert "Labels come from" in result.stderr


def test_many_missing_files_are_one_warning_and_only_a_copy_is_a_duplicate(tmp_path):
    rows = "".join(f"|gone{number},x" for number in range(40))
    build(tmp_path, "a b c", {"s.csv": "file,label|a,x|b,y" + rows})
    (tmp_path / "a_copy.wav").write_bytes((tmp_path / "a.wav").read_bytes())
    result = invoke("check", tmp_path, "--csv")
    reasons = {row["recording_id"]: row["reason"] for row in csv_rows(result.stdout)}
    assert [name for name, reason in reasons.items() if "duplicate" in reason] == ["a_copy"]
    assert "duplicate of" not in result.stderr
    assert result.stderr.count("40 rows name") == 1
    assert result.stderr.count("no file matches") == 3


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("big5", "正常 雜音"),
        ("gbk", "正常 杂音"),
        ("cp932", "正常 心雑音"),
        ("cp949", "정상 심잡음"),
        ("utf-8", "طبیعی غیر\u200cطبیعی"),
    ],
)
def test_labels_keep_their_script(tmp_path, encoding, labels):
    build(tmp_path, "a b", {})
    (tmp_path / "s.csv").write_text("file,label\na,{}\nb,{}\n".format(*labels.split()), encoding)
    rows = csv_rows(invoke("check", tmp_path, "--csv").stdout)
    assert [row["label"] for row in rows] == labels.split()


def test_an_override_of_direction_is_neutralised(tmp_path):
    build(tmp_path, "a b", {"s.csv": "file,label|a,x\u202ey|b,z"})
    assert csv_rows(invoke("check", tmp_path, "--csv").stdout)[0]["label"] == "x\ufffdy"


def test_every_file_that_could_be_a_recording_is_read_or_named(tmp_path):
    build(tmp_path, "normal/a murmur/b murmur/c", {"murmur/d.csv": "|".join(["0.25"] * 300)})
    (tmp_path / "murmur/c.wav").rename(tmp_path / "murmur/c")
    (tmp_path / "normal/e.npy").write_bytes(b"\x93NUMPY")
    said, corpus = read(tmp_path, ["normal/a", "murmur/b", "murmur/c"])
    assert said == "normal murmur murmur"
    (message,) = (each.message for each in corpus.findings if each.kind == "not_audio")
    assert "murmur/d.csv, normal/e.npy. If they are recordings" in message
    assert len(list_inputs([tmp_path], CorpusParameters())) == 5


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
