"""What fitting a model costs: measured on a small fit, and scaled to one of any size."""

import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import psutil

from heart_kedro.models import make_model
from heart_kedro.models.base import Examples, Model
from heart_kedro.models.networks.trainer import epoch_steps
from heart_kedro.parameters import TrainingParameters

_TIMED_ROWS = 16
_TRIAL_ROWS = (200, 800)


class Costs(NamedTuple):
    """In seconds. A fit takes ``fixed``, and ``step`` for each batch of each of its ``networks``.

    For a model without epochs ``fixed`` is that of 800 rows, and grows with their ``power``.
    """

    fixed: float
    scoring_a_row: float
    peak_memory_mb: float
    power: float = 0
    step: float = 0
    networks: int = 0
    tracing: float = 0

    def seconds(self, options: TrainingParameters, train: int, validation: int, test: int) -> float:
        scored = test + validation * options.epochs * self.networks
        steps = self.networks * options.epochs * epoch_steps(options, train)
        growth = (train / _TRIAL_ROWS[-1]) ** self.power
        return self.fixed * growth + steps * self.step + scored * self.scoring_a_row


def measure_costs(
    spec: str, model: Model, train: Examples, fit_seconds: float, epoch_seconds: list[float]
) -> Costs:
    """``model`` has been fitted on ``train``, for two epochs if it has any, and has predicted."""
    timed = train.subset(np.arange(_TIMED_ROWS) % len(train))
    scoring = min(_seconds(lambda: model.evidence(timed)) for _ in range(2)) / _TIMED_ROWS
    if not epoch_seconds:
        small, large = (_trial(spec, model, train, rows) for rows in _TRIAL_ROWS)
        power = np.log(large / small) / np.log(_TRIAL_ROWS[1] / _TRIAL_ROWS[0])
        return Costs(large, scoring, _peak_memory_mb(), float(np.clip(power, 0.5, 2)))
    first, second = epoch_seconds[:2]
    return Costs(
        fixed=fit_seconds - sum(epoch_seconds),
        scoring_a_row=scoring,
        peak_memory_mb=_peak_memory_mb(),
        step=second / epoch_steps(model.parameters.training, len(train)),
        networks=len(epoch_seconds) // 2,
        tracing=max(first - second, 0),
    )


def _trial(spec: str, model: Model, train: Examples, rows: int) -> float:
    """A fit on blends of the few real rows. Blends across classes keep it from being too easy."""
    rng = np.random.default_rng(0)
    table = train.table.iloc[np.arange(rows) % len(train)].reset_index(drop=True)
    partners = rng.choice(train.table.segment_id.to_numpy(), rows)
    blends = Examples(
        table.assign(partner_id=partners, mix=rng.uniform(0.1, 0.6, rows)), train.source
    )
    fresh = make_model(spec, model.classes, model.parameters)
    return _seconds(lambda: fresh.fit(blends, blends.subset(np.arange(0)), seed=0))


def _seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _peak_memory_mb() -> float:
    if sys.platform != "linux":
        return psutil.Process().memory_info().rss / 2**20
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
