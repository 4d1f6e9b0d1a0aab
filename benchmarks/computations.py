"""Each computation beside its plain counterpart.

Both are warmed up, and their outputs must agree.
"""

import cProfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import heart_kedro
from benchmarks import plain
from benchmarks.racing import race, recordings, timed
from heart_kedro.audio.decoding import decode
from heart_kedro.audio.filters import lowpass
from heart_kedro.features import compute_features
from heart_kedro.features.scattering import scatter
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.runtime.workers import one_thread


def mel_images(corpus: Path, _: Path) -> str:
    parameters = Parameters()

    def ours(path: Path) -> np.ndarray:
        samples = lowpass(decode(path).samples, parameters.preprocessing)
        return compute_features("mel_image", [samples], 4000, parameters)[0]

    files = recordings(corpus)
    # Rounding may move a pixel by one grey level.
    raced = race(ours, plain.mel_image, files, atol=1)
    with one_thread():
        profile = cProfile.Profile()
        whole = timed(lambda: profile.runcall(lambda: [ours(path) for path in files]))[0]
    transform = sum(each.inlinetime for each in profile.getstats() if "r2c" in str(each.code))
    return f"{raced}; the Fourier transform takes {transform / whole:.0%} of ours"


def descriptors(corpus: Path, _: Path) -> str:
    parameters = parse_parameters({"features": {"n_fft": 256, "hop": 64}})
    noise = np.random.default_rng(0).random(4000)
    tracks = plain.librosa_descriptors(noise, 4000, parameters.features)
    # The valleys of spectral contrast can lie at the rounding error of single precision.
    slack = [0.5 if name == "contrast" else 0.02 for name, rows in tracks.items() for _ in rows]
    return race(
        lambda path: compute_features("descriptors", [decode(path).samples], 4000, parameters)[0],
        lambda path: plain.descriptor_vector(decode(path).samples, 4000, parameters.features),
        recordings(corpus)[:200],
        atol=np.tile(slack, 4),
        rtol=0.01,
    )


def scattering(corpus: Path, _: Path) -> str:
    from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D

    def load(path: Path) -> np.ndarray:
        return np.resize(decode(path).samples, 80_000)

    kymatio = ScatteringNumPy1D(6, 80_000, 2)
    return race(
        lambda path: scatter(load(path)),
        lambda path: kymatio(load(path)),
        recordings(corpus)[:100],
        atol=1e-6,
        rtol=1e-4,
    )


def silhouette(_corpus: Path, _: Path) -> str:
    rng = np.random.default_rng(0)
    centres = rng.normal(size=(8, 1_280)) * np.geomspace(0.3, 2, 8)[:, None]
    points = centres[rng.integers(8, size=20_000)] + rng.normal(size=(20_000, 1_280))
    points = points.astype(np.float32)
    select = heart_kedro.select_by_silhouette
    tracemalloc.start()
    our_time, (found, _trace) = timed(lambda: select(points, 2_000))
    peak = (tracemalloc.get_traced_memory()[1] + points.nbytes) / 1e9
    tracemalloc.stop()
    their_time, expected = timed(lambda: plain.silhouette_selection(points, 2_000))
    np.testing.assert_array_equal(found, expected)
    return (
        f"{our_time:.0f} s against {their_time:.0f} s, {their_time / our_time:.1f} times; "
        f"arrays peak at {peak:.2f} GB"
    )


def frozen_backbone(corpus: Path, _: Path, *, count: int = 120, epochs: int = 6) -> str:
    """Ten folds on one thread each way.

    Both see the same batches, so their outputs can be compared.
    """
    from heart_kedro.features import backbones
    from heart_kedro.models import make_model
    from heart_kedro.models.base import ArraySource, Examples
    from heart_kedro.runtime.tensorflow import load_keras

    training = {
        "epochs": epochs,
        "min_epoch_steps": 1,
        "batch_size": count * 9 // 10,
        "schedule": "constant",
        "dropout": [],
        "learning_rate": 1e-4,
    }
    parameters = parse_parameters({"training": training})
    keras = load_keras()
    images = np.stack([plain.mel_image(path) for path in recordings(corpus)[:count]])
    labels, folds = np.arange(count) // 10 % 2, np.arange(count) % 10
    table = pd.DataFrame({"segment_id": range(count), "label": labels.astype(str), "weight": 1.0})
    backbone = backbones.frozen_backbone("mobilenet_v2", parameters.features)
    backbone(images[:8])
    models = [make_model("mobilenet_v2", ["0", "1"], parameters) for _ in range(10)]

    def ours() -> list[np.ndarray]:
        source = ArraySource({models[0].features[0]: dict(enumerate(backbone(images)))})
        results = []
        for fold, model in enumerate(models):
            train = Examples(table[folds != fold], source)
            model.fit(train, Examples(table[:0], source), seed=fold)
            results.append(model.evidence(Examples(table[folds == fold], source)))
        return results

    def theirs() -> list[np.ndarray]:
        scaled = backbones.scale_images("mobilenet_v2", images, "viridis")
        results = []
        backbone.model.trainable = False
        for fold, model in enumerate(models):
            keras.utils.set_random_seed(fold)
            head = model.build(keras)
            standardise = keras.layers.Normalization(
                mean=model.arrays["mean"], variance=model.arrays["scale"] ** 2
            )
            inputs = keras.Input(scaled.shape[1:])
            embedding = keras.ops.clip(standardise(backbone.model(inputs)), -10, 10)
            whole = keras.Model(inputs, head(embedding))
            loss = keras.losses.SparseCategoricalCrossentropy(from_logits=True)
            whole.compile(keras.optimizers.Adam(1e-4), loss, jit_compile=False)
            whole.fit(scaled[folds != fold], labels[folds != fold], count, epochs, verbose=0)
            results.append(keras.ops.softmax(whole(scaled[folds == fold])).numpy())
        return results

    (our_time, found), (their_time, expected) = timed(ours), timed(theirs)
    np.testing.assert_allclose(found, expected, atol=0.02)
    return (
        f"{our_time:.1f} s against {their_time:.0f} s for {count} images and {epochs} epochs, "
        f"{their_time / our_time:.0f} times"
    )


def segmenter(corpus: Path, _: Path) -> str:
    return _beside_biosppy(
        lambda files: [heart_kedro.segment(decode(each).samples, 4000) for each in files], corpus
    )


def measure(corpus: Path, _: Path) -> str:
    """pyPCG's segmenter needs hsmmlearn, which is not on PyPI, so BioSPPy stands in for it."""
    return _beside_biosppy(heart_kedro.measure, corpus)


def _beside_biosppy(work: Callable[[list[Path]], object], corpus: Path) -> str:
    """Each reads the same files. BioSPPy then only segments them."""
    from biosppy.signals import pcg

    files = recordings(corpus)[::10][:15]

    def biosppy_fails(path: Path) -> bool:
        try:
            pcg.pcg(decode(path).samples.astype(float), 4000, show=False)
        except Exception:  # Any failure is counted.
            return True
        return False

    with threadpool_limits(1):
        work(files[-1:])
        biosppy_fails(files[-1])
        ours = timed(lambda: work(files))[0]
        theirs, failures = timed(lambda: sum(map(biosppy_fails, files)))
    seconds = sum(decode(each).seconds for each in files)
    return (
        f"{seconds / ours:.0f} times real time on one core, against BioSPPy's "
        f"{seconds / theirs:.0f} ({failures} of its {len(files)} calls raised), "
        f"{theirs / ours:.1f} times"
    )
