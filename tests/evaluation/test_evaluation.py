import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, binomtest
from sklearn import metrics as reference

from heart_kedro.evaluation.metrics import CONFIGURATION, score_predictions
from heart_kedro.evaluation.paired import compare_configurations, holm
from heart_kedro.evaluation.protocols import patient_folds, published_roles
from heart_kedro.evaluation.shortcuts import score_shortcuts
from heart_kedro.models.ensembles import ENSEMBLES, fuzzy_rank_scores
from heart_kedro.models.screening.decision import apply_blend, class_worth, fit_blend
from heart_kedro.parameters import EvaluationParameters
from heart_kedro.report.tables import headline, healthy_or_not
from heart_kedro.runtime.portable import softmax
from tests.helpers import run_nodes, settings


def predictions(classes, rows=90):
    rng, names = np.random.default_rng(0), np.array(classes)
    truth = rng.integers(len(classes), size=rows)
    chances = softmax(rng.normal(size=(rows, len(classes))).round() + np.eye(len(classes))[truth])
    table = pd.DataFrame(chances, columns=[f"p_{name}" for name in classes])
    place = dict.fromkeys(["protocol", "model", "balancing", "target", "level"], "x")
    return table.assign(label=names[truth], predicted=names[chances.argmax(axis=1)], **place)


def score(table, patients=None, **options):
    groups = pd.Series(table.index if patients is None else patients)
    return score_predictions(table, groups, resamples=300, seed=0, **options).set_index("metric")


def test_the_murmur_task_s_rates_leave_unknown_patients_out():
    table = predictions(["Absent", "Present", "Unknown"])
    worth, known = (
        table.label.map({"Absent": 1, "Present": 5, "Unknown": 3}),
        table[table.label != "Unknown"],
    )
    expected = {
        "weighted_accuracy": reference.accuracy_score(
            table.label, table.predicted, sample_weight=worth
        ),
        "sensitivity": reference.recall_score(
            known.label == "Present", known.predicted == "Present"
        ),
        "specificity": reference.recall_score(known.label == "Absent", known.predicted == "Absent"),
        "precision": reference.precision_score(
            known.label == "Present", known.predicted == "Present"
        ),
    }
    assert score(table).value[list(expected)].to_dict() == pytest.approx(expected)


def test_metrics_equal_scikit_learn_s():
    table = predictions(["AS", "MR", "Normal"])
    pair = (table.label, table.predicted)
    negatives = reference.multilabel_confusion_matrix(*pair)[:, 0]
    expected = {
        "accuracy": reference.accuracy_score(*pair),
        "balanced_accuracy": reference.balanced_accuracy_score(*pair),
        "weighted_f1": reference.f1_score(*pair, average="weighted"),
        "macro_auroc": reference.roc_auc_score(table.label, table.iloc[:, :3], multi_class="ovr"),
        "kappa": reference.cohen_kappa_score(*pair),
        "precision": reference.precision_score(*pair, average="macro"),
        "sensitivity": reference.recall_score(*pair, average="macro"),
        "specificity": np.mean([true / (true + false) for true, false in negatives]),
        "brier": reference.brier_score_loss(table.label, table.iloc[:, :3]),
    }
    assert score(table).value[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ill", "well"),
    [("abnormal", "normal"), ("diseased", "well"), ("murmur", "no_murmur"), ("sick", "Healthy")],
)
def test_sensitivity_is_about_the_ill(ill, well):
    scores = score(predictions(sorted([ill, well]))).value
    assert scores.sensitivity != pytest.approx(scores.specificity)
    assert (scores.sensitivity, scores.specificity) == pytest.approx(
        (scores[f"recall_{ill}"], scores[f"recall_{well}"])
    )


def test_with_no_healthy_class_there_is_recall_alone():
    table = predictions(["a", "b"])
    assert {"sensitivity", "specificity", "recall_a"} & set(score(table).index) == {"recall_a"}
    told = score(table, healthy={"x": "b"}).value
    assert told.sensitivity == pytest.approx(told.recall_a)


def test_the_interval_of_few_sources_is_as_wide_as_they_differ():
    accuracies = np.array([0.55, 0.65, 0.7, 0.75, 0.8, 0.85])
    table = predictions(["a", "b"], 6000).assign(protocol="source", fold=np.arange(6000) % 6)
    right = np.arange(6000) // 6 < 1000 * accuracies[table.fold]
    table["predicted"] = table.label.where(right, table.label.map({"a": "b", "b": "a"}))
    students_reach = 2.571 * accuracies.std(ddof=1) / np.sqrt(6)
    for metric in ("mean_source_balanced_accuracy", "accuracy"):
        row = score(table).loc[metric]
        assert (row.value, row.high - row.value) == pytest.approx(
            (accuracies.mean(), students_reach), rel=0.15
        )


