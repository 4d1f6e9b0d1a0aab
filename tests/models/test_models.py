import numpy as np
import pandas as pd
import pytest

from heart_kedro.features.backbones import BACKBONES
from heart_kedro.models import MODELS, make_model
from heart_kedro.models.base import ArraySource, Examples
from heart_kedro.models.networks import compact_cnn
from heart_kedro.models.networks.trainer import learning_rate
from heart_kedro.models.screening.regressors import fit_forest, predict_forest
from heart_kedro.parameters import TrainingParameters
from tests.helpers import settings

LARGE = set(BACKBONES) - {"squeezenet"}


def examples(model, count=24):
    rng, ids = np.random.default_rng(0), [str(n) for n in range(count)]
    truth = np.arange(count) % 2

    def array(feature, label):
        if feature.endswith("image"):
            return rng.integers(100, 200, (80, 80)).astype(np.uint8) + 50 * np.uint8(label)
        if feature in ("log_mel", "phase_sequence"):
            return rng.normal(0, 1 + 2 * label, (60, 24 if feature == "log_mel" else 28)).astype(
                "f"
            )
        return rng.normal(3 * label, 1, 20).astype("f")

    arrays = {
        name: {i: array(name, label) for i, label in zip(ids, truth, strict=True)}
        for name in model.features
    }
    table = pd.DataFrame(dict.fromkeys(["segment_id", "recording_id", "visit_id", "group"], ids))
    return Examples(
        table.assign(label=np.array(["a", "b"])[truth], weight=1.0, site=""), ArraySource(arrays)
    )


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.slow) if name in LARGE else name for name in MODELS],
)
def test_every_model_trains_saves_and_reloads(name):
    parameters = settings(
        "",
        "",
        features={"weights": "none", "image_size": 80},
        training__fine_tune=True,
        training__batch_size=2 if name in BACKBONES else 8,
        training__min_epoch_steps=2 if name in BACKBONES else 12 if name == "lscn" else 40,
    )
    model, reloaded = (make_model(name, ["a", "b"], parameters) for _ in range(2))
    data = examples(model, 4 if name in BACKBONES else 24)
    model.fit(data, data.subset(np.arange(0)), seed=0)
    evidence = model.evidence(data)
    chances = model.verdicts(evidence, "segment")[""].probabilities
    np.testing.assert_allclose(chances.sum(axis=1), 1, atol=1e-5)
    if name in BACKBONES:
        # Two steps teach a large network nothing, but must reach its first layer.
        trainer = model._start(0, pretrained=True)
        kernel = next(n for n, each in enumerate(trainer.model.get_weights()) if each.ndim == 4)
        moved = np.abs(model.arrays[f"weight{kernel}"] - trainer.model.get_weights()[kernel]).max()
        assert 0 < moved < 0.02
    else:
        assert (chances.argmax(axis=1) == data.truth(["a", "b"])).mean() > 0.9
    reloaded.restore(model.dump())
    np.testing.assert_allclose(reloaded.evidence(data), evidence, atol=1e-6)


def test_a_fine_tuned_backbone_learns():
    training = {"fine_tune": True, "epochs": 1, "min_epoch_steps": 40, "learning_rate": 3e-4}
    parameters = settings(
        "", "", features={"weights": "none"}, training=training | {"batch_size": 4, "head": []}
    )
    model = make_model("squeezenet", ["a", "b"], parameters)
    data = examples(model, 12)
    model.fit(data, data.subset(np.arange(0)), seed=0)
    assert (model.evidence(data).argmax(axis=1) == data.truth(["a", "b"])).mean() > 0.9


def test_a_fold_does_not_inherit_from_the_one_before():
    parameters = settings("", "", features__weights="none", training__min_epoch_steps=5)
    models = [make_model("mobilenet_v2@stft_image", ["a", "b"], parameters) for _ in range(3)]
    for model, seed in zip(models, (1, 2, 1), strict=True):
        model.features = ("vector",)
        data = examples(model)
        model.fit(data, data.subset(np.arange(0)), seed=seed)
    first, other, again = (model.evidence(data) for model in models)
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_early_stopping_restores_the_best_epoch():
    parameters = settings(
        "",
        "",
        training={
            "epochs": 30,
            "patience": 3,
            "min_epoch_steps": 3,
            "monitor": "loss",
            "schedule": "constant",
        },
    )
    model = make_model("deep_mlp", ["a", "b"], parameters)
    train = examples(model)
    contrary = Examples(train.table.assign(label=train.table.label.to_numpy()[::-1]), train.source)
    model.fit(train, contrary, seed=0)
    assert len(model.history["val_loss"]) == 4
    loss = -np.log(
        model.evidence(contrary)[np.arange(24), contrary.truth(["a", "b"])] + 1e-7
    ).mean()
    assert loss == pytest.approx(model.history["val_loss"][0], rel=1e-4)


def test_schedules():
    paper = TrainingParameters(schedule="exponential", learning_rate=1e-4)
    assert [learning_rate(paper, step, 1) for step in (0, 200_000)] == pytest.approx(
        [1e-4, 0.9216e-4]
    )
    cycle = TrainingParameters(learning_rate=1)
    assert [learning_rate(cycle, step, 100) for step in (0, 25, 100)] == pytest.approx(
        [0.04, 1, 1e-5]
    )


def test_numpy_runs_the_cnn_as_keras_does():
    model = make_model("compact_cnn", ["a", "b"], settings("", ""))
    data = examples(model)
    model.fit(data, data.subset(np.arange(2)), seed=0)
    sequence = np.random.default_rng(1).normal(size=(77, 24)).astype("f")
    np.testing.assert_allclose(
        model.network(sequence),
        compact_cnn.to_keras(model.network, 77)(sequence[None])[0],
        atol=1e-4,
    )


def test_numpy_runs_the_forest_as_scikit_learn_does():
    from sklearn.ensemble import ExtraTreesRegressor

    points = np.random.default_rng(0).normal(size=(80, 12))
    forest = ExtraTreesRegressor(100, max_features=0.1, min_samples_leaf=3, random_state=1).fit(
        points[:60], points[:60, :2]
    )
    ours = fit_forest(points[:60], points[:60, :2], np.ones(60), seed=1)
    np.testing.assert_allclose(
        predict_forest(ours, points[60:]), forest.predict(points[60:]), atol=1e-5
    )
