import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from imblearn.pipeline import make_pipeline
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import silhouette_samples
from sklearn.model_selection import cross_val_score

from heart_kedro import SilhouetteUnderSampler, select_by_silhouette
from heart_kedro.sampling import silhouette
from heart_kedro.sampling.balancers import BALANCERS
from tests.helpers import run_nodes, settings


@pytest.mark.parametrize("second", [1, 30])
def test_silhouettes_equal_scikit_learn_s(monkeypatch, second):
    monkeypatch.setattr(silhouette, "_BLOCK", 32)
    points, sides = np.random.default_rng(0).normal(50, 1, (100, 7)), np.arange(100) < second
    np.testing.assert_allclose(
        silhouette.silhouette_values(points, sides), silhouette_samples(points, sides), atol=1e-9
    )


def test_the_tight_cluster_is_kept_and_topped_up_nearest_first():
    points = np.array([[24.0], [0.0], [0.1], [28], [0.2], [20], [22]])
    chosen, (split,) = select_by_silhouette(points, 5)
    assert chosen.tolist() == [1, 2, 4, 5, 6]
    assert (split.kept, split.dropped, split.topped_up) == (3, 4, 2)
    assert split.kept_score > split.dropped_score


@given(
    arrays(float, st.tuples(st.integers(1, 14), st.just(2)), elements=st.sampled_from([0, 1, 9])),
    st.data(),
)
def test_exactly_the_size_asked_for_even_among_identical_points(points, data):
    size = data.draw(st.integers(1, len(points)))
    chosen, _ = select_by_silhouette(points, size)
    assert len(set(chosen)) == len(chosen) == size


def test_inside_an_imbalanced_learn_pipeline():
    labels = np.repeat([0, 1, 2], [60, 30, 9])
    points = np.random.default_rng(0).normal(size=(99, 3)) + 6 * np.eye(3)[labels]
    sampler = SilhouetteUnderSampler(random_state=0)
    assert np.bincount(sampler.fit_resample(points, labels)[1]).tolist() == [9, 9, 9]
    assert (
        cross_val_score(make_pipeline(sampler, LogisticRegression()), points, labels, cv=3).mean()
        > 0.9
    )


@pytest.mark.parametrize("name", BALANCERS)
def test_every_balancer(corpus, data_dir, name):
    data = run_nodes(settings(corpus, data_dir, balancing__methods=[name]), "plan")
    labels = (
        data["segments"]
        .set_index("segment_id")
        .recording_id.map(data["recordings"].set_index("recording_id").label)
    )
    final = data["plan"].query("protocol == 'final'")
    totals = final.weight.groupby(final.segment_id.map(labels)).sum()
    assert len(totals) == 3
    unbalanced = ("none", "uncut", "original", "augmented")
    assert np.allclose(totals, totals.iloc[0]) == (name not in unbalanced)
    made = final[final.partner_id != ""]
    assert (made.segment_id.map(labels) == made.partner_id.map(labels)).all()
    if name == "silhouette":
        assert (
            final.segment_id.str.partition("#")[0]
            .groupby(final.segment_id.map(labels))
            .nunique()
            .max()
            <= 8
        )
        assert "recording" in set(data["trace"].unit)
