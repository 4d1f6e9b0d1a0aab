import pickle
import tempfile

import numpy as np
import pandas as pd
import pytest
import sklearn
import soundfile
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import heart_kedro as hk
from heart_kedro.errors import ParameterError
from heart_kedro.features import FEATURES
from heart_kedro.notebook import _training
from tests.helpers import csv_rows, heartbeat, invoke, run_nodes, settings

SILENCE = hk.Recording(np.zeros(8000), 4000, id="nothing")
VECTORS = [name for name, each in FEATURES.items() if each.kind == "vector"]
# The others feed an estimator a matrix of numbers.
CHECKS = """do_not_raise_errors_in_init_or_set_params estimator_cloneable estimator_repr
    estimator_tags_renamed get_params_invariance mixin_order no_attributes_set_in_init
    parameters_default_constructible set_params valid_tag_types""".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def table(corpus):
    return hk.load_corpus(corpus)


@pytest.fixture(scope="module")
def fitted(table):
    return hk.HeartSoundClassifier("logistic").fit(table, table.label, groups=table.group)


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("kind", [hk.HeartSoundClassifier, hk.FeatureExtractor])
def test_scikit_learn_s_checks(kind, check):
    getattr(estimator_checks, f"check_{check}")(kind.__name__, kind())


def test_it_is_the_model_that_a_run_trains(corpus, data_dir, table, fitted):
    changes = {"preprocessing": {"steps": [], "min_snr_db": None}, "augmentation__cut": "whole"}
    of_a_run = run_nodes(settings(corpus, data_dir, **changes), "model")["model"]
    expected = hk.predict(of_a_run, table).filter(like="p_")
    np.testing.assert_allclose(fitted.predict_proba(table), expected, atol=1e-4)


def test_the_saved_bundle_answers_the_same_in_predict(corpus, table, fitted, tmp_path):
    path = fitted.save(tmp_path / "model.zip")
    rows = csv_rows(invoke("predict", corpus, "--model", path).stdout)
    assert [row["label"] for row in rows] == list(fitted.predict(table))
    printed = [[float(row[f"p_{name}"]) for name in fitted.classes_] for row in rows]
    np.testing.assert_allclose(fitted.predict_proba(table), printed, atol=1e-5)


def test_save_replaces_only_a_bundle(fitted, tmp_path):
    fitted.save(fitted.save(tmp_path / "model.zip"))
    (tmp_path / "labels.csv").write_text("mine")
    with pytest.raises(hk.HeartKedroError, match="exists"):
        fitted.save(tmp_path / "labels.csv")
    assert (tmp_path / "labels.csv").read_text() == "mine"


def test_common_slips_are_named(table, fitted):
    samples = np.ones((2, 8000))
    for slip, message in (
        (lambda: hk.Recording(4000, samples), "samples first"),
        (lambda: hk.segment(samples, 4000), "transpose"),
        (lambda: hk.segment(table), "one recording"),
        (lambda: hk.predict(fitted, table), "bundle_"),
    ):
        with pytest.raises(hk.HeartKedroError, match=message):
            slip()
    assert hk.segment(table.iloc[0]).heart_rate == pytest.approx(
        hk.measure(table.iloc[0]).heart_rate[0], abs=0.1
    )


def test_an_answer_depends_on_its_own_recording_alone(table, fitted):
    order, whole = [30, 2, 2, 17], fitted.predict_proba(table)
    copy = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_allclose(copy.predict_proba(table.path[order].to_numpy()), whole[order])


def test_arrays_train_with_any_labels_and_leave_no_files(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    sounds = [hk.Recording(1000 * soundfile.read(path)[0], 4000) for path in table.path]
    labels = np.where(table.label == "normal", 2, 10)  # As text they sort the other way.
    with pytest.warns(UserWarning, match=r"1 of 39 .* left out of training: nothing \(silent\)"):
        model = hk.HeartSoundClassifier("logistic").fit([*sounds, SILENCE], [*labels, 2])
    assert list(tmp_path.iterdir()) == []
    assert model.classes_.tolist() == [2, 10]
    assert model.classes_[model.predict_proba(sounds).argmax(axis=1)].tolist() == labels.tolist()
    with pytest.warns(UserWarning, match="shares alone: nothing"):
        assert model.predict_proba([SILENCE])[0] == pytest.approx([18 / 38, 20 / 38])


@pytest.mark.filterwarnings("ignore:.*cannot be used")
def test_a_search_routes_the_patients_to_the_splitter_and_to_fit(table, data_dir, monkeypatch):
    trained_on, train = [], _training.train_bundle
    monkeypatch.setattr(
        _training, "train_bundle", lambda rows, p: trained_on.append(rows) or train(rows, p)
    )
    groups = "of_" + table.group
    model = hk.HeartSoundClassifier(parameters={"data_dir": str(data_dir)})
    search = GridSearchCV(model, {"model": ["logistic", "knn"]}, cv=GroupKFold(2), refit=False)
    with sklearn.config_context(enable_metadata_routing=True):
        search.fit(table, table.label != "normal", groups=groups)
    first, second = (set(rows.group) for rows in trained_on[:2])
    assert first | second == set(groups)
    assert not first & second
    assert search.best_score_ > 0.8


def test_an_ensemble_of_your_own_estimators(table, data_dir):
    trees = {"type": "sklearn.ensemble.ExtraTreesClassifier", "options": {"n_estimators": 5}}
    parameters = {"models": "trees+knn", "estimators.trees": trees, "data_dir": str(data_dir)}
    model = hk.HeartSoundClassifier("mean_vote", parameters=parameters).fit(table, table.label)
    assert model.score(table, table.label) > 0.8
    assert model.bundle_.parameters.models == ["trees", "knn"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "logistc"}, 'Did you mean "logistic"'),
        ({"experiment": "screning"}, 'Did you mean "screening"'),
        ({"parameters": {"training.epoch": 3}}, 'Did you mean "epochs"'),
        ({"parameters": {"classes.binary": True}}, "those of y"),
        ({"model": LogisticRegression()}, "must be a name"),
    ],
)
def test_a_wrong_setting_is_named(table, options, message):
    with pytest.raises(ParameterError, match=message):
        hk.HeartSoundClassifier(**options).fit(table, table.label)


