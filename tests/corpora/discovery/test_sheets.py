import contextlib

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heart_kedro.corpora.discovery import discover
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.name_patterns import suggest_patients
from heart_kedro.errors import HeartKedroError, SheetError
from heart_kedro.parameters import CorpusParameters

ROWS = [
    ["001", "NA", "007"],
    ["café", "None", "007"],
    ["c", "légère", "07"],
    ["d", "NA", "12"],
    ["e", "NA", "12"],
]
CLEAN = "file,label,patient\n" + "".join(f"{n}.wav,{label},{p}\n" for n, label, p in ROWS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("sheets")
    (root / "audio").mkdir()
    for name, *_ in ROWS:
        (root / "audio" / f"{name}.wav").touch()
    return Folder(root)


def listing(folder, content, **options):
    path = folder.root / "sheet.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return discover(folder, CorpusParameters(labels=str(path), **options))


def rows(folder, content, **options):
    entries = listing(folder, content, **options).entries
    return [
        [file.stem, each.labels.get("diagnosis"), each.patient] for file, each in entries.items()
    ]


SAVED_AS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "titles": "Patient labels, second draft\nExported 2024-01-02\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "case": CLEAN.replace("file,label", "FILE,Label").replace("d.wav,NA", "D.WAV,na"),
    "full stop": CLEAN.replace("e.wav,NA", "e.wav,NA."),
    "no suffix": CLEAN.replace(".wav", ""),
    "zeros lost": CLEAN.replace("001.wav", "1"),
    "decomposed accent": CLEAN.replace("café", "cafe\u0301"),
    "windows path": CLEAN.replace("\nc.wav", "\nC:\\study\\audio\\c.wav"),
    "other folder": CLEAN.replace("\nc.wav", "\nold/c.wav"),
    "longer headers": CLEAN.replace("file,label,patient", "Recording,Patient diagnosis,SubjectID"),
    "repeated row": CLEAN + "c.wav,légère,07\n",
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_however_it_was_saved(folder, name):
    assert sorted(rows(folder, SAVED_AS[name])) == sorted(ROWS)


def test_workbook_with_a_cover_tab_and_formatted_numbers(folder):
    book = openpyxl.Workbook()
    book.active.append(["About this study"])
    tab = book.create_sheet()
    tab.append(["file", "label", "patient"])
    for name, label, patient in ROWS:
        tab.append([name, label, int(patient)])
        tab.cell(tab.max_row, 3).number_format = "0" * len(patient)
    book.save(folder.root / "book.xlsx")
    assert rows(folder, (folder.root / "book.xlsx").read_bytes()) == ROWS


@pytest.mark.parametrize("header", ["", "Datei,Befund,Wer\n"])
def test_columns_are_known_by_what_they_hold(folder, header):
    body = "001,a,P1\ncafé,a,P1\nc,b,P2\nd,b,P2\ne,b,P3\n"
    assert rows(folder, header + body) == [line.split(",") for line in body.split()]


def test_ambiguity_names_the_candidates_and_can_be_settled(folder):
    sheet = "file,echo diagnosis,ward diagnosis\nc,x,y\nd,y,y\n"
    with pytest.raises(SheetError, match='"echo diagnosis", "ward diagnosis"'):
        rows(folder, sheet)
    assert rows(folder, sheet, columns={"label": "Ward Diagnosis"})[0] == ["c", "y", ""]


def test_disagreeing_rows_and_missing_files_are_reported(folder):
    result = listing(folder, CLEAN.replace("café", "cafe") + "d.wav,None,12\n")
    messages = {each.kind: each.message for each in result.findings}
    assert (
        messages["missing_file"]
        == 'sheet.csv, row 3: no file matches "cafe.wav". The closest is "café.wav".'
    )
    assert 'row 5 says "NA" but sheet.csv, row 7 says "None"' in messages["conflicting_rows"]
    assert result.entries[folder.root / "audio/d.wav"].status == "conflicting_rows"


def test_an_open_quotation_mark_does_not_swallow_rows(folder):
    with pytest.raises(SheetError, match="row 3: a quotation mark"):
        rows(folder, CLEAN.replace("None", '"None'))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.encode() + b"x.wav,l\xe9ger,1\n", "line 7 has a character from another encoding"),
        ("file,label,room\nc,,east\nd,,west\ne,,west\n", '"label" is empty'),
        ("file,seen\nc,2024-01-02\nd,2024-01-03\ne,2024-01-03\n", "no column holds labels"),
        ("file,label\n", "header only"),
    ],
)
def test_nothing_is_guessed_in_silence(folder, content, words):
    with pytest.raises(SheetError, match=words):
        rows(folder, content)


def test_a_row_for_each_patient(folder):
    assert rows(folder, "patient,label\nc,x\nd,y\n", patient_pattern="^(.)") == [
        ["c", "x", "c"],
        ["café", "x", "c"],
        ["d", "y", "d"],
    ]


def test_cyrillic_code_page(folder):
    sheet = "file;label\nc;норма\nd;аортальный стеноз\ne;митральная недостаточность\n"
    assert rows(folder, sheet.encode("cp1251"))[1][1] == "аортальный стеноз"


PIECES = [
    "file",
    "label",
    "patient",
    "c.wav",
    "d",
    "x",
    "1",
    ",",
    ",",
    ";",
    "\t",
    "\n",
    "\n",
    '"',
    " ",
    "\0",
    "/",
]


@given(
    st.one_of(
        st.binary(max_size=200),
        st.binary(max_size=60).map(b"PK\x03\x04".__add__),
        st.lists(st.sampled_from(PIECES), max_size=40).map("".join),
    )
)
def test_anything_gives_a_table_or_our_error(folder, content):
    with contextlib.suppress(HeartKedroError):
        assert set(listing(folder, content).entries) <= set(folder.audio)


@pytest.mark.parametrize(("numbers", "expected"), [(12, ("H2", "")), (3, ("", "H2"))])
def test_a_hospital_number_is_a_patient_unless_it_has_few_values(tmp_path, numbers, expected):
    lines = [f"Pt {row} apex.wav,{'ab'[row % 2]},H{row % numbers}" for row in range(24)]
    for line in lines:
        (tmp_path / line.partition(",")[0]).touch()
    folder = Folder(tmp_path)
    entries = listing(folder, "\n".join(["File,Diagnosis,Hospital No", *lines])).entries
    file = tmp_path / "Pt 14 apex.wav"
    assert (entries[file].patient, entries[file].source) == expected
    assert suggest_patients(folder).values[file] == "Pt 14"
