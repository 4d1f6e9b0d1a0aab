"""Finding mains hum, and taking it out while the heart's sounds at the same pitch stay."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heart_kedro.audio.decoding import resample
from heart_kedro.audio.spectra import moving_mean

MAINS_HZ = (50, 60)
_RATE, _TOP_HZ, _DRIFT_HZ = 2_000, 950, 0.8
# Half a second shows a line 4 Hz wide, and cannot show the finer lines of a steady heartbeat.
_FRAME, _FFT = 1_000, 2_048
_BIN_HZ = _RATE / _FFT
_MOST_FRAMES = 12
# In dB: what chance gives a harmonic over its surroundings, and the sum beyond it that shows hum.
_CHANCE_DB, _ENOUGH_DB = 5, 13
# In mains cycles: how slowly a harmonic's size and phase are taken to change.
_STEADY_CYCLES = 9


def find_hum(samples: np.ndarray, rate: float) -> float | None:
    """The frequency of the mains in Hz if its hum stands out, else None."""
    slow = resample(samples - samples.mean(), rate, _RATE)
    if len(slow) < 2 * _FRAME:
        return None
    count = min(2 * len(slow) // _FRAME, _MOST_FRAMES)
    starts = np.linspace(0, len(slow) - _FRAME, count).astype(int)
    # A median leaves out the notes of a voice or a tune, which hum outlasts.
    standing_out = _over_surroundings(np.median(_spectra(slow, starts), axis=0))
    candidates = np.add.outer(MAINS_HZ, np.arange(-_DRIFT_HZ, _DRIFT_HZ, 0.05)).ravel()
    evidence = _comb(np.maximum(standing_out - _CHANCE_DB, 0), candidates)
    return float(candidates[evidence.argmax()]) if evidence.max() > _ENOUGH_DB else None


def subtract_hum(samples: np.ndarray, rate: float, hertz: float) -> np.ndarray:
    """``samples`` without the harmonics of a hum near ``hertz``, up to 950 Hz.

    A notch would ring after each beat, which sounds like a murmur. So each harmonic is measured
    between the beats, and a copy of it is subtracted.
    """
    cycles = _count_cycles(samples, rate, hertz)
    cycle, along = np.divmod(cycles, 1)
    cycle, turn = cycle.astype(int), np.exp(2j * np.pi * along).astype(np.complex64)
    centred, hum, carrier = samples - samples.mean(), np.zeros(len(samples)), np.ones_like(turn)

    def by_cycle(values: np.ndarray) -> np.ndarray:
        """Sums under triangles two cycles wide, to which the other harmonics add nothing."""
        size = cycle[-1] + 2
        falling, rising = values * (1 - along), values * along
        return (np.bincount(cycle, falling, size) + np.bincount(cycle + 1, rising, size))[1:-2]

    covered = by_cycle(np.ones(len(samples)))
    for _ in range(int(min(_TOP_HZ, 0.48 * rate) / hertz)):
        carrier = carrier * turn
        mixed = centred * carrier.conj()
        steady = _steady_part(2 * (by_cycle(mixed.real) + 1j * by_cycle(mixed.imag)) / covered)
        hum += (np.interp(cycles, 1 + np.arange(len(steady)), steady) * carrier).real
    return (samples - hum).astype(samples.dtype)


def without_hum(samples: np.ndarray, rate: float) -> np.ndarray:
    """A recording that has no hum comes back as it is."""
    hertz = find_hum(samples, rate)
    return subtract_hum(samples, rate, hertz) if hertz else samples


def _spectra(samples: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The power in the frames at ``starts``, with the beats turned down to the pauses' level."""
    blocks = sliding_window_view(samples, _FRAME)[starts].reshape(len(starts), -1, 40)
    level = np.sqrt(np.square(blocks).mean(axis=2))
    usual = np.sort(level, axis=1)[:, [level.shape[1] // 2]] + 1e-20
    gain = np.minimum(usual / (level + 1e-20), 1).repeat(40, axis=1)
    frames = blocks.reshape(len(starts), -1) * moving_mean(gain.T, 40).T * np.hanning(_FRAME)
    return np.abs(np.fft.rfft(frames, _FFT)) ** 2


def _over_surroundings(power: np.ndarray) -> np.ndarray:
    """In dB, each bin over the louder of its sides, so that a filter's edge is no line."""
    level = 10 * np.log10(power + 1e-9 * power.max() + 1e-30)
    side = moving_mean(level.T, 9).T
    below, above = np.roll(side, 12, axis=-1), np.roll(side, -12, axis=-1)
    return level - np.maximum(below, above)


def _comb(values: np.ndarray, fundamentals: np.ndarray) -> np.ndarray:
    """For each fundamental, the sum of ``values`` at its harmonics."""
    hertz = np.outer(fundamentals, np.arange(1, 16))
    below, above_share = np.divmod(hertz / _BIN_HZ, 1)
    bins = below.astype(int)
    return (values[..., bins] * (1 - above_share) + values[..., bins + 1] * above_share).sum(
        axis=-1
    )


def _count_cycles(samples: np.ndarray, rate: float, hertz: float) -> np.ndarray:
    """How many cycles the drifting mains has made by each sample."""
    slow = resample(samples - samples.mean(), rate, _RATE)
    starts = np.arange(0, len(slow) - _FRAME + 1, _FRAME // 4)
    candidates = hertz + np.arange(-1.5, 1.5, 0.01)
    evidence = np.vstack(
        [
            _comb(np.maximum(_over_surroundings(_spectra(slow, some)), 0) ** 2, candidates)
            for some in np.array_split(starts, len(starts) // 256 + 1)
        ]
    )
    track = moving_mean(candidates[moving_mean(evidence, 5).argmax(axis=1)] - hertz, 5)
    drift = np.interp(np.arange(len(samples)) / rate, (starts + _FRAME / 2) / _RATE, track)
    return np.cumsum(hertz + drift) / rate


def _steady_part(harmonic: np.ndarray) -> np.ndarray:
    """What changes slowly in a complex amplitude. Beats and murmurs are outliers to it."""
    bell = np.exp(-0.5 * (np.arange(-30, 31) / _STEADY_CYCLES) ** 2)

    def smooth(values: np.ndarray) -> np.ndarray:
        return np.convolve(values, bell)[30:-30]

    steady, weights = np.zeros_like(harmonic), np.ones(len(harmonic))
    for _ in range(4):
        steady = steady + smooth(weights * (harmonic - steady)) / smooth(weights)
        unexplained = moving_mean(np.abs(harmonic - steady) ** 2, 3).astype(float)
        background = np.median(unexplained) + 1e-30
        weights = background / (unexplained + background)
    # Where the hum lacks this harmonic, all that was measured is the background.
    return steady * np.clip(1 - 0.3 * background / (np.median(np.abs(steady) ** 2) + 1e-30), 0, 1)