def test_wrong_inputs_are_named(corpus, table):
    model = hk.HeartSoundClassifier("logistic")
    with pytest.raises(NotFittedError):
        model.predict(table)
    for given, message in (
        (table[:5], "one value for each of the 5"),
        (np.zeros((38, 8000)), "hk.Recording"),
        ([corpus], "load_corpus"),
        (table[["label"]], "column path"),
    ):
        with pytest.raises(ParameterError, match=message):
            model.fit(given, table.label)


@pytest.mark.parametrize("name", VECTORS)
def test_every_column_has_a_name_of_its_own(name):
    samples = heartbeat(seconds=4)[0]
    extractor = hk.FeatureExtractor(name).set_output(transform="pandas")
    found = extractor.fit_transform([hk.Recording(samples, 4000)])
    assert FEATURES[name].columns
    assert found.columns.is_unique
    np.testing.assert_allclose(found.iloc[0], hk.compute_feature(name, samples, 4000), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "prefix"),
    [("band_statistics", "median_"), ("welch", "density_db_"), ("megfb", "log_energy_")],
)
def test_a_tone_is_in_the_column_of_its_frequency(name, prefix):
    tone = hk.Recording(np.sin(2 * np.pi * 300 * np.arange(8000) / 4000), 4000)
    row = hk.FeatureExtractor(name).set_output(transform="pandas").fit_transform([tone]).iloc[0]
    loudest = row[row.index.str.startswith(prefix)].idxmax()
    assert float(loudest.removeprefix(prefix).removesuffix("hz")) == pytest.approx(300, abs=40)


def test_the_names_of_the_phases_follow_a_murmur_and_the_rate():
    kinds = ("normal", "aortic_stenosis", "aortic_regurgitation")
    sounds = [heartbeat(seconds=8, diagnosis=each, beats_per_minute=75)[0] for each in kinds]
    extractor = hk.FeatureExtractor("phase_statistics").set_output(transform="pandas")
    found = extractor.fit_transform([hk.Recording(each, 4000) for each in sounds])
    assert found.filter(like="systole_slice2_less").mean(axis=1).idxmax() == 1
    assert found.filter(like="diastole_slice1_less").mean(axis=1).idxmax() == 2
    assert np.exp(found.log_seconds_cycle).tolist() == pytest.approx([0.8] * 3, abs=0.05)


def test_the_extractor_in_a_pipeline(table):
    steps = make_pipeline(hk.FeatureExtractor("mfcc"), StandardScaler(), LogisticRegression())
    folds = GroupKFold(2)
    assert cross_val_score(steps, table, table.label, groups=table.group, cv=folds).min() > 0.7
    with pytest.warns(UserWarning, match="NaN: nothing"):
        assert np.isnan(steps[0].transform([table.path[0], SILENCE])).sum(axis=1).tolist() == [
            0,
            26,
        ]
    with pytest.raises(ParameterError, match="needs a vector"):
        hk.FeatureExtractor("log_mel").fit(table)


def test_recordings_and_tables_go_wherever_paths_do(corpus, table, fitted):
    sound = hk.Recording(*soundfile.read(table.path[1]), patient=7, site="MV")
    mixed = hk.measure([sound, table.path[0], table[1:2]])
    assert mixed.recording_id.tolist() == ["recording_0", "p00_aortic", "p00_mitral"]
    assert (mixed.patient_id[0], mixed.site[0]) == ("7", "mitral")
    assert mixed.heart_rate[0] == pytest.approx(mixed.heart_rate[2], abs=0.2)
    pd.testing.assert_frame_equal(
        hk.predict(fitted.bundle_, table, by="patient"),
        hk.predict(fitted.bundle_, corpus, by="patient"),
    )
    expected = hk.evaluate(fitted.bundle_, corpus)
    pd.testing.assert_frame_equal(hk.evaluate(fitted.bundle_, table), expected)
    sounds = [hk.Recording(row.path, patient=row.patient_id) for row in table.itertuples()]
    pd.testing.assert_frame_equal(hk.evaluate(fitted.bundle_, sounds, labels=table.label), expected)


def test_plot_draws_the_marks_and_the_findings_on_given_axes():
    from matplotlib.figure import Figure

    ill, noise = Figure((12, 4)).subplots(2)
    samples = heartbeat(seconds=10, diagnosis="aortic_stenosis", grade=0.6)[0]
    assert hk.plot(hk.Recording(samples, 4000, id="$a"), ax=ill) is ill
    assert ill.get_title("left").startswith("$a\nMurmur: heard.")
    assert [each.get_text() for each in ill.get_legend().texts] == ["S1", "S2", "Murmur"]
    hk.plot(hk.Recording(np.random.default_rng(0).normal(size=20_000), 4000), ax=noise)
    assert "no heartbeat" in noise.get_title("left")
