"""The murmur model, from samples at 2 kHz to the probabilities of its three classes."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from heart_kedro.audio import silence
from heart_kedro.audio.bands import FRAME_RATE, RATE
from heart_kedro.bundles import Bundle
from heart_kedro.export._graphs._arrays import (
    HUGE,
    as_float,
    ceiling_quotient,
    length,
    moving_mean,
    run_network,
    sort,
    spread_evenly,
    true_at,
    windows,
)
from heart_kedro.export._graphs._spectra import band_power, network_input
from heart_kedro.ready.murmur.decision import AMPLE_SECONDS, Calibration
from heart_kedro.ready.murmur.output import (
    CLEAR_ENOUGH,
    DROWNED_ABOVE,
    PART_FRAMES,
    SHORTEST_LEFT_OUT,
)
from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import PortableNetwork


def murmur_graph(bundle: Bundle) -> Callable[[tf.Tensor], tf.Tensor]:
    model: Any = bundle.model
    calibration: Calibration = model.calibration

    def probabilities(samples: tf.Tensor) -> tf.Tensor:
        samples = _without_silence(samples)
        answers, frames = _run_networks(band_power(samples), model.networks)
        seconds = (
            as_float(length(frames)) / FRAME_RATE
            if model.counts_frames
            else as_float(length(samples)) / RATE
        )
        murmur = _discount(answers, seconds, calibration)
        if calibration.part_thresholds:
            murmur = tf.maximum(murmur, _murmur_in_a_part(frames, seconds, calibration))
        present = tf.sigmoid(calibration.present[0] * murmur + calibration.present[1])
        unknown = tf.sigmoid(
            calibration.unknown[0] * answers[heads.UNKNOWN] + calibration.unknown[1]
        )
        return tf.stack([(1 - present) * (1 - unknown), present, (1 - present) * unknown])

    return probabilities


def _without_silence(samples: tf.Tensor) -> tf.Tensor:
    steps, count = tf.abs(samples[1:] - samples[:-1]), length(samples)
    rough = as_float(steps >= silence.ROUGHLY_SILENT * tf.reduce_max(steps))
    level = tf.reduce_sum(steps * rough) / tf.reduce_sum(rough)
    sounding = true_at(steps >= silence.SILENT * level) + 1
    first, last = sounding[0], sounding[-1]
    is_enough = last - first >= round(silence.LEAST_SOUND_SECONDS * RATE)
    shortest = round(silence.SHORTEST_SILENCE_SECONDS * RATE)
    first = tf.where(is_enough & (first >= shortest), first, 0)
    return samples[first : tf.where(is_enough & (count - last >= shortest), last, count)]


def _run_networks(power: tf.Tensor, networks: list[PortableNetwork]) -> tuple[tf.Tensor, tf.Tensor]:
    count = length(power)
    fewest = ceiling_quotient(count, heads.WINDOW_FRAMES)
    width = heads.STRIDE * tf.minimum(
        ceiling_quotient(count, fewest * heads.STRIDE), count // heads.STRIDE
    )
    firsts = spread_evenly(count - width, ceiling_quotient(count, width))
    inputs = network_input(windows(power, firsts, width))
    outputs = [run_network(network, inputs) for network in networks]
    mean = tf.add_n(outputs) / len(outputs)

    # Where windows overlap, a frame is taken from the later one.
    window = tf.reduce_sum(tf.cast(tf.range(count)[:, None] >= firsts, tf.int32), axis=1) - 1
    place = window * width + tf.range(count) - tf.gather(firsts, window)
    frames = tf.gather(tf.reshape(mean, [-1, heads.OUTPUTS]), place)

    kept = windows(_clear(frames)[:, 0], firsts, width)
    attended = [
        tf.reduce_sum(
            tf.expand_dims(tf.nn.softmax(each[:, :, heads.ATTENTION] - 50 * (1 - kept)), 2) * each,
            axis=1,
        )
        for each in outputs
    ]
    plain = tf.reduce_mean(mean, axis=1)
    weights = tf.sigmoid(plain[:, heads.HEART]) ** 2 * tf.reduce_mean(kept, axis=1) + 1e-6
    pooled = (
        tf.reduce_sum(weights[:, None] * tf.add_n(attended), axis=0)
        / tf.reduce_sum(weights)
        / len(outputs)
    )
    return tf.concat(
        [tf.reduce_mean(plain, axis=0)[: heads.MURMUR], pooled[heads.MURMUR :]], axis=0
    ), frames


def _column(frames: tf.Tensor, head: int) -> tf.Tensor:
    return frames[:, head : head + 1]


def _clear(frames: tf.Tensor) -> tf.Tensor:
    """1 for each frame in which the heart is not drowned out, as a column."""
    drowned = moving_mean(tf.sigmoid(_column(frames, heads.DROWNED)), SHORTEST_LEFT_OUT)
    return as_float(drowned <= DROWNED_ABOVE)


def _discount(answers: tf.Tensor, seconds: tf.Tensor, calibration: Calibration) -> tf.Tensor:
    murmur = answers[heads.MURMUR]
    if calibration.diastolic_bonus is not None:
        murmur = tf.maximum(murmur, answers[heads.DIASTOLIC] + calibration.diastolic_bonus)
    brevity = tf.math.rsqrt(tf.clip_by_value(seconds, 1, AMPLE_SECONDS)) - AMPLE_SECONDS**-0.5
    return murmur - calibration.caution * brevity


def _murmur_in_a_part(frames: tf.Tensor, seconds: tf.Tensor, calibration: Calibration) -> tf.Tensor:
    clear, count, place = _clear(frames), length(frames), tf.range(length(frames))
    attention = tf.exp(tf.clip_by_value(_column(frames, heads.ATTENTION), -10, 10)) * clear + 1e-9
    columns = [
        attention * _column(frames, heads.MURMUR),
        attention,
        clear * tf.sigmoid(_column(frames, heads.HEART)),
    ]
    weighted, weight, heart = tf.unstack(
        moving_mean(tf.concat(columns, axis=1), PART_FRAMES), 3, axis=1
    )
    is_inside = (place >= PART_FRAMES // 2) & (place < count - PART_FRAMES // 2)
    is_part = (heart > CLEAR_ENOUGH) & is_inside & (count >= 2 * PART_FRAMES)
    murmur, parts = weighted / weight, tf.reduce_sum(tf.cast(is_part, tf.int32))
    highest = tf.reduce_max(tf.where(is_part, murmur, -HUGE))
    lower_quartile = sort(tf.where(is_part, murmur, HUGE))[parts // 4]
    free, heard = calibration.part_thresholds
    lead = highest - tf.math.log(seconds / AMPLE_SECONDS) / 2 - heard
    return tf.where(
        (lead > 0) & (lower_quartile < free), calibration.murmur_threshold + lead, -HUGE
    )
