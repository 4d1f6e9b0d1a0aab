import numpy as np
import pandas as pd
import pytest

from heart_kedro.evaluation.metrics import HEARD
from heart_kedro.evaluation.scoring import score_with_patients
from heart_kedro.evaluation.subgroups import SUBGROUP_COLUMNS, score_subgroups
from heart_kedro.features import FEATURES
from heart_kedro.report import tables
from heart_kedro.report.subgroups import source_table
from tests.helpers import run_nodes, settings

# Each source's truths and answers. Source c has only the ill.
SOURCES = {"a": ("iiww", "iwww"), "b": ("iiwwww", "iiiiiw"), "c": ("iiii", "iiiw")}


@pytest.fixture(scope="module")
def scored():
    names = {"i": "ill", "w": "normal"}
    rows = pd.DataFrame(
        (source, fold, names[truth], names[answer])
        for fold, (source, pair) in enumerate(SOURCES.items())
        for truth, answer in zip(*pair, strict=True)
    ).set_axis(["source", "fold", "label", "predicted"], axis=1)
    ids = dict.fromkeys(["recording_id", "patient_id", "visit_id", "group"], rows.index.astype(str))
    recordings = rows[["source", "label"]].assign(
        **ids,
        status="ok",
        patient_known=True,
        target="t",
        healthy="normal",
        site="",
        sex="",
        age="",
        device="",
    )
    chance = np.where(rows.predicted == "ill", 0.8, 0.2)
    rows = rows.assign(
        **ids,
        protocol="source",
        model="m",
        balancing="none",
        target="t",
        p_ill=chance,
        p_normal=1 - chance,
    )
    predictions = pd.concat(
        [rows.assign(level=level) for level in ("recording", "patient")], ignore_index=True
    )
    options = {"resamples": 50, "seed": 0}
    return (
        score_subgroups(predictions, recordings, **options),
        score_with_patients(predictions, recordings, **options),
        recordings,
    )


def test_a_group_of_one_class_has_no_balanced_accuracy(scored):
    subgroups = scored[0]
    assert list(subgroups) == SUBGROUP_COLUMNS
    assert set(subgroups.level) == {"recording", "patient"}
    values = subgroups.query("level == 'patient'").set_index(["group", "metric"]).value
    counts = {"scored": 4, "patients": 4, "ill": 4, "healthy": 0}
    assert values["c"].to_dict() == counts | {"accuracy": 0.75, "sensitivity": 0.75}
    rates = ["sensitivity", "specificity", "balanced_accuracy", "precision", "npv"]
    assert values["b"][rates].tolist() == pytest.approx([1, 0.25, 0.625, 0.4, 1])


def test_the_sources_come_first_and_the_pooled_score_last(scored):
    table = source_table(*scored).set_index("Left out")
    assert list(table.index) == ["a", "b", "c", "Mean", "Worst", "Pooled"]
    first_words = table.map(lambda cell: cell.partition(" (")[0])
    assert first_words.Sensitivity.tolist() == [
        "0.50",
        "1.00",
        "0.75",
        "0.75",
        "0.50, in a",
        "0.75",
    ]
    assert first_words["Balanced accuracy"].tolist()[2:5] == ["", "0.69", "0.62, in b"]
    assert table.Scored["Pooled"] == "14"


def test_a_model_that_has_heard_its_test_set_is_marked_and_never_compared(
    corpus, tmp_path, monkeypatch
):
    heard = FEATURES["murmur_overlap"]._replace(compute=lambda *_: np.ones(1))
    monkeypatch.setitem(FEATURES, "murmur_overlap", heard)
    models = ["logistic@murmur_scores", "logistic@mfcc", "knn@mfcc"]
    ensembles = ["mean_vote", "mean_vote@mfcc"]
    parameters = settings(
        corpus, tmp_path, models=models, training__ensembles=ensembles, augmentation__cut="whole"
    )
    data, marked = run_nodes(parameters, "report model"), {models[0], "mean_vote"}
    for name in ("predictions", "metrics", "subgroups"):
        assert set(data[name].model[data[name][HEARD]]) == marked
    compared = {*data["comparisons"]["first"], *data["comparisons"]["second"]}
    assert compared == {f"{name}, class_weight" for name in (*models[1:], ensembles[1])}
    shown = tables.headline(data["metrics"], data["recordings"]).Model
    assert set(shown[3:]) == {name + tables.HEARD_MARK for name in marked}
    for name in marked:
        assert f"<td>{name}</td><td>class_weight" not in data["report"].decode()
    assert "too high" in data["model"].card
