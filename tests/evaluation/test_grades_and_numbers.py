import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

import heart_kedro as hk
from heart_kedro.corpora.bins import Bins
from heart_kedro.corpora.numbers import is_number
from heart_kedro.errors import ParameterError
from heart_kedro.parameters import ClassParameters
from heart_kedro.pipelines.training.folds import fold_tables
from tests.helpers import run_nodes, settings, write_sounds

GRADES = ["normal", "aortic_stenosis", "aortic_regurgitation"]


@pytest.fixture(scope="module")
def rates(tmp_path_factory):
    """The number is the heart rate. The sheet has no column of classes."""
    root, rows = tmp_path_factory.mktemp("rates"), ["file,patient,Pulse (bpm)"]
    for number, rate in enumerate(np.linspace(55, 120, 32).round(1)):
        write_sounds(root, f"{number}.wav", first_seed=number, seconds=5, beats_per_minute=rate)
        rows.append(f"{number}.wav,p{number},{rate if number != 9 else 'not taken'}")
    (root / "sheet.csv").write_text("\n".join(rows))
    return root


def of_pulse(folder, data_dir, **changes):
    usual = {"models": ["logistic@measurements", "knn@measurements"], "augmentation__cut": "whole"}
    return settings(folder, data_dir, target="pulse", **usual | changes)


@pytest.fixture(scope="module")
def run(rates, data_dir):
    parameters = of_pulse(
        rates,
        data_dir,
        training__ensembles=["mean_vote"],
        balancing__methods=["class_weight", "smote"],
        evaluation__protocols=["patient", "published"],
    )
    return run_nodes(parameters, "report model")


def scores(metrics, **where):
    rows = metrics[(metrics[list(where)] == list(where.values())).all(axis=1)]
    return rows.set_index("metric").value


def test_a_number_s_scores_are_scikit_learn_s(run):
    where = {"protocol": "patient", "model": "mean_vote", "balancing": "smote", "level": "patient"}
    rows = run["predictions"][(run["predictions"][list(where)] == list(where.values())).all(axis=1)]
    found = scores(run["metrics"], **where)
    assert len(rows) == 31
    for prefix, answers in (("", rows.predicted), ("median_", rows["median"])):
        assert found[[prefix + name for name in ("mae", "rmse", "r2")]].tolist() == pytest.approx(
            [
                reference.mean_absolute_error(rows.label, answers),
                reference.root_mean_squared_error(rows.label, answers),
                reference.r2_score(rows.label, answers),
            ]
        )
    assert found["mae"] < 0.9 * found["median_mae"]
    assert {"scatter.png", "bland_altman.png"} <= {name.split("/")[-1] for name in run["figures"]}
    assert b"MAE of the median" in run["report"]
    assert b"alanced accuracy" not in run["report"].partition(b"Audit of the corpus")[0]


def test_bins_come_from_the_training_side_alone(run):
    tables = fold_tables(run["plan"], run["segments"], run["recordings"])
    for fold in (0, 1):
        rows = tables["patient", "class_weight", fold]
        training, bins = rows[rows.role == "train"], Bins.from_json(rows.bins.iloc[0])
        means = training.groupby("label").value.mean()
        assert bins.means[: len(means)] == pytest.approx(means.tolist())
        assert bins.median == training.value.median()
        assert set(bins.edges) <= set(training.value)


def test_predict_and_evaluate_give_the_number(run, rates, tmp_path):
    bundle = run["model"]
    table = hk.predict(bundle, rates).set_index("recording_id")
    assert table.columns[-1] == "value"
    assert table.value.to_numpy() == pytest.approx(table.filter(like="p_") @ bundle.bins.means)
    assert table.value["0"] < 75 < 100 < table.value["31"]
    truth = pd.to_numeric(pd.read_csv(rates / "sheet.csv").iloc[:, 2], errors="coerce")
    found = scores(hk.evaluate(bundle, rates, out=tmp_path), level="recording")
    assert found["mae"] == pytest.approx((table.value.rename(int) - truth).abs().mean())
    assert "Bland-Altman" in (tmp_path / "report.html").read_text()
    with pytest.raises(ParameterError, match="gives a number"):
        hk.evaluate(bundle, rates, mapping={"55": "drop"})


