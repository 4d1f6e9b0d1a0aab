import numpy as np
import pandas as pd
import pytest

from heart_kedro.models import make_model
from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.models.networks.branches import parallel_branches
from heart_kedro.models.networks.convolution_gradients import quick_convolution_gradients
from heart_kedro.models.networks.fused import fused_normalisation
from heart_kedro.models.networks.optimizers import make_optimizer
from heart_kedro.models.networks.trainer import Trainer, with_noise
from heart_kedro.models.networks.unrolled_lstm import unrolled_lstm
from heart_kedro.parameters import TrainingParameters
from heart_kedro.runtime.tensorflow import graph_function, load_keras
from tests.helpers import settings
from tests.models.test_models import examples


def linear(keras):
    return keras.Sequential([keras.Input((3,)), keras.layers.Dense(2)])


def silence(rows):
    return np.zeros((len(rows), 3), "f"), np.full((len(rows), 2), 0.5, "f"), np.ones(len(rows), "f")


def test_l2_is_a_penalty_in_the_loss():
    options = TrainingParameters(
        optimizer="sgd",
        schedule="constant",
        learning_rate=0.1,
        epochs=1,
        min_epoch_steps=1,
        l2=0.05,
    )
    trainer = Trainer.start("linear", linear, 2, options, 0)
    before = trainer.model.get_weights()[0]
    history = trainer.fit(silence, 4, np.random.default_rng(0))
    assert history["loss"] == [pytest.approx(np.log(2) + 0.05 * np.square(before).sum(), abs=1e-4)]
    np.testing.assert_allclose(trainer.model.get_weights()[0], before * (1 - 0.01), rtol=1e-4)


@pytest.mark.parametrize(("restore", "epoch"), [("accuracy", 2), (None, 1), ("last", 3)])
def test_it_stops_by_one_score_and_restores_by_another(restore, epoch):
    options = TrainingParameters(
        epochs=9, min_epoch_steps=1, l2=0.1, patience=2, monitor="loss", restore=restore
    )
    trainer, seen = Trainer.start("linear", linear, 2, options, 0), []

    def validate():
        seen.append(trainer.model.get_weights()[0])
        return [(0.9, 0.5), (0.4, 0.6), (0.5, 0.8), (0.6, 0.7)][len(seen) - 1]

    assert len(trainer.fit(silence, 4, np.random.default_rng(0), validate)["loss"]) == 4
    same = [np.array_equal(each, trainer.model.get_weights()[0]) for each in seen]
    assert np.flatnonzero(same).tolist() == [epoch]


def test_input_noise_follows_each_row_and_reaches_training():
    rng = np.random.default_rng(0)
    inputs = (rng.standard_normal((2, 90, 90)) * [[[1]], [[30]]]).astype("f")
    added = with_noise(inputs, 0.1, rng) - inputs
    np.testing.assert_allclose(added.std(axis=(1, 2)), [0.1, 3], rtol=0.05)

    losses = []
    for share in (0, 20):
        changes = {"training__input_noise": share, "training__min_epoch_steps": 20}
        model = make_model("deep_mlp", ["a", "b"], settings("", "", **changes))
        model.fit(examples(model), examples(model).subset(np.arange(0)), seed=0)
        losses.append(model.history["loss"][-1])
    assert losses[1] > 2 * losses[0]


