import numpy as np
import pytest

from heart_kedro.features.picture_transforms import PICTURE_TRANSFORMS, transform_picture
from tests.helpers import run_nodes, settings


def moved_spot(name, seed):
    """Where a spot 40 pixels right of the centre goes, as a complex number."""
    picture = np.zeros((101, 101), "f")
    picture[49:52, 89:92] = 1
    moved = transform_picture(picture, "image", name, seed)
    rows, columns = np.indices(picture.shape) - 50
    return np.average(columns + 1j * rows, weights=moved)


def test_rotate():
    spots = np.array([moved_spot("rotate", seed) for seed in range(30)])
    np.testing.assert_allclose(np.abs(spots), 40, atol=0.1)
    assert 8 < np.abs(np.angle(spots, deg=True)).max() < 10.1


def test_scale():
    spots = np.array([moved_spot("scale", seed) for seed in range(30)])
    np.testing.assert_allclose(spots.imag, 0, atol=0.01)
    assert 35.9 < spots.real.min() < 37 < 43 < spots.real.max() < 44.1


@pytest.mark.parametrize(("kind", "band_axis"), [("image", 0), ("sequence", 1)])
def test_spectrogram_mask(kind, band_axis):
    picture = np.random.default_rng(0).normal(size=(200, 200))
    changed = transform_picture(picture, kind, "spectrogram_mask", 0) != picture
    frames = np.flatnonzero(changed.all(axis=band_axis))
    assert 10 <= len(frames) == np.ptp(frames) + 1 == changed.sum() / 200 <= 30


@pytest.mark.parametrize("name", PICTURE_TRANSFORMS)
def test_a_run_s_copy_is_its_original_s_picture_transformed(name, corpus, data_dir):
    changes = {"augmentation": {"cut": "whole", "transforms": [name]}, "models": ["compact_cnn"]}
    data = run_nodes(settings(corpus, data_dir, **changes), "features")
    original, copy = data["segments"].iloc[:2].itertuples()
    before, after = (data["features"].get("log_mel", each.segment_id) for each in (original, copy))
    assert not np.array_equal(before, after)
    np.testing.assert_array_equal(after, transform_picture(before, "sequence", name, copy.seed))
