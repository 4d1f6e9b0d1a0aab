"""Filters, resampling and band power."""

import numpy as np
import tensorflow as tf

from heart_kedro.audio import bands, decoding
from heart_kedro.audio.spectra import BandLayout
from heart_kedro.export._graphs._arrays import (
    ceiling_quotient,
    exact_product,
    length,
    sort,
    windows,
)

_OUTPUTS_A_BLOCK = 32
# In samples at 2 kHz: the resampler's response has faded within this on either side.
_RESAMPLER_REACH = 110


def convolve(samples: tf.Tensor, taps: np.ndarray, stride: int = 1) -> tf.Tensor:
    """With symmetric ``taps`` and silence beyond the ends, keeping each ``stride``th sample."""
    hop, count = _OUTPUTS_A_BLOCK * stride, ceiling_quotient(length(samples), stride)
    matrix = np.column_stack(
        [np.pad(taps, (first, hop - first)) for first in range(0, hop, stride)]
    )
    padded = tf.pad(samples, [[len(taps) // 2, len(matrix)]])
    blocks = windows(padded, tf.range(0, length(samples), hop), len(matrix))
    return tf.reshape(exact_product(blocks, matrix), [-1])[:count]


def resample(samples: tf.Tensor, rate: int) -> tf.Tensor:
    """To 2 kHz from a multiple of that, with the taps that the real resampler shows to impulses."""
    if (stride := rate // bands.RATE) == 1:
        return samples
    reach = _RESAMPLER_REACH * stride
    taps = np.zeros(2 * reach + stride)
    for delay in range(stride):
        impulse = np.roll(np.eye(1, 4 * reach)[0], 2 * reach - delay)
        taps[delay::stride] = decoding.resample(impulse, rate, bands.RATE)[_RESAMPLER_REACH:][
            : 2 * _RESAMPLER_REACH + 1
        ]
    return convolve(samples, taps[: 2 * reach + 1], stride)


def centred(samples: tf.Tensor) -> tf.Tensor:
    return samples - tf.reduce_mean(samples)


def power_in_bands(samples: tf.Tensor, layout: BandLayout) -> tf.Tensor:
    """``BandLayout.power``."""
    padded = tf.pad(samples, [[layout.window // 2, layout.window]])
    frames = windows(padded, tf.range(0, length(samples) + 1, layout.hop), layout.window)
    spectrum = np.fft.rfft(np.diag(np.hanning(layout.window + 1)[:-1]), layout.n_fft)
    power = sum(tf.square(exact_product(frames, part)) for part in (spectrum.real, spectrum.imag))
    return exact_product(power, layout.bank)


def at_unit_mean(power: tf.Tensor) -> tf.Tensor:
    return power / tf.maximum(tf.reduce_mean(power), 1e-30)


def band_power(samples: tf.Tensor) -> tf.Tensor:
    """Of sound at 2 kHz."""
    steps = tf.pad(samples[1:] - samples[:-1], [[1, 0]])
    steps /= tf.maximum(tf.reduce_max(tf.abs(steps)), 1e-30)
    return at_unit_mean(power_in_bands(steps, bands.LAYOUT) / bands.DIFFERENCE_GAIN)


def network_input(power: tf.Tensor) -> tf.Tensor:
    """For power shaped (windows, frames, bands)."""
    ranked, frames = sort(tf.transpose(power, [0, 2, 1])), length(power, 1)
    usual, peak = (
        tf.gather(ranked, percent * frames // 100, axis=2)[:, None]
        for percent in bands.USUAL_AND_PEAK_PERCENT
    )
    beat = tf.reduce_sum(peak, axis=2, keepdims=True) + 1e-12
    floor = bands.BAND_FLOOR * peak + bands.OVERALL_FLOOR * beat
    level = tf.math.log((power + floor) / (usual + floor)) / 2
    loudness = [
        tf.reduce_sum(each, axis=2) for each in (power, power[:, :, bands.ABOVE_THE_THUD :])
    ]
    envelopes = 2 * tf.sqrt(tf.sqrt(tf.minimum(tf.stack(loudness, axis=2) / beat, 4)))
    return tf.concat([tf.minimum(level, 6), envelopes], axis=2)