@pytest.mark.parametrize("shape", [(6, 7, 5), (6, 4, 4, 5), (6, 5)])
def test_fused_normalisation_trains_as_keras_s_own(shape):
    keras, rng = load_keras(), np.random.default_rng(0)
    batch = rng.normal(2, 3, shape).astype("f"), rng.normal(size=shape).astype("f")
    plain, fused = (
        keras.Sequential(
            [
                keras.Input(shape[1:]),
                keras.layers.Dense(5),
                keras.layers.BatchNormalization(-1, 0.6),
            ]
        )
        for _ in range(2)
    )
    fused.set_weights(plain.get_weights())
    for model in (plain, fused):
        model.compile(keras.optimizers.SGD(0.1), "mse")
        model.optimizer.build(model.trainable_variables)
    plain.train_on_batch(*batch)
    with fused_normalisation(fused):
        step = graph_function(fused.train_step).get_concrete_function(batch)
    step(batch)
    kernels = {each.type for each in step.graph.get_operations()}
    assert ("FusedBatchNormV3" in kernels) == (len(shape) > 2)
    for ours, theirs in zip(fused.get_weights(), plain.get_weights(), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_mixed_precision_learns_on_any_processor():
    changes = {"training__mixed_precision": True, "training__min_epoch_steps": 40}
    model = make_model("mbdcn", ["a", "b"], settings("", "", **changes))
    data = examples(model)
    model.fit(data, data.subset(np.arange(0)), seed=0)
    assert (model.evidence(data).argmax(axis=1) == data.truth(["a", "b"])).mean() > 0.9


def test_a_model_s_own_epochs_and_lscn_s_steps():
    changes = {"training__model_epochs": {"lscn": 3, "dnn": 9}, "training__lstm_steps": 1}
    parameters = settings("", "", training__epochs=5, **changes)
    model = make_model("lscn@mfcc", ["a", "b"], parameters)
    model.fit(examples(model), examples(model).subset(np.arange(0)), seed=0)
    assert len(model.history["loss"]) == 3
    assert (None, 1, 600) in [layer.output.shape for layer in model.keras_model().layers]
    assert make_model("dnn", [], parameters).parameters.training.epochs == 5


@pytest.mark.parametrize("padding", ["same", "valid"])
@pytest.mark.parametrize(("size", "groups"), [((1, 1), 1), ((3, 3), 1), ((2, 5), 1), ((2, 3), 4)])
def test_quick_convolution_gradients_equal_tensorflow_s_own(size, groups, padding):
    keras = load_keras()
    import tensorflow as tf

    keras.utils.set_random_seed(0)
    inputs = tf.random.normal((2, 9, 15, 3))
    layers = [
        keras.layers.Conv2D(filters, size, padding=padding, activation="tanh", groups=each)
        for filters, each in ((4, 1), (4, groups), (5, 1))
    ]
    model = keras.Sequential([keras.Input(inputs.shape[1:]), *layers])

    def gradients(inputs):
        with tf.GradientTape() as tape:
            tape.watch(inputs)
            loss = tf.reduce_sum(model(inputs) ** 2)
        return tape.gradient(loss, [inputs, *model.trainable_weights])

    with quick_convolution_gradients(model):
        quick = graph_function(gradients).get_concrete_function(inputs)
    used = {tensor.op.type for each in quick.graph.get_operations() for tensor in each.inputs}
    assert "Conv2DBackpropInput" not in used
    assert ("DepthwiseConv2dNative" in used) == (groups > 1)
    for ours, theirs in zip(quick(inputs), gradients(inputs), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", ["sgd", "adam"])
def test_the_fused_optimisers_step_as_keras_s_own(name):
    keras, rng = load_keras(), np.random.default_rng(0)
    plain = {
        "sgd": keras.optimizers.SGD(momentum=0.9, weight_decay=0.1, global_clipnorm=5.0),
        "adam": keras.optimizers.Adam(weight_decay=0.1),
    }[name]
    fused = make_optimizer(TrainingParameters(optimizer=name, weight_decay=0.1))
    starts = [rng.normal(size=shape).astype("f") for shape in ((4, 3), (3,))]
    # The first gradient is short, and the others are long enough to be clipped.
    steps = [
        [size * rng.normal(size=each.shape).astype("f") for each in starts] for size in (0.1, 9, 4)
    ]
    ends = []
    for optimizer in (plain, fused):
        optimizer.learning_rate = 0.05
        weights = [keras.Variable(each) for each in starts]
        for gradients in steps:
            optimizer.apply([keras.ops.convert_to_tensor(each) for each in gradients], weights)
        ends.append(np.concatenate([each.numpy().ravel() for each in weights]))
    np.testing.assert_allclose(*ends, atol=1e-5)


@pytest.mark.parametrize("values", [20, 21, 22, 23])
def test_the_folded_branches_train_and_answer_as_keras_s_layers_with_the_same_weights(values):
    keras, rng = load_keras(), np.random.default_rng(values)
    layers, spectrum = keras.layers, keras.Input((values,))

    def branch(column, kernel):
        convolved = layers.Conv1D(16, kernel, padding="same", use_bias=False)(column)
        normalised = layers.BatchNormalization(momentum=0.9)(convolved)
        return layers.ReLU()(layers.MaxPooling1D(4, padding="same")(normalised))

    column = layers.Reshape((-1, 1))(spectrum)
    joined = layers.Concatenate()([branch(column, kernel) for kernel in (3, 5, 9, 11)])
    plain, folded = (
        keras.Model(spectrum, joined),
        keras.Model(spectrum, parallel_branches(spectrum)),
    )
    # Negative scales too, under which the maximum changes places.
    start = [rng.uniform(-0.5, 1, each.shape).astype("f") for each in plain.get_weights()]
    start[7::4] = [np.abs(variance) + 0.1 for variance in start[7::4]]
    inputs = rng.normal(1, 2, (6, values)).astype("f")
    targets = rng.normal(size=(6, *joined.shape[1:])).astype("f")
    for model in (plain, folded):
        model.set_weights(start)
        model.compile(keras.optimizers.SGD(0.5), "mse", run_eagerly=True)
        model.train_on_batch(inputs, targets)
    for ours, theirs in zip(folded.get_weights(), plain.get_weights(), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
    np.testing.assert_allclose(folded(inputs), plain(inputs), atol=1e-3)


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize("whole", [False, True])
def test_the_unrolled_lstm_trains_as_keras_s_own(steps, whole):
    keras, rng = load_keras(), np.random.default_rng(0)
    plain, ours = (
        keras.Sequential([keras.Input((steps, 5)), make(4, return_sequences=whole)])
        for make in (keras.layers.LSTM, unrolled_lstm)
    )
    ours.set_weights(plain.get_weights())
    inputs = rng.normal(size=(6, steps, 5)).astype("f")
    targets = rng.normal(size=plain(inputs).shape).astype("f")
    for model in (plain, ours):
        model.compile(keras.optimizers.SGD(1.0), "mse", run_eagerly=True)
        model.train_on_batch(inputs, targets)
    for one, other in zip(ours.get_weights(), plain.get_weights(), strict=True):
        np.testing.assert_allclose(one, other, atol=1e-5)


@pytest.mark.parametrize("draws", [False, True])
def test_weights_count_as_much_whether_they_draw_the_rows_or_weigh_the_loss(draws):
    changes = {"training__draw_by_weight": draws, "training__min_epoch_steps": 150}
    model = make_model("deep_mlp", ["a", "b"], settings("", "", **changes))
    table = pd.DataFrame({"segment_id": range(40), "label": ["a", "b"] * 20, "weight": [3, 1] * 20})
    alike = ArraySource({model.features[0]: dict.fromkeys(range(40), np.ones(4, "f"))})
    data = Examples(table, alike)
    model.fit(data, data.subset(np.arange(0)), seed=0)
    # Equal weights would leave it at a half.
    assert 0.55 < model.evidence(data)[0, 0] < 0.8
