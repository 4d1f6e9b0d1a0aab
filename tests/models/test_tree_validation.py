import numpy as np
import pytest
import skops.io
from sklearn import ensemble
from sklearn.calibration import CalibratedClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBClassifier

from heart_kedro.errors import ModelError
from heart_kedro.models.classical.tree_validation import (
    check_booster,
    check_estimator_trees,
    check_forest,
)
from heart_kedro.models.screening.regressors import fit_forest

POINTS = np.random.default_rng(0).normal(size=(90, 4))
LABELS = np.digitize(POINTS[:, 0] + POINTS[:, 1], [-0.5, 0.5])


def forest():
    return ensemble.RandomForestClassifier(3, random_state=0)


def reloaded(estimator):
    stored = skops.io.dumps(estimator)
    return skops.io.loads(stored, trusted=skops.io.get_untrusted_types(data=stored))


def damage(tree, field, value):
    state = tree.__getstate__()
    state["nodes"] = state["nodes"].copy()
    state["values"] = state["values"].copy()
    state["nodes"][field][0] = value
    tree.__setstate__(state)


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("left_child", 10**6, "not one of its nodes"),
        ("right_child", -1, "not one of its nodes"),
        ("right_child", 0, "back on itself"),
        ("right_child", 1, "share a node"),
        ("feature", 4, "missing feature"),
        ("feature", -2, "missing feature"),
    ],
)
def test_a_bad_index_that_skops_loads_is_refused(field, value, words):
    estimator = DecisionTreeClassifier().fit(POINTS, LABELS)
    damage(estimator.tree_, field, value)
    with pytest.raises(ModelError, match=words):
        check_estimator_trees(reloaded(estimator))


@pytest.mark.parametrize(
    ("estimator", "member"),
    [
        (forest(), lambda e: e[2]),
        (make_pipeline(PolynomialFeatures(), forest()), lambda e: e[1][2]),
        (ensemble.GradientBoostingClassifier(n_estimators=2), lambda e: e.estimators_[1, 2]),
        (ensemble.BaggingClassifier(n_estimators=2, max_features=2), lambda e: e[1]),
        (
            CalibratedClassifierCV(forest(), cv=2),
            lambda e: e.calibrated_classifiers_[1].estimator[0],
        ),
    ],
)
def test_nested_trees_are_found(estimator, member):
    check_estimator_trees(estimator.fit(POINTS, LABELS))
    damage(member(estimator).tree_, "left_child", 10**6)
    with pytest.raises(ModelError, match="damaged"):
        check_estimator_trees(estimator)


@pytest.mark.parametrize(
    "estimator", [DecisionTreeClassifier(), ensemble.GradientBoostingClassifier(n_estimators=2)]
)
def test_an_estimator_cannot_admit_fewer_features_than_its_trees_read(estimator):
    estimator.fit(POINTS, LABELS).n_features_in_ = 1
    with pytest.raises(ModelError, match="number of features"):
        check_estimator_trees(estimator)


def test_histogram_boosting_is_checked():
    estimator = ensemble.HistGradientBoostingClassifier(max_iter=2).fit(POINTS, LABELS)
    check_estimator_trees(estimator)
    estimator._predictors[1][0].nodes["right"][0] = 999
    with pytest.raises(ModelError, match="not one of its nodes"):
        check_estimator_trees(estimator)


def test_the_numpy_forest_is_checked():
    sound = fit_forest(POINTS, POINTS[:, :2], np.ones(90), seed=0)
    check_forest(sound, 4)
    faults = [("roots", -1), ("children", 10**6), ("children", 0), ("feature", 4), ("feature", -9)]
    for name, value in [*faults, ("threshold", np.nan)]:
        changed = sound[name].copy()
        changed.flat[0] = value
        with pytest.raises(ModelError, match="damaged"):
            check_forest(sound | {name: changed}, 4)
    for change in ({"value": sound["value"][1:]}, {"children": sound["children"] * 1.0}):
        with pytest.raises(ModelError, match="damaged"):
            check_forest(sound | change, 4)


@pytest.mark.parametrize("labels", [LABELS, LABELS > 0])
def test_a_booster_is_checked_before_xgboost_reads_it(labels):
    booster = XGBClassifier(n_estimators=2, n_jobs=1).fit(POINTS, labels).get_booster()
    sound = bytes(booster.save_raw("ubj"))
    check_booster(sound, 4)
    for key, node, value in [
        (b"left_children", 0, 999),
        (b"left_children", 0, 0),
        (b"right_children", 0, -5),
        (b"split_indices", 0, 4),
        (b"parents", 1, 999),
    ]:
        header = key + b"[$l#L"
        at = sound.index(header) + len(header) + 8 + 4 * node
        with pytest.raises(ModelError, match="damaged"):
            check_booster(sound[:at] + value.to_bytes(4, signed=True) + sound[at + 4 :], 4)
    for stored, width in ((sound[:-20], 4), (b"", 4), (sound, 3)):
        with pytest.raises(ModelError, match="damaged"):
            check_booster(stored, width)
