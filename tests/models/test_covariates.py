import json
import shutil

import numpy as np
import pandas as pd
import pytest

import heart_kedro as hk
from heart_kedro.errors import ParameterError
from heart_kedro.evaluation.metrics import score_predictions
from heart_kedro.models import make_model
from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.models.covariate_columns import Encoding
from heart_kedro.models.inner_folds import inner_splits
from heart_kedro.models.screening.decision import cheapest_threshold
from heart_kedro.parameters import parse_parameters
from tests.helpers import run_nodes, settings

CLASSES = ["Abnormal", "Normal"]


def patients(count, seed, *, in_sound=1.0, in_age=1.0, copies=1, task="diagnosis"):
    """Each patient's ``copies`` of a recording are nearly alike."""
    rng = np.random.default_rng(seed)
    is_ill = np.repeat(rng.random(count) < 0.5, copies)
    people = np.repeat([f"{seed}_{number}" for number in range(count)], copies)
    ids = [f"{person}_{number}" for number, person in enumerate(people)]
    sound = np.repeat(rng.normal(size=(count, 4)), copies, axis=0) + rng.normal(
        0, 0.01, (len(ids), 4)
    )
    sound[:, 0] += in_sound * is_ill
    table = pd.DataFrame({"segment_id": ids, "recording_id": ids, "group": people}).assign(
        visit_id=people, site="", weight=1.0, healthy="Normal", task=task
    )
    table["label"] = np.where(is_ill, *CLASSES)
    table["covariate:age"] = (40 + 10 * (rng.normal(size=len(ids)) + in_age * is_ill)).astype(str)
    return Examples(table, ArraySource({"band_statistics": dict(zip(ids, sound, strict=True))}))


def fitted(spec, train, **values):
    model = make_model(spec, CLASSES, parse_parameters({"models": [spec], **values}))
    model.fit(train, train.subset(np.arange(0)), seed=0)
    return model


def answers(model, test):
    return model.verdicts(model.evidence(test), "recording")[""].chosen


def accuracy(model, test):
    return (answers(model, test) == test.truth(CLASSES)).mean()


def test_sound_and_covariates_together_beat_either_alone():
    train, test = (
        patients(300, 0, in_sound=1.5, in_age=1.5),
        patients(2000, 1, in_sound=1.5, in_age=1.5),
    )
    both, age = (fitted(spec, train, covariates="age") for spec in ("logistic", "covariates_alone"))
    # The best possible are 0.77 for each alone, and 0.86 for both.
    assert accuracy(age, test) == pytest.approx(0.77, abs=0.04)
    assert accuracy(both.sound, test) == pytest.approx(0.77, abs=0.04)
    assert accuracy(both, test) == pytest.approx(0.85, abs=0.03)


def test_a_sound_model_that_only_memorises_is_not_believed():
    train, test = (
        patients(count, seed, in_sound=0, in_age=2) for seed, count in enumerate((200, 1000))
    )
    assert accuracy(fitted("decision_tree", train, covariates="age"), test) > 0.8


def test_gaps_take_the_usual_value_of_the_training_side():
    train = pd.DataFrame({"covariate:age": ["10", "", "20", "60"], "covariate:sex": [*"MMF", ""]})
    test = pd.DataFrame({"covariate:age": ["", "20,0", "100"], "covariate:sex": ["", "x", "f"]})
    age, sex = (Encoding.fit(name, train).columns(test) for name in ("age", "sex"))
    assert age[:, 0] == pytest.approx([0, 0, 80 / np.std([10, 20, 60])])
    assert sex == pytest.approx(np.array([[0, 0], [0, 0], [-2 / 3, 2 / 3]]))


def test_the_outcome_cost_is_the_challenge_s():
    rows = pd.DataFrame(
        {"label": ["Abnormal"] * 4 + ["Normal"] * 6, "p_Abnormal": 0.5, "p_Normal": 0.5}
    )
    rows = rows.assign(
        protocol="patient", model="m", balancing="b", target="outcome", level="patient"
    )
    rows["predicted"] = np.where([1, 1, 1, 0, 1, 1, 0, 0, 0, 0], *CLASSES)
    scores = score_predictions(rows, pd.Series(range(10)), resamples=20, seed=0).set_index("metric")
    # Half are referred, 3 of 10 are found and 1 is missed.
    assert scores.value.outcome_cost == pytest.approx(10 + (25 + 198.5 - 429.5 + 706) + 3000 + 5000)
    assert scores.high.outcome_cost > scores.value.outcome_cost


