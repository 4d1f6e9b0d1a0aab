"""SYNTHETIC test sounds: a real heart's S1s and S2s, placed at another heart's beat times.

They are made on the waveform, by code that no training shares.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt
from scipy.signal.windows import tukey

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.recording import Recording
from heart_kedro.examination import examine

_MARGIN, _FEWEST_CYCLES, _SURE = 0.01, 5, 0.95


class Donor(NamedTuple):
    """The S1s and S2s of one recording, and the spectrum of the noise in its diastoles."""

    firsts: list[np.ndarray]
    seconds: list[np.ndarray]
    noise: np.ndarray


def donor_of(recording: Recording) -> Donor | None:
    """None unless the recording's beats are plain."""
    found = examine(recording)
    cycles = found.marks.confident_cycles(_SURE)
    if len(cycles) < _FEWEST_CYCLES or found.marks.swap_probability > 0.05:
        return None
    samples = sosfiltfilt(butter(2, 18, "highpass", fs=RATE, output="sos"), found.samples)

    def piece(start: float, end: float) -> np.ndarray:
        sound = samples[max(round((start - _MARGIN) * RATE), 0) : round((end + _MARGIN) * RATE)]
        return sound * tukey(len(sound), 0.3)

    pauses = [piece(each.diastole, each.end) for each in cycles]
    spectra = [np.abs(np.fft.rfft(each, 2 * RATE)) / np.sqrt(len(each)) for each in pauses]
    return Donor(
        [piece(each.start, each.systole) for each in cycles],
        [piece(each.s2, each.diastole) for each in cycles],
        np.median(spectra, axis=0),
    )


def place_beats(
    donor: Donor, times: np.ndarray, early: np.ndarray, seconds: float, rng: np.random.Generator
) -> np.ndarray:
    """Samples at 2 kHz. A beat that is ``early`` has a shorter systole and a weaker S2."""
    length = round((seconds + 2) * RATE)
    gain = np.interp(np.fft.rfftfreq(length), np.fft.rfftfreq(2 * RATE), donor.noise)
    samples = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * gain, length)
    intervals = np.diff(times)
    before = np.append(np.median(intervals), intervals)
    # Systole lengthens with the time that the heart had to fill.
    systoles = 0.35 * np.sqrt(0.7 * intervals.mean() + 0.3 * before) * rng.uniform(0.92, 1.08)
    shortening, weakening = rng.uniform(0.75, 0.95), rng.uniform(0.3, 0.7)
    for time, systole, is_early in zip(times, systoles, early, strict=True):
        beat = rng.integers(len(donor.firsts))
        for sound, at in (
            (donor.firsts[beat], time),
            (
                donor.seconds[beat] * (weakening if is_early else 1),
                time + systole * (shortening if is_early else 1),
            ),
        ):
            samples[round(at * RATE) :][: len(sound)] += sound
    return (0.5 * samples / np.abs(samples).max())[: round(seconds * RATE)].astype(np.float32)
