"""What the shipped networks hear: band levels from which gain and device have dropped out."""

import numpy as np

from heart_kedro.audio.decoding import resample
from heart_kedro.audio.spectra import BandLayout, heart_band_edges

RATE, FRAME_RATE, BANDS = 2_000, 50, 24
LAYOUT = BandLayout(RATE, RATE // FRAME_RATE, 80, BANDS, 25, 850)
CENTRES_HZ = heart_band_edges(BANDS, LAYOUT.low_hz, LAYOUT.high_hz)[1:-1].astype(np.float32)
CHANNELS = BANDS + 2
DIFFERENCE_GAIN = (2 * np.sin(np.pi * CENTRES_HZ / RATE)) ** 2
ABOVE_THE_THUD = int(np.searchsorted(CENTRES_HZ, 120))
# Sound this far under a band's own beats, or under the whole beat, is too faint to matter.
# Without these floors, digital near-silence between beats would look like a murmur.
BAND_FLOOR, OVERALL_FLOOR = 1e-4, 1e-7
USUAL_AND_PEAK_PERCENT = 40, 95


def band_power(samples: np.ndarray, rate: float) -> np.ndarray:
    """Power in 24 bands, 50 frames a second, at unit mean."""
    slow = resample(samples - samples.mean(), rate, RATE)
    # Differencing keeps a device's subsonic swell from leaking into every band.
    steps = np.diff(slow, prepend=slow[:1])
    steps /= max(float(np.abs(steps).max()), 1e-30)
    power = LAYOUT.power(steps) / DIFFERENCE_GAIN
    return power / max(float(power.mean()), 1e-30)


def network_input(power: np.ndarray) -> np.ndarray:
    """Each band less its usual level, and two envelopes, for power shaped (..., frames, bands)."""
    frames = power.shape[-2]
    ranked = np.sort(power, axis=-2)
    usual, peak = (ranked[..., [percent * frames // 100], :] for percent in USUAL_AND_PEAK_PERCENT)
    beat = peak.sum(axis=-1, keepdims=True) + 1e-12
    floor = BAND_FLOOR * peak + OVERALL_FLOOR * beat
    level = np.log((power + floor) / (usual + floor)) / 2
    whole = power.sum(axis=-1, keepdims=True) / beat
    upper = power[..., ABOVE_THE_THUD:].sum(axis=-1, keepdims=True) / beat
    envelopes = 2 * np.minimum(np.concatenate([whole, upper], axis=-1), 4) ** 0.25
    return np.concatenate([np.minimum(level, 6), envelopes], axis=-1, dtype=np.float32)