def test_the_threshold_for_outcome_is_chosen_by_cost():
    # A referral saves 40,000 times the chance of illness, which equals the experts' marginal
    # cost, 397 - 3436x + 45184x³, at x = 0.666 when the chances are even from 0 to 0.857.
    assert cheapest_threshold(np.linspace(0, 0.857, 4001)) == pytest.approx(0.286, abs=0.003)
    referred = {
        task: (
            answers(
                fitted("covariates_alone", patients(300, 0, task=task), covariates="age"),
                patients(1000, 1),
            )
            == 0
        ).mean()
        for task in ("diagnosis", "outcome")
    }
    assert referred == pytest.approx({"diagnosis": 0.5, "outcome": 0.72}, abs=0.08)


def test_search_is_not_fooled_by_a_patient_s_other_recordings():
    search = {"knn": {"search": {"n_neighbors": "1+45"}}}
    model = fitted("knn", patients(200, 0, copies=3, in_sound=1.5), estimators=search)
    assert json.loads(model.facts["chosen"]) == {"n_neighbors": 45}
    assert model.estimator.n_neighbors == 45


def test_search_on_shuffled_labels_stays_at_chance():
    search = {"svm": {"search": {"C": [0.1, 100], "gamma": [0.1, 10]}}}
    people = patients(300, 0, copies=2, in_sound=2)
    labels = people.table.groupby("group").label.first()
    shuffled = dict(zip(labels.index, np.random.default_rng(0).permutation(labels), strict=True))
    people = Examples(people.table.assign(label=people.table.group.map(shuffled)), people.source)
    scores = [
        accuracy(fitted("svm", people.subset(train), estimators=search), people.subset(test))
        for train, test in inner_splits(people, 3, seed=0)
    ]
    assert np.mean(scores) == pytest.approx(0.5, abs=0.08)


def test_a_smote_point_never_carries_a_scored_patient_into_an_inner_fit():
    table = patients(12, 0).table.assign(partner_id="", copy=False)
    points = table.assign(partner_id=table.segment_id[::-1].to_numpy(), copy=True)
    table = pd.concat([table, points], ignore_index=True)
    for train, scored in inner_splits(Examples(table, ArraySource({})), 3, seed=0):
        heard = {*table.segment_id[train], *table.partner_id[train]}
        assert heard.isdisjoint(table.segment_id[scored])
        assert not table["copy"][scored].any()


@pytest.fixture(scope="module")
def lab(corpus, tmp_path_factory):
    root = shutil.copytree(corpus, tmp_path_factory.mktemp("covariates") / "lab")
    sheet = pd.read_csv(root / "labels.csv")
    sheet["Grade (0 to 6)"] = np.where(sheet.label == "normal", 0, 3)
    sheet.to_csv(root / "labels.csv", index=False)
    return root


def test_a_run_compares_the_three_and_predict_names_what_is_missing(lab, data_dir, tmp_path):
    search = {"logistic": {"search": {"C": [0.1, 1]}}}
    parameters = settings(lab, data_dir, covariates="age+grade", estimators=search)
    run = run_nodes(parameters, "model report")
    assert set(run["metrics"].model) == {"logistic", "logistic_sound_alone", "covariates_alone"}
    alone = run["predictions"].query("model == 'logistic_sound_alone'").filter(like="p_")
    plain = run_nodes(settings(lab, data_dir, estimators=search), "predictions")["predictions"]
    assert alone.to_numpy() == pytest.approx(plain.filter(like="p_").to_numpy())
    page = run["report"].decode()
    for shown in ("Covariates alone", "&#34;grade&#34; nearly gives the label away", "C=0.1"):
        assert shown in page
    assert "&#34;age&#34; nearly" not in page
    file = shutil.copy(lab / "p00_aortic.wav", tmp_path)
    (tmp_path / "facts.csv").write_text("file,grade\np00_aortic.wav,0\n")
    bare, told = hk.predict(run["model"], file), hk.predict(run["model"], tmp_path)
    assert bare.reason[0].endswith("filled in from training: age, grade")
    assert told.reason[0].endswith("filled in from training: age")
    assert told.p_normal[0] > bare.p_normal[0]
    for slip in ("none", "900"):
        (tmp_path / "facts.csv").write_text(f"file,grade\np00_aortic.wav,{slip}\n")
        odd = hk.predict(run["model"], tmp_path)
        assert f'grade "{slip}" was taken as missing, since training had a number' in odd.reason[0]
        assert odd.p_normal[0] == pytest.approx(bare.p_normal[0])


def test_an_ensemble_and_screening_read_covariates_too(lab, data_dir):
    changes = {"models": "screening+logistic", "training__ensembles": "mean_vote"}
    run = run_nodes(settings(lab, data_dir, covariates="age", **changes), "model")
    assert {"mean_vote", "mean_vote_sound_alone"} < set(run["predictions"].model)
    assert list(hk.predict(run["model"], lab, by="patient").status.unique()) == ["ok"]


def test_an_unknown_covariate_names_the_choices(lab, data_dir):
    with pytest.raises(ParameterError, match=r'no "grad"\. Did you mean "grade"'):
        run_nodes(settings(lab, data_dir, covariates="grad"), "recordings")
