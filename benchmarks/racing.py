"""Timing our way of doing some work beside a plain loop."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from heart_kedro.parameters import ComputeParameters
from heart_kedro.runtime.workers import one_thread, run_jobs


def recordings(corpus: Path) -> list[Path]:
    return sorted(corpus.rglob("*.wav"))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def race(
    ours: Callable[[Path], np.ndarray],
    theirs: Callable[[Path], np.ndarray],
    files: list[Path],
    *,
    atol: float | np.ndarray,
    rtol: float = 0,
) -> str:
    """Ours runs as the pipeline runs it, on every core and then on one. All are warmed up.

    The two take turns for three rounds, since a shared machine's speed drifts. Times are medians.
    """

    def as_jobs(paths: list[Path], workers: int | None) -> list[np.ndarray]:
        jobs = [partial(ours, path) for path in paths]
        return run_jobs(jobs, ComputeParameters(workers=workers), title="Ours")

    as_jobs(files[:64], None)
    as_jobs(files[:2], 1)
    theirs(files[0])
    rounds = []
    for _ in range(3):
        with one_thread():
            their_time, expected = timed(lambda: [theirs(path) for path in files])
        one_core = timed(lambda: as_jobs(files, 1))[0]
        our_time, found = timed(lambda: as_jobs(files, None))
        rounds.append((their_time, one_core, our_time))
    their_time, one_core, our_time = np.median(rounds, axis=0)
    for one, other in zip(found, expected, strict=True):
        gaps = np.abs(one.astype(float) - other)
        assert (gaps <= atol + rtol * np.abs(other)).all(), gaps.max()
    return (
        f"{our_time:.1f} s against {their_time:.1f} s for {len(files)} files, "
        f"{their_time / our_time:.1f} times ({their_time / one_core:.1f} with one worker)"
    )
