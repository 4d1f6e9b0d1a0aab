"""Writing a folder of recordings and sheets from a few words, and reading it back."""

import openpyxl

from heart_kedro.corpora.corpus import read_corpus
from heart_kedro.parameters import CorpusParameters
from tests.helpers import write_sounds

TWO = "normal/a normal/b murmur/c murmur/d"
FLAT = "a b c d"


def build(root, files, sheets):
    """Names are split at spaces and rows at bars; a workbook is a dictionary of tabs."""
    names = [name.replace("~", " ") for name in files.split()]
    write_sounds(root, *(f"{name}.wav" for name in names), seconds=1)
    for name, content in sheets.items():
        (root / name).parent.mkdir(exist_ok=True, parents=True)
        if isinstance(content, str):
            (root / name).write_text(content.replace("|", "\n") + "\n", "utf-8")
            continue
        book = openpyxl.Workbook()
        for title, rows in content.items():
            tab = book.create_sheet(title)
            for row in rows.split("|"):
                tab.append(row.split(","))
        book.remove(book.worksheets[0])
        book.save(root / name)
    return names


def read(root, names, **options):
    corpus = read_corpus(CorpusParameters(path=str(root), **options))
    rows = corpus.recordings.set_index("recording_id").loc[names].itertuples()
    said = []
    for row in rows:
        label = row.label if row.status == "ok" else row.status
        said.append(f"{label}:{row.patient_id}" if row.patient_known else label)
    return " ".join(said), corpus
