"""Functions of ``evaluation`` in earlier releases, with their old arguments and answers."""

from collections.abc import Sequence

import pandas as pd

from heart_kedro.evaluation.paired import unseen_rows

_HEALTHY = {"normal", "n", "healthy", "control", "absent", "no", "negative", "0", "none"}


def unseen_recordings(predictions: pd.DataFrame, target: str) -> pd.DataFrame:
    return unseen_rows(predictions, target, "recording")


def healthy_class(classes: Sequence[str]) -> int | None:
    return next((index for index, name in enumerate(classes) if name.casefold() in _HEALTHY), None)


def positive_class(classes: Sequence[str]) -> int:
    """Of two classes, the one that is not healthy; failing such a name, the second."""
    return 0 if healthy_class(classes) == 1 else 1
