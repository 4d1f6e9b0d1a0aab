import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heart_kedro.audio.spectra import mel_bank
from heart_kedro.features import FEATURES, descriptors, images
from heart_kedro.features.checks import MelBank, empty_bands, feature_warnings, mel_banks
from heart_kedro.parameters import FeatureParameters

pytestmark = pytest.mark.filterwarnings("ignore:Empty filters")
COARSE = FeatureParameters(n_fft=64, mel_bands=128)


@given(
    st.sampled_from([2_000, 4_000, 8_000, 22_050, 44_100]),
    st.integers(64, 1_024),
    st.integers(4, 160),
    st.sampled_from([0, 20]),
    st.sampled_from([0.1, 0.2, 0.5]),
)
def test_the_count_is_librosa_s(rate, n_fft, bands, low_hz, high_share):
    bank = MelBank(rate, n_fft, bands, low_hz, high_share * rate)
    assert empty_bands(bank) == (mel_bank(*bank).max(axis=0) < 1e-10).sum()


@pytest.mark.parametrize("options", [COARSE, FeatureParameters(n_fft=64, window_ms=100)])
@pytest.mark.parametrize("name", mel_banks(COARSE, 4_000))
def test_the_bank_that_is_checked_is_the_one_that_is_used(name, options, monkeypatch):
    used = []
    for module in (descriptors, images):
        monkeypatch.setattr(module, "mel_bank", lambda *bank: used.append(bank) or mel_bank(*bank))
    samples = np.random.default_rng(0).normal(size=4_000).astype("f")
    FEATURES[name].compute(samples, 4_000, SimpleNamespace(features=options))
    assert used == [mel_banks(options, 4_000)[name]]


@pytest.mark.parametrize("name", ["descriptors", "embedding:vgg16:mel_image"])
def test_a_warning_gives_the_count_and_a_remedy_that_works(name):
    (message,) = feature_warnings([name, "welch", name], COARSE, 4_000)
    assert re.search(r"has \d+ empty mel bands out of 128.* every 62.5 Hz", message)
    n_fft = int(re.search(r"features.n_fft to (\d+)", message)[1])
    assert not feature_warnings([name], COARSE.model_copy(update={"n_fft": n_fft}), 4_000)


def test_the_defaults_are_quiet_and_a_fixed_bank_blames_the_rate():
    assert not feature_warnings(list(FEATURES), FeatureParameters(), 4_000)
    (message,) = feature_warnings(["fusion_image"], FeatureParameters(), 44_100)
    assert "lower preprocessing.sample_rate" in message


def test_librosa_is_not_imported():
    code = (
        "import sys; from heart_kedro.features.checks import *;"
        "assert feature_warnings(['mel_image'], FeatureParameters(n_fft=64), 4000);"
        "assert 'librosa' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