def test_a_number_on_an_external_corpus(rates, data_dir, tmp_path):
    write_sounds(tmp_path, "a.wav", "b.wav", "c.wav", first_seed=90, beats_per_minute=60)
    (tmp_path / "sheet.csv").write_text("file,pulse\na.wav,60\nb.wav,61\nc.wav,\n")
    data = run_nodes(of_pulse(rates, data_dir, external={"path": str(tmp_path)}), "robustness")
    found = scores(data["robustness"], model="logistic@measurements", level="recording")
    assert found["mae"] < found["median_mae"]
    data["external_predictions"].to_parquet()


@given(st.lists(st.integers(0, 12), min_size=4, max_size=40), st.integers(2, 8))
def test_no_bin_has_one_patient_and_the_means_rise(values, count):
    bins = Bins.fit(pd.DataFrame({"group": range(len(values)), "value": values}), count=count)
    groups = pd.Series(values).groupby(bins.names_of(values))
    assert groups.size().min() >= 2
    assert groups.mean().tolist() == pytest.approx(bins.means[: len(groups)])
    assert len(set(bins.ranges())) == len(bins.means) == count


@pytest.mark.parametrize(
    ("target", "labels", "options", "expected"),
    [
        ("murmur", "0 1 1 0", {}, False),
        ("lesion", "1 2 3 4 5 6 7 8 9 10 11 12", {}, False),
        ("icd_code", "3940 3941 3950 3951 4240 4241 4242", {}, False),
        ("diagnosis", "11 25 31 47 58 64 72", {}, False),
        ("ef", "25 30 35 40 45 50 55", {}, True),
        ("ef", "25% 30% 35% 40,5% 45% 50% 55% unknown", {}, True),
        ("ef", "25 30 35 40 45 50 55", {"order": "25+30"}, False),
        ("ef", "25 30 35 40 45 50 55", {"numeric": False}, False),
        ("ef", "30 50", {"numeric": True}, True),
    ],
)
def test_codes_stay_classes(target, labels, options, expected):
    table = pd.DataFrame({"target": target, "label": labels.split()})
    assert is_number(table, ClassParameters(**options)) is expected


def test_the_target_cannot_be_a_covariate(rates, data_dir):
    with pytest.raises(ParameterError, match="the target itself"):
        run_nodes(of_pulse(rates, data_dir, covariates=["Pulse"]), "recordings")


def test_grades_keep_their_order_and_get_the_quadratic_kappa(corpus, data_dir, tmp_path):
    folder = shutil.copytree(corpus, tmp_path / "lab")
    sheet = pd.read_csv(folder / "labels.csv")
    sheet.assign(label=np.roll(sheet.label, 6)).to_csv(folder / "labels.csv", index=False)
    data = run_nodes(settings(folder, data_dir, classes={"order": GRADES}), "metrics model")
    rows = data["predictions"].query("level == 'recording'")
    expected = reference.cohen_kappa_score(
        rows.label, rows.predicted, labels=GRADES, weights="quadratic"
    )
    found = scores(data["metrics"], level="recording")
    assert found["quadratic_kappa"] == pytest.approx(expected)
    assert found["quadratic_kappa"] != pytest.approx(found["kappa"])
    assert data["model"].classes == GRADES
    assert "quadratic_kappa" in set(hk.evaluate(data["model"], corpus).metric)
    with pytest.raises(ParameterError, match="lacks aortic_regurgitation"):
        run_nodes(settings(folder, data_dir, classes={"order": GRADES[:2]}), "recordings")
