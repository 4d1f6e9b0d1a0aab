"""The learned segmenter and its decoder. It is never quantised, since that would move the cuts."""

import numpy as np
import tensorflow as tf

from heart_kedro.export._graphs._arrays import (
    HUGE,
    as_float,
    ceiling_quotient,
    length,
    moving_mean,
    quantile,
    run_network,
    spread_evenly,
    true_at,
    windows,
)
from heart_kedro.export._graphs._spectra import (
    at_unit_mean,
    band_power,
    network_input,
    power_in_bands,
)
from heart_kedro.runtime import heads
from heart_kedro.segmentation import (
    DIASTOLE,
    NONE,
    S1,
    S2,
    SYSTOLE,
    DecoderRules,
    Segmenter,
    SixteenBandSegmenter,
)

_RULES = DecoderRules()
_ALLOWED, _MOVES = (
    np.maximum(each, -HUGE).astype(np.float32) for each in (_RULES.allowed, _RULES.moves)
)
_STATES, _LONGEST = _ALLOWED.shape


def segment(samples: tf.Tensor, segmenter: Segmenter) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """The first frame, the state and the certainty of each interval, for centred sound at 2 kHz."""
    if isinstance(segmenter, SixteenBandSegmenter):
        probabilities = _from_sixteen_bands(samples, segmenter)
    else:
        probabilities = _state_probabilities(band_power(samples), segmenter)
    twins = tf.gather(probabilities, _RULES.swapped.astype(np.int32), axis=1)
    lent = _RULES.lent if segmenter.weighs_swaps else 0
    path = _likeliest_path((1 - lent) * probabilities + lent * twins)
    if segmenter.weighs_swaps:
        probabilities = tf.minimum(probabilities + twins * (np.arange(_STATES) != NONE), 1)
    along_path = tf.reduce_sum(probabilities * tf.one_hot(path, _STATES), axis=1)
    is_first = _starts_a_run(path)
    firsts, interval = true_at(is_first), tf.cumsum(tf.cast(is_first, tf.int32)) - 1
    return (
        firsts,
        tf.gather(path, firsts),
        tf.math.unsorted_segment_max(along_path, interval, length(firsts)),
    )


def following(values: tf.Tensor, count: int) -> tf.Tensor:
    """A row for each value: it and the next ones, with zeros past the end."""
    return windows(tf.pad(values, [[0, count]]), tf.range(length(values)), count)


def _state_probabilities(power: tf.Tensor, segmenter: Segmenter) -> tf.Tensor:
    count = length(power)
    width = tf.minimum(count, heads.WINDOW_FRAMES)
    firsts = spread_evenly(count - width, 1 + ceiling_quotient(count - width, segmenter.hop_frames))
    inputs = tf.pad(
        network_input(windows(power, firsts, width)), [[0, 0], [0, -width % heads.STRIDE], [0, 0]]
    )
    outputs = run_network(segmenter.network, inputs, exact=True)[:, :width]
    taper = 0.5 - 0.5 * tf.cos(2 * np.pi * as_float(tf.range(1, width + 1)) / as_float(width + 1))
    weighted = tf.concat([outputs, tf.ones_like(outputs[:, :, :1])], axis=2) * taper[:, None]
    frame = tf.reshape(firsts[:, None] + tf.range(width), [-1])
    totals = tf.math.unsorted_segment_sum(
        tf.reshape(weighted, [-1, heads.OUTPUTS + 1]), frame, count
    )
    logits = totals[:, :-1] / totals[:, -1:]
    no_heart = tf.sigmoid(logits[:, heads.DROWNED : heads.DROWNED + 1])
    return tf.concat([no_heart, (1 - no_heart) * tf.nn.softmax(logits[:, heads.STATES])], axis=1)


