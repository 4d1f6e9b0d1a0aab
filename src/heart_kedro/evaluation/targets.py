"""What class names say about a task."""

from collections.abc import Sequence

# The PhysioNet Challenge 2022's weighted accuracy.
MURMUR_WEIGHTS = {"present": 5, "unknown": 3, "absent": 1}


def is_murmur_task(classes: Sequence[str]) -> bool:
    return {name.casefold() for name in classes} == set(MURMUR_WEIGHTS)
