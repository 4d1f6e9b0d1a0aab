"""The preprocessing steps that a graph can hold."""

from collections.abc import Callable

import numpy as np
import tensorflow as tf

from heart_kedro.audio import filters
from heart_kedro.export._graphs._arrays import (
    as_float,
    ceiling_quotient,
    exact_product,
    length,
    quantile,
    windows,
)
from heart_kedro.export._graphs._spectra import centred, convolve
from heart_kedro.parameters import PreprocessingParameters as Options

Step = Callable[[tf.Tensor, Options], tf.Tensor]
_TINY, _FADED = 1e-9, 1e-7


def _linear(name: str) -> Step:
    """A filter by its response to an impulse, with the sound mirrored at its ends as there."""

    def step(samples: tf.Tensor, options: Options) -> tf.Tensor:
        middle = options.sample_rate
        response = filters.STEPS[name](np.eye(1, 2 * middle + 1, middle)[0], options)
        first = int(np.argmax(np.abs(response) > _FADED * response.max()))
        reach, last = middle - first, length(samples) - 1
        away = tf.minimum(tf.range(1, reach + 1), 3 * (options.filter_order + 1))
        before = 2 * samples[0] - tf.gather(samples, away[::-1])
        after = 2 * samples[last] - tf.gather(samples, last - away)
        filtered = convolve(
            tf.concat([before, samples, after], axis=0), response[first : middle + reach + 1]
        )
        return filtered[reach:-reach]

    return step


def _peak(samples: tf.Tensor) -> tf.Tensor:
    return tf.reduce_max(tf.abs(samples))


def _root_mean_square(samples: tf.Tensor) -> tf.Tensor:
    return tf.sqrt(tf.reduce_mean(tf.square(samples))) + _TINY


def _median_filter(samples: tf.Tensor, options: Options) -> tf.Tensor:
    width = options.median_samples
    around = windows(tf.pad(samples, [[width // 2, width // 2]]), tf.range(length(samples)), width)
    return tf.math.top_k(around, width - width // 2).values[:, -1]


def _trim_silence(samples: tf.Tensor, _: Options) -> tf.Tensor:
    last = tf.reduce_max(tf.where(tf.abs(samples) > 1e-6, tf.range(length(samples)), 0))
    return samples[: tf.maximum(last + 1, 2_000)]


def _fix_length(samples: tf.Tensor, options: Options) -> tf.Tensor:
    return tf.pad(samples, [[0, options.length_samples]])[: options.length_samples]


def _spectral_subtraction(samples: tf.Tensor, options: Options) -> tf.Tensor:
    frame = round(0.064 * options.sample_rate)
    hop, taper = frame // 2, np.hanning(frame + 1)[:-1]
    firsts = hop * tf.range(ceiling_quotient(length(samples), hop) + 1)
    frames = windows(tf.pad(samples, [[hop, frame]]), firsts, frame)
    forward = np.fft.rfft(np.diag(taper))
    real, imaginary = (exact_product(frames, part) for part in (forward.real, forward.imag))
    magnitude = tf.sqrt(tf.square(real) + tf.square(imaginary))
    energy = tf.reduce_sum(tf.square(magnitude), axis=1)
    is_quiet = as_float(energy <= quantile(energy, 0.2))[:, None]
    noise = tf.reduce_sum(magnitude * is_quiet, axis=0) / tf.reduce_sum(is_quiet)
    gain = tf.maximum(1 - noise / (magnitude + 1e-20), 0.05)
    from_real, from_imaginary = (np.fft.irfft(unit * np.eye(hop + 1)) * taper for unit in (1, 1j))
    pieces = exact_product(real * gain, from_real) + exact_product(imaginary * gain, from_imaginary)
    overlap = (taper[:hop] ** 2 + taper[hop:] ** 2).astype(np.float32)
    return tf.reshape((pieces[:-1, hop:] + pieces[1:, :hop]) / overlap, [-1])[: length(samples)]


STEPS: dict[str, Step] = {
    "lowpass": _linear("lowpass"),
    "bandpass": _linear("bandpass"),
    "peak_normalise": lambda x, _: x / (_peak(x) + _TINY),
    "renormalise": lambda x, _: x / (_peak(x) + _TINY),
    "volume_normalise": lambda x, _: 0.1 * x / _root_mean_square(x),
    "z_score": lambda x, _: centred(x) / _root_mean_square(centred(x)),
    "noise_gate": lambda x, options: x * as_float(tf.abs(x) >= options.gate * _peak(x)),
    "median_filter": _median_filter,
    "trim_silence": _trim_silence,
    "fix_length": _fix_length,
    "spectral_subtraction": _spectral_subtraction,
    # The specification leaves hum to the device.
    "remove_hum": lambda x, _: x,
}
