"""``compact_cnn`` with its experiment's cleaning and cutting."""

from collections.abc import Callable

import tensorflow as tf

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.audio.spectra import BandLayout
from heart_kedro.bundles import Bundle
from heart_kedro.errors import ModelError
from heart_kedro.export._graphs._arrays import (
    as_float,
    length,
    quantile,
    rounded,
    run_network,
    true_at,
)
from heart_kedro.export._graphs._cleaning import STEPS
from heart_kedro.export._graphs._segmenter import following, segment
from heart_kedro.export._graphs._spectra import centred, power_in_bands, resample
from heart_kedro.features import compact
from heart_kedro.models.networks.compact_cnn import CompactCNN
from heart_kedro.parameters import AugmentationParameters
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.segmentation import DIASTOLE, S1, S2, SYSTOLE, load_segmenter

_LOG_MEL = BandLayout(
    compact.RATE,
    compact.RATE // FRAME_RATE,
    compact.WINDOW,
    compact.BANDS,
    compact.LOW_HZ,
    compact.HIGH_HZ,
)
_FEWEST_FRAMES = 16


def compact_cnn_graph(bundle: Bundle) -> Callable[[tf.Tensor], tf.Tensor]:
    network, cleaning = _only_network(bundle), bundle.parameters.preprocessing
    rate, classes = cleaning.sample_rate, len(bundle.classes)

    def probabilities(samples: tf.Tensor) -> tf.Tensor:
        for name in cleaning.steps:
            samples = STEPS[name](samples, cleaning)
        spans = rounded(rate * _find_spans(samples, rate, bundle.parameters.augmentation))

        def add_segment(number: tf.Tensor, total: tf.Tensor) -> tuple:
            sequence = _log_mel(samples[spans[number, 0] : spans[number, 1]], rate)
            logits = tf.reshape(run_network(network, _network_input(sequence)[None]), [classes])
            return number + 1, total + tf.nn.softmax(logits)

        count, total = tf.while_loop(
            lambda number, _: number < length(spans), add_segment, (0, tf.zeros(classes))
        )
        return total / as_float(count)

    return probabilities


def _only_network(bundle: Bundle) -> PortableNetwork:
    model, parameters = bundle.model, bundle.parameters
    cutting, cleaning = parameters.augmentation, parameters.preprocessing
    if bundle.covariates:
        obstacle = "it reads covariates beside the sound"
    elif not isinstance(model, CompactCNN):
        obstacle = f"the features and the parts of {model.name} have no form in LiteRT's operations"
    elif model.features != ("log_mel",):
        obstacle = f"it reads {model.features[0]}, and only log_mel is built in"
    elif missing := [name for name in cleaning.steps if name not in STEPS]:
        obstacle = f"the cleaning step {missing[0]} is not built in"
    elif cleaning.sample_rate % compact.RATE:
        obstacle = f"its sample rate, {cleaning.sample_rate} Hz, is no multiple of {compact.RATE}"
    elif cutting.cut == "cycles" and cutting.segmenter == "envelope":
        obstacle = "it cuts with the envelope segmenter, and only the learned one is built in"
    else:
        return model.network
    raise ModelError(
        f"This model cannot be exported with --input sound, because {obstacle}. Use the murmur "
        "model, or train compact_cnn with its usual settings. Any network has --input feature."
    )


def _log_mel(samples: tf.Tensor, rate: int) -> tf.Tensor:
    power = power_in_bands(resample(centred(samples), rate), _LOG_MEL)
    least = tf.maximum(1e-3 * tf.reduce_mean(power), 1e-30)
    return tf.math.log(
        power / tf.maximum(quantile(tf.reduce_mean(power, axis=1), 0.9), least) + 1e-7
    )


def _network_input(sequence: tf.Tensor) -> tf.Tensor:
    frames = length(sequence)
    level = tf.gather(sequence, tf.range(tf.maximum(frames, _FEWEST_FRAMES)) % frames)
    mean = tf.reduce_mean(level, axis=0)
    return (level - 0.7 * mean - 0.3 * tf.reduce_mean(mean)) / 2


def _find_spans(samples: tf.Tensor, rate: int, options: AugmentationParameters) -> tf.Tensor:
    """A row of start and end, in seconds, for each segment."""
    seconds = as_float(length(samples)) / rate
    width = seconds if options.cut == "whole" else options.window_seconds
    starts = width * as_float(tf.range(tf.maximum(tf.cast(seconds / width + 1e-6, tf.int32), 1)))
    in_windows = tf.stack([starts, tf.minimum(starts + width, seconds)], axis=1)
    if options.cut != "cycles":
        return in_windows
    by_cycles, is_span = _cycle_spans(resample(centred(samples), rate), options)
    falls_back = tf.fill([length(in_windows)], ~tf.reduce_any(is_span))
    chosen = true_at(tf.concat([is_span, falls_back], axis=0))
    return tf.gather(tf.concat([by_cycles, in_windows], axis=0), chosen)


def _cycle_spans(
    samples: tf.Tensor, options: AugmentationParameters
) -> tuple[tf.Tensor, tf.Tensor]:
    """For each interval: the span whose last cycle starts there, and whether there is one."""
    firsts, states, certainty = segment(samples, load_segmenter(options.segmenter_weights))
    interval, count = tf.range(length(firsts)), length(firsts)
    is_cycle = (
        tf.reduce_all(tf.equal(following(states, 4), [S1, SYSTOLE, S2, DIASTOLE]), axis=1)
        & (interval > 0)
        & (interval + 4 < count)
        & (tf.reduce_mean(following(certainty, 4), axis=1) >= options.min_confidence)
    )
    follows_one = tf.pad(tf.cast(is_cycle, tf.int32), [[4, 0]])[:count] > 0
    starts_a_run = is_cycle & ~follows_one
    run_start = tf.reduce_max(
        tf.where(starts_a_run & (interval <= interval[:, None]), interval, 0), axis=1
    )
    so_far = tf.where(is_cycle, (interval - run_start) // 4 + 1, 0)
    size = tf.maximum(tf.minimum(options.cycles, tf.reduce_max(so_far)), 1)
    ends = tf.stack([interval - 4 * (size - 1), interval + 4], axis=1)
    edges = (as_float(firsts) - 0.5) / FRAME_RATE
    return tf.gather(edges, tf.maximum(tf.minimum(ends, count - 1), 0)), is_cycle & tf.equal(
        so_far % size, 0
    )
