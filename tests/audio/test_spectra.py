import librosa
import numpy as np
import pandas as pd
import pytest

from heart_kedro.audio.spectra import moving_mean, power_spectrogram, resize_rows
from tests.helpers import heartbeat

SOUND = heartbeat(seconds=4, diagnosis="aortic_stenosis")[0]


@pytest.mark.parametrize(
    ("n_fft", "hop", "window"), [(1024, 256, 1024), (512, 48, 192), (512, 16, 128), (128, 40, 112)]
)
def test_spectrogram_equals_librosa(n_fft, hop, window):
    theirs = np.abs(librosa.stft(SOUND, n_fft=n_fft, hop_length=hop, win_length=window)) ** 2
    np.testing.assert_allclose(
        power_spectrogram(SOUND, n_fft=n_fft, hop=hop, window=window).T,
        theirs,
        rtol=1e-3,
        atol=1e-6,
    )


def test_moving_mean_equals_pandas_s_to_its_edges():
    values = np.random.default_rng(0).normal(size=(12, 2))
    expected = pd.DataFrame(values).rolling(5, center=True, min_periods=1).mean()
    np.testing.assert_allclose(moving_mean(values, 5), expected, atol=1e-6)


def test_rows_are_interpolated_and_held_at_the_ends():
    rows = resize_rows(np.array([[0, 8], [4, 0]]), np.array([-1, 0.25, 3]))
    assert rows.tolist() == [[0, 8], [1, 6], [4, 0]]
