"""What class names say about a task."""

from collections.abc import Sequence

import numpy as np

# The PhysioNet Challenge 2022's weighted accuracy.
MURMUR_WEIGHTS = {"present": 5, "unknown": 3, "absent": 1}


def is_murmur_task(classes: Sequence[str]) -> bool:
    return {name.casefold() for name in classes} == set(MURMUR_WEIGHTS)


def is_outcome_task(target: str, classes: Sequence[str], healthy: str | None) -> bool:
    """The challenge's second task: whether to refer a patient to an expert."""
    return target.casefold() == "outcome" and len(classes) == 2 and healthy in classes


def outcome_cost(referred: np.ndarray, found: np.ndarray, missed: np.ndarray) -> np.ndarray:
    """The challenge's mean cost, from the shares of all patients who are each of these.

    >>> float(outcome_cost(np.array(1.0), np.array(0.5), np.array(0.0)))
    15010.0
    """
    experts = 25 + 397 * referred - 1_718 * referred**2 + 11_296 * referred**4
    return 10 + experts + 10_000 * found + 50_000 * missed
