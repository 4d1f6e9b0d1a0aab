"""The rhythm's network: its examples, its fit and its scores."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from heart_kedro.errors import CorpusError
from heart_kedro.evaluation.intervals import ratio_interval
from heart_kedro.examination import (
    FEWEST_RUNS,
    IRREGULAR,
    PREMATURE_BEATS,
    REGULAR,
    RHYTHMS,
    count_runs,
    interval_statistics,
)
from heart_kedro.ready.training.rhythm_stretches import (
    Stretch,
    cut_stretches,
)
from heart_kedro.runtime.portable import PortableNetwork

Generator = np.random.Generator
_STRETCH_SECONDS, _SCORED_SECONDS = (10, 20, 40), 20
_SHARES = {REGULAR: 0.5, PREMATURE_BEATS: 0.15, IRREGULAR: 0.35}
_CHILDREN_SHARE = 0.5
_HIDDEN = (48, 24)
# The label of fibrillation also covers flutter, whose beats can be as even as a clock's.
_LEAST_UNEVEN = 0.03


def train_rhythm(
    beats: pd.DataFrame, children: Sequence[np.ndarray], *, examples: int, seed: int
) -> PortableNetwork:
    """Each of ``children`` is a series of intervals that is taken to be regular."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    rng = np.random.default_rng(seed)
    stretches = [each for seconds in _STRETCH_SECONDS for each in cut_stretches(beats, seconds)]
    drawn = [*_examples(stretches, examples, rng), *_of_children(children, examples, rng)]
    statistics = np.stack([interval_statistics(series) for series, _ in drawn])
    rhythms = [RHYTHMS.index(rhythm) for _, rhythm in drawn]
    mean, spread = statistics.mean(axis=0), statistics.std(axis=0) + 1e-6
    fit = MLPClassifier(_HIDDEN, alpha=0.03, batch_size=256, max_iter=30, random_state=seed)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fit.fit((statistics - mean) / spread, rhythms)
    kernels, biases = list(fit.coefs_), list(fit.intercepts_)
    # The first layer takes the standardising in.
    kernels[0], biases[0] = kernels[0] / spread[:, None], biases[0] - mean / spread @ kernels[0]
    layers = []
    weights: dict[str, np.ndarray] = {}
    for index, activation in enumerate(["relu"] * len(_HIDDEN) + ["softmax"]):
        layers.append({"kind": "Dense", "inputs": [index], "activation": activation})
        weights |= {f"{index + 1}.0": kernels[index], f"{index + 1}.1": biases[index]}
    return PortableNetwork(layers, {name: each.astype("f4") for name, each in weights.items()})


def score_rhythm(beats: pd.DataFrame, network: PortableNetwork, *, seed: int) -> pd.DataFrame:
    """The share of each rhythm's 20 s stretches that gets each answer, from the ECG's own times."""
    stretches = pd.DataFrame(cut_stretches(beats, _SCORED_SECONDS))
    statistics = np.stack([interval_statistics(np.diff(each)) for each in stretches.times])
    stretches["answer"] = np.array(RHYTHMS)[network(statistics).argmax(axis=1)]
    rows = [
        (rhythm, answer, len(some), some.patient.nunique(), *share)
        for rhythm, some in stretches.groupby("rhythm")
        for answer in RHYTHMS
        for hits in [(some.answer == answer).to_numpy(float)]
        for share in [ratio_interval(hits, np.ones(len(some)), some.patient, seed=seed)]
    ]
    columns = ["rhythm", "answer", "stretches", "patients", "share", "low", "high"]
    return pd.DataFrame(rows, columns=columns)


def _examples(
    stretches: Sequence[Stretch], count: int, rng: Generator
) -> Iterator[tuple[np.ndarray, str]]:
    for rhythm, share in _SHARES.items():
        pool = [each for each in stretches if each.rhythm == rhythm and _is_typical(each)]
        if not pool:
            raise CorpusError(
                f"No training patient has a stretch that is {rhythm}. Give more beats."
            )
        # A patient's share grows as the root of their stretches, so that a few do not fill the set.
        _, patient, counts = np.unique([each.patient for each in pool], False, True, True)
        chances = counts[patient] ** -0.5
        for index in rng.choice(len(pool), round(share * count), p=chances / chances.sum()):
            if (series := _as_heard(pool[index], rng)) is not None:
                yield series, rhythm


