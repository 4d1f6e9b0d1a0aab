"""The names that ``heart_kedro`` exports, for notebooks and programs."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from heart_kedro.audio.decoding import from_array
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.parameters import parse_parameters
from heart_kedro.ready.segmenter import find_cycles

if TYPE_CHECKING:
    import pandas as pd

    from heart_kedro.inference.bundle import Bundle


def load_corpus(
    path: str | Path,
    *,
    labels: str | Path | Sequence[str | Path] | None = None,
    target: str | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """A row for every audio file under ``path``.

    ``options`` are the other ``corpus`` parameters.
    """
    from heart_kedro.corpora.corpus import read_corpus

    corpus = {"path": str(path), "labels": labels, **options}
    return read_corpus(parse_parameters({"corpus": corpus}).corpus, target=target).recordings


def segment(
    samples: ArrayLike, rate: float, *, method: Literal["learned", "envelope"] = "learned"
) -> Segmentation:
    """Find S1, systole, S2 and diastole in samples at ``rate`` Hz. Silence is all state 0."""
    options = parse_parameters({"augmentation": {"segmenter": method}}).augmentation
    sound = from_array(samples, rate, rate=2_000)
    return find_cycles(sound.samples, sound.rate, options)


def compute_feature(name: str, samples: ArrayLike, rate: float, **options: Any) -> np.ndarray:
    """One feature of samples at ``rate`` Hz, taken at 4 kHz.

    ``options`` are ``features`` parameters.
    """
    from heart_kedro.features import compute_features, full_name

    parameters, sound = parse_parameters({"features": options}), from_array(samples, rate)
    feature = full_name(name, parameters.features.image)
    return compute_features(feature, [sound.samples], sound.rate, parameters)[0]


def load_model(path: str | Path, *, trust: str | Sequence[str] = ()) -> "Bundle":
    """Open a model bundle, or ``"murmur"``, the ready model.

    It imports no code but the packages or modules named in ``trust``.
    """
    from heart_kedro.inference.bundle import read_bundle

    return read_bundle(str(path)).trusting(*([trust] if isinstance(trust, str) else trust))


def predict(
    model: "Bundle | str | Path",
    *paths: str | Path | Sequence[str | Path],
    labels: str | Path | Sequence[str | Path] | None = None,
    by: Literal["recording", "patient"] = "recording",
    target: str | None = None,
    prevalence: float | None = None,
) -> "pd.DataFrame":
    """The table that ``heart-kedro predict`` prints, for files or folders."""
    from heart_kedro.inference.inputs import list_inputs
    from heart_kedro.inference.predictor import Predictor

    bundle = load_model(model) if isinstance(model, str | Path) else model
    predictor = Predictor(bundle, prevalence=prevalence)
    options = parse_parameters({"corpus": {"labels": labels}}).corpus
    lists = ([each] if isinstance(each, str | PathLike) else each for each in paths)
    inputs = list_inputs([Path(path) for each in lists for path in each], options)
    return predictor.table(inputs, by=by, target=target)
