"""What class names say about a task."""

from collections.abc import Sequence

# The PhysioNet Challenge 2022's weighted accuracy.
MURMUR_WEIGHTS = {"present": 5, "unknown": 3, "absent": 1}
_HEALTHY = {"normal", "n", "healthy", "control", "absent", "no", "negative", "0", "none"}


def is_murmur_task(classes: Sequence[str]) -> bool:
    return {name.casefold() for name in classes} == set(MURMUR_WEIGHTS)


def healthy_class(classes: Sequence[str]) -> int | None:
    return next((index for index, name in enumerate(classes) if name.casefold() in _HEALTHY), None)


def positive_class(classes: Sequence[str]) -> int:
    """Of two classes, the one that is not healthy; failing such a name, the second."""
    return 0 if healthy_class(classes) == 1 else 1