def _of_children(
    children: Sequence[np.ndarray], count: int, rng: Generator
) -> Iterator[tuple[np.ndarray, str]]:
    """Pieces of their series, at a somewhat other pace and depth of sway."""
    for index in rng.choice(len(children), round(_CHILDREN_SHARE * count)) if children else ():
        whole, length = children[index], int(rng.integers(12, 45))
        series = whole[rng.integers(max(len(whole) - length, 0) + 1) :][:length]
        if count_runs(series) >= FEWEST_RUNS:
            usual = np.nanmean(series)
            varied = usual * (series / usual) ** rng.uniform(0.8, 1.4) * rng.uniform(0.9, 1.3)
            yield varied + np.diff(rng.normal(0, 0.003, len(series) + 1)), REGULAR


def _is_typical(stretch: Stretch) -> bool:
    changes = np.abs(np.diff(np.log(np.diff(stretch.times))))
    return stretch.rhythm != IRREGULAR or bool(np.median(changes) > _LEAST_UNEVEN)


def _as_heard(stretch: Stretch, rng: Generator) -> np.ndarray | None:
    """Its intervals in a waking heart, as the marks of a sound would give them; or None."""
    intervals = np.diff(stretch.times)
    if stretch.rhythm != IRREGULAR:
        # Any pace from an athlete's to an infant's.
        mean = np.exp(rng.uniform(np.log(0.38), np.log(1.2)))
        intervals = intervals * (mean / intervals.mean() if rng.random() < 0.6 else 1)
        depth = rng.uniform(0, 0.3 if stretch.rhythm == REGULAR else 0.08) * rng.random() ** 0.7
        depth *= min(intervals.mean() / 0.6, 1) ** 2  # A fast heart sways little.
        intervals = intervals * np.exp(depth * _sway(len(intervals), rng))
    else:
        intervals = intervals * rng.uniform(0.85, 1.2)
    errors = rng.standard_t(4, len(stretch.times)) * rng.uniform(0.001, 0.008)
    series = np.maximum(intervals + np.diff(errors.clip(-0.04, 0.04)), 0.2)
    if rng.random() < 0.4:  # A beat that is missed takes both of its intervals with it.
        missed = rng.random(len(stretch.times)) < rng.uniform(0, 0.15)
        series[missed[1:] | missed[:-1]] = np.nan
    shows_early = np.isfinite(series[stretch.clearly_early[1:]]).any()
    is_telling = stretch.rhythm != PREMATURE_BEATS or shows_early
    return series if is_telling and count_runs(series) >= FEWEST_RUNS else None


def _sway(beats: int, rng: Generator) -> np.ndarray:
    """What breathing does to each interval, from about -1 to 1. Anaesthesia stops it.

    In an adult it is a smooth wave. A child's heart slows at once as the breath goes out, and soon
    speeds up again.
    """
    beats_a_breath = rng.uniform(3, 9)
    pace = np.exp(np.cumsum(rng.normal(0, 0.08, beats))) / beats_a_breath
    breath, turn = np.divmod(np.cumsum(np.minimum(pace, 1 / 2.8)) + rng.random(), 1)
    depths = rng.lognormal(0, rng.uniform(0.1, 0.5), int(breath[-1]) + 1)[breath.astype(int)]
    if rng.random() < 0.5:
        wave = 0.7 * np.sin(2 * np.pi * turn)
    else:
        since = turn * beats_a_breath / rng.uniform(0.4, 1.2)
        wave = 1.6 * since * np.exp(1 - since)
    drift = np.cumsum(rng.normal(0, rng.uniform(0, 0.2), beats))
    sway = depths * wave + drift + rng.normal(0, rng.uniform(0, 0.12), beats)
    return sway - sway.mean()
