"""Prediction again, in the TensorFlow operations that LiteRT has built in.

Each function has the name of its NumPy twin, and tests hold the two equal.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
import tensorflow as tf

from heart_kedro.bundles import Bundle
from heart_kedro.evaluation.recalibration import Recalibration
from heart_kedro.export._graphs._compact_cnn import compact_cnn_graph
from heart_kedro.export._graphs._murmur import murmur_graph

__all__ = ["sound_graph"]
_TINY = 1e-12


def sound_graph(bundle: Bundle) -> Callable[[tf.Tensor], tf.Tensor]:
    """From one recording's samples to its probabilities."""
    graph = (murmur_graph if bundle.is_murmur else compact_cnn_graph)(bundle)
    return lambda samples: reduce(_recalibrate, bundle.recalibrations, graph(samples))


def _recalibrate(probabilities: tf.Tensor, step: Recalibration) -> tf.Tensor:
    is_ill, is_kept = (
        np.isin(step.classes, each).astype(np.float32) for each in (step.ill, step.kept)
    )
    ill, others = ((probabilities + _TINY) * side for side in (is_ill, 1 - is_ill))
    curve, rest = step.curves["recording"], others * is_kept
    log_odds = tf.math.log(tf.reduce_sum(ill)) - tf.math.log(tf.reduce_sum(others))
    chance = tf.sigmoid(curve.slope * log_odds + curve.intercept)
    return chance * ill / tf.reduce_sum(ill) + (1 - chance) * rest / tf.reduce_sum(rest)
