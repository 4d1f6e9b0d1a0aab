"""Keras's optimisers, each updating in one kernel where Keras makes many passes over the weights.

On a processor those passes take most of a step of a wide layer. The arithmetic is Keras's.
"""

from functools import cache
from typing import Any

from heart_kedro.parameters import TrainingParameters
from heart_kedro.runtime.tensorflow import load_keras

_LONGEST_GRADIENT = 5.0


def make_optimizer(options: TrainingParameters) -> Any:
    decay = options.weight_decay or None
    if options.optimizer == "sgd":
        return _clipped_sgd()(momentum=0.9, weight_decay=decay)
    return _adam()(weight_decay=decay)


@cache
def _clipped_sgd() -> Any:
    sgd = load_keras().optimizers.SGD
    import tensorflow as tf

    class ClippedSgd(sgd):  # type: ignore[misc,valid-type]
        """As with ``global_clipnorm``, but the step shrinks, so that no gradient is copied."""

        def apply(self, grads: list[Any], trainable_variables: Any = None) -> Any:
            norm = tf.linalg.global_norm(grads)
            self.shrinkage = _LONGEST_GRADIENT / tf.maximum(norm, _LONGEST_GRADIENT)
            return super().apply(grads, trainable_variables)

        def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
            tf.raw_ops.ResourceApplyKerasMomentum(
                var=variable.handle,
                accum=self.momentums[self._get_variable_index(variable)].handle,
                lr=learning_rate * self.shrinkage,
                grad=tf.convert_to_tensor(gradient),
                momentum=self.momentum,
            )

    return ClippedSgd


@cache
def _adam() -> Any:
    adam = load_keras().optimizers.Adam
    import tensorflow as tf

    class Adam(adam):  # type: ignore[misc,valid-type]
        def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
            index, step = (
                self._get_variable_index(variable),
                tf.cast(self.iterations + 1, "float32"),
            )
            tf.raw_ops.ResourceApplyAdam(
                var=variable.handle,
                m=self._momentums[index].handle,
                v=self._velocities[index].handle,
                beta1_power=self.beta_1**step,
                beta2_power=self.beta_2**step,
                lr=learning_rate,
                beta1=self.beta_1,
                beta2=self.beta_2,
                epsilon=self.epsilon,
                grad=tf.convert_to_tensor(gradient),
            )

    return Adam
