import json
import re
import shutil
import subprocess

import docx
import pandas as pd
import pytest
import yaml

from heart_kedro.publication._documents import latex_table
from heart_kedro.publication._run_file import _pipeline
from heart_kedro.publication._tables import Table
from tests.helpers import invoke, shell, versions, write_corpus

LABEL = r"50% \input{x} & <b>_$a$"
PARAMETERS = (
    "corpus.path=north+south,models=logistic,augmentation.cut=whole,evaluation.folds=2,seed=3,"
    "evaluation.bootstrap=20,evaluation.protocols=patient+source,compute.workers=1,covariates=age"
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    for seed, name in enumerate(("north", "south")):
        folder = write_corpus(root / name, seed=seed)
        sheet = pd.read_csv(folder / "labels.csv").replace("aortic_stenosis", LABEL)
        sheet.assign(patient="secret" + sheet.patient)[1:].to_csv(
            folder / "labels.csv", index=False
        )
    (root / "south/p01_aortic.wav").write_bytes(b"not a sound")
    done = shell(root, "heart-kedro", "run", "--pipeline=screening", "--params", PARAMETERS)
    assert done.returncode == 0, done.stderr
    assert re.search(r"north .*\nsouth .*\nMean .*\nWorst .*\nPooled ", done.stdout)
    assert publish(root, root / "paper").exit_code == 0
    return root


def publish(root, out, *options):
    return invoke("publish", "--data-dir", root / "data", "--out", out, *options)


def word_cells(folder):
    tables = docx.Document(folder / "tables/tables.docx").tables
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in tables]


def test_the_figures_are_vectors_of_one_column_with_legible_type(study):
    figures = study / "paper/figures"
    names = {each.stem for each in figures.glob("*.pdf")}
    assert names >= {"flow", "roc_patient", "roc_source", "confusion_patient", "example_1"}
    for name in names:
        svg = (figures / f"{name}.svg").read_text()
        assert 'width="252pt"' in svg
        assert min(map(float, re.findall(r"font(?:-size)?: ([\d.]+)px", svg))) >= 8
        assert f"{name}: " in (figures / "captions.txt").read_text()


def test_the_flow_adds_up(study):
    lines = re.findall(r">([^<>]+)</text>", (study / "paper/figures/flow.svg").read_text())
    assert lines[:5] == [
        *("Found", "76 files, 40 patients", "Left out: 3 files, 2 patients"),
        *("2 not in the label sheet", "1 cannot be decoded"),
    ]
    assert lines[-2:] == ["Scored", "73 files, 38 patients"]


def test_the_tables_hold_the_run_s_scores_and_labels_as_text(study):
    participants, scores, sources, *_ = word_cells(study / "paper")
    assert LABEL in participants[0]
    metrics = pd.read_parquet(versions(study / "data", "metrics.parquet")[-1])
    (row,) = metrics.query(
        "model == 'logistic' and protocol == 'patient' and level == 'patient' and metric == 'npv'"
    ).itertuples()
    cells = {each[0]: each[1] for each in scores}
    assert cells["NPV"] == f"{row.value:.2f} ({row.low:.2f}-{row.high:.2f})"
    assert [each[0] for each in sources[1:]] == ["north", "south", "Mean", "Worst", "Pooled"]
    escaped = r"50\% \textbackslash{}input\{x\} \& \textless{}b\textgreater{}\_\$a\$"
    assert escaped in (study / "paper/tables/participants.tex").read_text()
    assert f"`{LABEL}`" in (study / "paper/methods.md").read_text()


def test_a_cell_cannot_become_the_argument_of_a_row_s_end():
    text = latex_table(Table("t", "c", pd.DataFrame({"a": ["[2cm]", "*--\n^^M"]}))).decode()
    assert "{[}2cm{]} \\\\\n{*}{-}- \\textasciicircum{}\\textasciicircum{}M" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles(study, tmp_path):
    folder = shutil.copytree(study / "paper/tables", tmp_path / "tables")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "tables.tex"]
    assert subprocess.run(command, cwd=folder, capture_output=True).returncode == 0


def test_ids_go_in_only_when_asked_for_and_leave_again(study, tmp_path):
    def with_ids():
        files = filter(lambda each: each.is_file(), tmp_path.rglob("*"))
        return sorted(each.name for each in files if re.search(b"secret|p01_", each.read_bytes()))

    publish(study, tmp_path, "--with-ids")
    assert with_ids() == ["predictions.csv", "recordings.csv"]
    publish(study, tmp_path)
    assert with_ids() == []
    assert "secret" not in str(word_cells(tmp_path))


def test_an_edited_draft_is_not_replaced(study, tmp_path):
    out = shutil.copytree(study / "paper", tmp_path / "paper")
    (out / "methods.md").write_text("Three days of writing.")
    assert "--overwrite" in publish(study, out).stderr
    assert (out / "methods.md").read_text() == "Three days of writing."


def test_run_yml_repeats_the_predictions_in_a_fresh_project(study, tmp_path):
    invoke("init", tmp_path / "fresh")
    done = shell(tmp_path / "fresh", "kedro", "run", "--config", study / "paper/run.yml")
    assert done.returncode == 0, done.stderr
    first, second = (
        pd.read_parquet(versions(each / "data", "predictions.parquet")[-1])
        for each in (study, tmp_path / "fresh")
    )
    pd.testing.assert_frame_equal(first, second, atol=1e-6)
    provenance = json.loads((study / "paper/provenance.json").read_text())
    assert provenance["software"]["pandas"] == pd.__version__
    assert (
        provenance["corpus_hash"] in versions(tmp_path / "fresh/data", "report.html")[0].read_text()
    )


def test_an_experiment_that_a_fresh_project_lacks_rides_on_one_that_adds_nothing(study):
    settings = yaml.safe_load((study / "paper/run.yml").read_text())["run"]["params"]
    settings["classes"]["merge"] = {}
    assert _pipeline("screening", settings) == _pipeline("mine", settings) == "binary"