def test_a_model_that_hears_the_source_alone_scores_a_half_within_sources():
    source = np.repeat(["a", "b", "only_well"], 50)
    label = np.where(np.arange(150) % 50 < np.repeat([45, 5, 0], 50), "ill", "well")
    names = np.arange(150).astype(str)
    recordings = pd.DataFrame(dict.fromkeys(["recording_id", "visit_id", "group"], names))
    table = recordings.assign(label=label, predicted=np.where(source == "a", "ill", "well"))
    table = table.assign(**dict.fromkeys([*CONFIGURATION, "level"], "recording"))
    recordings = recordings.assign(source=source, label=label, status="ok")
    scores = score_shortcuts(table, recordings, ["source"], resamples=50, seed=0)
    assert scores.set_index("metric").value.to_dict() == pytest.approx(
        {"within_source_balanced_accuracy": 0.5, "source_alone_balanced_accuracy": 0.925}
    )


def test_the_report_leads_with_a_shortcut_and_names_the_healthy_class(corpus, data_dir, tmp_path):
    sheet = pd.read_csv(corpus / "labels.csv")
    sheet = sheet.assign(label=np.where(sheet.label == "normal", "zeta", "alpha"))
    sheet["source"] = np.where(
        (sheet.label == "zeta") ^ sheet.patient.isin(["p00", "p18"]), "x", "y"
    )
    sheet.to_csv(tmp_path / "labels.csv", index=False)
    changes = {"corpus__labels": str(tmp_path / "labels.csv"), "classes__normal": "zeta"}
    data = run_nodes(settings(corpus, data_dir, **changes), "report")
    first_card = data["report"].decode().partition("</section>")[0]
    for words in ("Mean within sources", "Source alone", "The healthy class is <b>zeta</b>"):
        assert words in first_card
    assert b"A class needs about 20 patients" in data["report"]
    assert f"per patient, from {sheet.patient.nunique()} answers" in first_card
    assert "Source alone" in headline(data["metrics"], data["recordings"])
    assert (set(data["recordings"].healthy), data["model"].healthy) == ({"zeta"}, "zeta")


def test_with_several_diseases_the_report_also_counts_ill_against_healthy():
    rows = pd.DataFrame({"label": [*"nnnaab"], "predicted": [*"nnabna"], "level": "patient"})
    assert "finds 2 of 3 ill patients, and clears 2 of 3" in healthy_or_not(rows, "n")
    assert healthy_or_not(rows, "") == ""


def test_more_recordings_of_the_same_patients_do_not_narrow_an_interval():
    table = predictions(["a", "b"])
    repeated = pd.concat([table] * 8)
    once = score(table).loc["accuracy"]
    often = score(repeated.reset_index(), repeated.index).loc["accuracy"]
    assert (often.low, often.high) == pytest.approx((once.low, once.high))
    assert once.high - once.low == pytest.approx(
        4 * np.sqrt(once.value * (1 - once.value) / 90), rel=0.2
    )


def test_an_interval_of_accuracy_is_the_middle_95_percent_of_the_binomial():
    table = predictions(["a", "b"], 400)
    scores = score_predictions(table, table.index.to_series(), resamples=4000, seed=0)
    row = scores.set_index("metric").loc["accuracy"]
    expected = binom.interval(0.95, 400, row.value)
    assert (400 * row.low, 400 * row.high) == pytest.approx(expected, abs=1.5)


def test_a_patient_with_two_labels_is_dealt_under_the_rarer():
    groups = [*range(12), 0, 1, 2]
    rows = pd.DataFrame({"group": groups, "label": ["common"] * 12 + ["rare"] * 3})
    for seed in range(10):
        folds = patient_folds(rows, 3, seed)
        assert sorted(folds[12:]) == [0, 1, 2]
        assert folds[:3].tolist() == folds[12:].tolist()
        assert np.bincount(folds[:12]).tolist() == [4, 4, 4]


def test_the_published_holdout_has_the_paper_s_shares():
    options = EvaluationParameters(
        published={"split": "holdout", "test": 0.35, "repeats": 10}, validation=0.15
    )
    splits = list(published_roles(np.repeat(["a", "b"], 100), options, 0))
    assert len({tuple(each) for each in splits}) == 10
    assert pd.Series(splits[0]).value_counts().to_dict() == {
        "train": 100,
        "test": 70,
        "validation": 30,
    }