def _from_sixteen_bands(samples: tf.Tensor, segmenter: SixteenBandSegmenter) -> tf.Tensor:
    power = at_unit_mean(power_in_bands(samples, segmenter.layout))
    loudness = tf.sqrt(tf.reduce_mean(power, axis=1, keepdims=True)) + 1e-4
    usual = moving_mean(loudness, segmenter.context_frames)
    level = tf.math.log(power / tf.square(usual) + 1e-5)
    background = moving_mean(level, segmenter.context_frames)
    coarse_spectrum = tf.reduce_mean(tf.reshape(background, [-1, 4, 4]), axis=2)
    inputs = tf.concat(
        [(level - background) / 2, coarse_spectrum / 4 + 1, tf.sqrt(loudness / usual)], axis=1
    )
    padded = tf.pad(inputs, [[0, -length(power) % segmenter.stride], [0, 0]])
    return run_network(segmenter.network, padded[None], exact=True)[0, : length(power)]


def _starts_a_run(path: tf.Tensor) -> tf.Tensor:
    return tf.not_equal(path, tf.concat([[-1], path[:-1]], axis=0))


def _argmax(values: tf.Tensor, axis: int = 0) -> tf.Tensor:
    return tf.argmax(values, axis, output_type=tf.int32)


def _rhythm(likeliest: tf.Tensor) -> tf.Tensor:
    firsts = true_at(_starts_a_run(likeliest))
    states, edges = following(tf.gather(likeliest, firsts), 5), as_float(following(firsts, 5))
    in_order = tf.reduce_all(tf.equal(states, [S1, SYSTOLE, S2, DIASTOLE, S1]), axis=1)
    cycles = tf.reduce_sum(tf.cast(in_order, tf.int32))

    def median(values: tf.Tensor) -> tf.Tensor:
        return quantile(tf.where(in_order, values, HUGE), 0.5, cycles)[:, None]

    frames = tf.transpose(edges[:, 1:] - edges[:, :-1])
    usual = median(frames)
    spread = tf.maximum(1.5 * median(tf.abs(frames - usual)), 1 + 0.1 * usual)
    cost = tf.math.log(
        1 + tf.square((np.arange(_LONGEST, 0, -1, dtype=np.float32) - usual) / spread) / 2
    )
    return _ALLOWED - _RULES.rhythm_weight * as_float(cycles >= 3) * tf.pad(cost, [[1, 0], [0, 0]])


def _likeliest_path(probabilities: tf.Tensor) -> tf.Tensor:
    """Semi-Markov Viterbi, a frame at a step."""
    durations, frames = _rhythm(_argmax(probabilities, 1)), length(probabilities)
    scores = tf.math.log(tf.maximum(probabilities, 1e-4))

    def forward(now: tf.Tensor, open_states: tf.Tensor, choices: tf.Tensor) -> tuple:
        """``open_states`` scores each state as begun at each recent frame, and kept till now."""
        ending = open_states + durations
        moving = tf.reduce_max(ending, axis=1)[:, None] + _MOVES
        begun = tf.concat([open_states[:, 1:], tf.reduce_max(moving, axis=0)[:, None]], axis=1)
        choice = tf.stack([_LONGEST - _argmax(ending, 1), _argmax(moving)])
        begun = tf.reshape(begun + scores[now][:, None], _ALLOWED.shape)
        return now + 1, begun, tf.concat([choices, choice[None]], axis=0)

    # A recording begins partway through a state, so any earlier start is free.
    at_first = tf.zeros(_ALLOWED.shape) + scores[0][:, None]
    _, open_states, choices = tf.while_loop(
        lambda now, *_: now < frames,
        forward,
        (1, at_first, tf.zeros((1, 2, _STATES), tf.int32)),
        shape_invariants=(tf.TensorShape([]), at_first.shape, tf.TensorShape([None, 2, _STATES])),
    )
    # It also ends partway through one, which may then have been of any greater length.
    is_longer = np.tri(_LONGEST, dtype=bool)
    endings = open_states + tf.reduce_max(tf.where(is_longer, durations[:, None], -HUGE), axis=2)
    last = _argmax(tf.reduce_max(endings, axis=1))

    def backward(start: tf.Tensor, state: tf.Tensor, path: tf.Tensor) -> tuple:
        earlier = choices[start, 1, state]
        return (
            start - choices[start, 0, earlier],
            earlier,
            tf.where(tf.range(frames) < start, earlier, path),
        )

    from_the_end = frames - _LONGEST + _argmax(endings[last]), last, tf.fill([frames], last)
    return tf.while_loop(lambda start, *_: start > 0, backward, from_the_end)[2]
