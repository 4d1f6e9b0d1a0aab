"""Each balancer against scikit-learn, imbalanced-learn or a choice worked out on paper."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from imblearn.over_sampling import SMOTE
from imblearn.under_sampling import RandomUnderSampler
from scipy import stats
from sklearn.preprocessing import scale
from sklearn.utils.class_weight import compute_sample_weight

from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.parameters import PlanOptions
from heart_kedro.sampling.balancers import BALANCERS, Context
from heart_kedro.sampling.plan import segments_for
from tests.references import require_reference_test

EMBEDDER = "band_statistics"


def table(labels, **columns):
    ids = [str(number) for number in range(len(labels))]
    usual = {"segment_id": ids, "recording_id": ids, "transform": "none", "cut": "cycles"}
    return pd.DataFrame(usual | columns).assign(label=labels, weight=1.0, partner_id="", mix=0.0)


def context(points=(), whole=None, **options):
    arrays = {EMBEDDER: {str(number): np.array(each, float) for number, each in enumerate(points)}}
    arrays[f"whole {EMBEDDER}"] = {key: np.array([at], float) for key, at in (whole or {}).items()}
    cut = {"cut": "cycles" if whole else "whole"}
    return Context(ArraySource(arrays), PlanOptions(augmentation=cut, **options))


UNEVEN = table(list("abaacabaa"))
COPIES = table(
    list("aaabbb"),
    transform=["none", "time_mask", "none", "none", "noise_test_0.5", "none"],
    cut=["cycles", "cycles", "uncut", "cycles", "cycles", "uncut"],
)


def assert_keeps(name, rows):
    kept = BALANCERS[name](segments_for(name, COPIES), context())
    pd.testing.assert_frame_equal(kept, COPIES.iloc[rows])


@pytest.mark.parametrize("name", BALANCERS)
def test_every_balancer_has_a_reference(name):
    require_reference_test("BALANCERS", name, globals())


def test_none():
    assert_keeps("none", [0, 1, 3])


def test_augmented():
    assert_keeps("augmented", [0, 1, 3])


def test_original():
    assert_keeps("original", [0, 3])


def test_uncut():
    assert_keeps("uncut", [2, 5])


def test_class_weight():
    expected = UNEVEN.assign(weight=compute_sample_weight("balanced", UNEVEN.label))
    pd.testing.assert_frame_equal(BALANCERS["class_weight"](UNEVEN, context()), expected)


def test_random_under():
    segments = table(list("abaabaaa"))
    sizes = Counter(RandomUnderSampler().fit_resample(segments[["mix"]], segments.label)[1])
    draws = [BALANCERS["random_under"](segments, context(seed=seed)) for seed in range(150)]
    for kept in draws:
        assert Counter(kept.label) == sizes
        assert kept.segment_id.is_unique
    times_kept = pd.concat(draws).query("label == 'a'").segment_id.value_counts()
    assert len(times_kept) == 6
    assert stats.chisquare(times_kept).pvalue > 0.01


def test_silhouette():
    # Rows 1, 2 and 4 are the tight cluster, and row 5 is the nearest of the rest.
    points = np.array([24, 0, 0.1, 28, 0.2, 20, 22, 1, 2, 3, 4])[:, None]
    given = context(points)
    kept = BALANCERS["silhouette"](table(list("aaaaaaabbbb")), given)
    assert kept.index.tolist() == [1, 2, 4, 5, 7, 8, 9, 10]
    (split,) = given.trace
    assert [split[key] for key in ("label", "kept", "dropped", "topped_up")] == ["a", 3, 4, 1]


def test_silhouette_selects_recordings_and_then_their_segments():
    # p and q are the tight recordings of a, and rows 0 and 2 the tight segments in those.
    whole = {"p": 0, "q": 0.1, "r": 20, "s": 24, "t": 50, "u": 51}
    segments = table(list("aaaaaabb"), recording_id=list("ppqqrstu"))
    points = np.array([5, 30, 5.1, 34, 5.05, 5.06, 1, 2])[:, None]
    assert BALANCERS["silhouette"](segments, context(points, whole)).index.tolist() == [0, 2, 6, 7]


def test_smote():
    segments = table(["many"] * 4008 + ["few"] * 8)
    points = scale(np.random.default_rng(0).normal(size=(len(segments), 2)))
    given = context(points, balancing={"smote_neighbours": 2})
    balanced = BALANCERS["smote"](segments, given)
    theirs, labels = SMOTE(k_neighbors=2, random_state=0).fit_resample(points, segments.label)
    assert Counter(balanced.label) == Counter(labels)
    ours = Examples(balanced, given.source).matrix(EMBEDDER)
    np.testing.assert_array_equal(ours[: len(points)], points)
    # The two draw other random numbers, but must fill the same lines with the same density.
    for direction in ([1, 0], [0, 1], [1, 1], [1, -1]):
        made = (each[len(points) :] @ direction for each in (ours, theirs))
        assert stats.ks_2samp(*made).statistic < 0.04


def test_distances_are_between_standardised_vectors():
    points = np.random.default_rng(0).normal([0, 500, -3], [1, 100, 0.1], (9, 3))
    np.testing.assert_allclose(context(points).embed(UNEVEN.segment_id), scale(points), atol=1e-4)