def test_paired_tests_are_of_balanced_accuracy():
    label = np.repeat(["well", "ill"], [90, 10])
    # Both are right for 90 of 100, but the first finds nobody who is ill.
    answers = {"never": np.full(100, "well"), "even": np.repeat(["well", "ill"], [80, 20])}
    table = pd.concat(
        pd.DataFrame({"patient_id": range(100), "label": label, "predicted": each}).assign(
            configuration=name
        )
        for name, each in answers.items()
    )
    (row,) = compare_configurations(table.reset_index(drop=True)).itertuples()
    assert row.difference == pytest.approx(0.5 - (80 / 90 + 1) / 2)
    assert row.p < 0.02
    ill = table[table.label == "ill"].reset_index(drop=True)
    assert compare_configurations(ill).p[0] == pytest.approx(binomtest(10, 10).pvalue, abs=1e-3)
    assert holm(np.array([0.04, 0.01, 0.03])) == pytest.approx([0.06, 0.03, 0.06])


@pytest.mark.parametrize("wins", [4, 14])
def test_with_one_class_the_paired_test_is_the_two_sided_sign_test(wins):
    first = np.where(np.arange(20) < wins, "ill", "well")
    second = np.where(first == "ill", "well", "ill")
    table = pd.DataFrame({"patient_id": [*range(20)] * 2, "predicted": [*first, *second]})
    table = table.assign(label="ill", configuration=np.repeat(["first", "second"], 20))
    assert compare_configurations(table).p[0] == pytest.approx(binomtest(wins, 20).pvalue, abs=0.01)


VOTES = np.array([[[0.5, 0.4, 0.1]], [[0.45, 0.35, 0.2]], [[0.0, 0.9, 0.1]]])


def test_gompertz_scores_worked_by_hand():
    # Class 0 is in two models' top two: (0.30780 + 0.33407 + 0.632) * (1 - 0.95 / 3).
    assert fuzzy_rank_scores(VOTES, 2)[0] == pytest.approx([0.8705, 0.4076, 1.7623], abs=1e-3)


@pytest.mark.parametrize("name", ENSEMBLES)
def test_every_ensemble_rule(name):
    fused = ENSEMBLES[name](VOTES, 2)
    assert fused.sum() == pytest.approx(1)
    assert fused.argmax() == (0 if name == "majority_vote" else 1)


def test_calibration_recovers_true_probabilities_and_thresholds_follow_the_metric():
    rng = np.random.default_rng(0)
    truth = (rng.random(4000) < 0.15).astype(int)
    signal = rng.normal(2 * truth - 1)
    scores = np.stack([-signal, signal], axis=1)[..., None] * 3
    chances = apply_blend(fit_blend(scores, truth, np.ones(1)), scores)
    assert np.abs(chances[:, 1] - 1 / (1 + np.exp(-2 * signal) * 0.85 / 0.15)).max() < 0.06
    chosen = (chances * class_worth("auto", ["a", "b"], truth)).argmax(axis=1)
    assert np.mean(chosen == (signal > 0)) > 0.97


@pytest.mark.parametrize("protocol", ["published", "source"])
def test_a_report_without_the_patient_protocol_says_so(corpus, data_dir, protocol):
    data = run_nodes(settings(corpus, data_dir, evaluation__protocols=protocol), "report")
    assert b"did not use the patient protocol" in data["report"]
    assert "Not measured" in data["model"].card
    assert ("mean_source_balanced_accuracy" in set(data["metrics"].metric)) == (
        protocol == "source"
    )


def test_a_resample_without_the_rare_class_does_not_raise_the_interval():
    rows = pd.DataFrame({"label": list("a" * 10 + "b" * 10 + "c"), "level": "patient", "fold": 0})
    rows = rows.assign(protocol="patient", model="m", balancing="none", target="diagnosis")
    rows["predicted"] = rows.label.replace("c", "a")
    rows = rows.assign(**{f"p_{name}": (rows.predicted == name) * 1.0 for name in "abc"})
    scores = score_predictions(rows, rows.index.to_series(), resamples=200, seed=0)
    ends = scores.set_index("metric").loc["balanced_accuracy", ["low", "value", "high"]]
    assert ends.tolist() == pytest.approx([2 / 3] * 3)


def test_the_first_release_s_functions_give_their_old_answers():
    from heart_kedro.evaluation.paired import unseen_recordings
    from heart_kedro.evaluation.targets import healthy_class, positive_class

    assert [healthy_class(each) for each in (["ill", "Normal"], ["a", "b"])] == [1, None]
    assert [positive_class(each) for each in (["ill", "Normal"], ["a", "b"])] == [0, 1]
    rows = pd.DataFrame({"protocol": "patient", "target": "t", "level": ["patient", "recording"]})
    assert unseen_recordings(rows, "t").index.tolist() == [1]
