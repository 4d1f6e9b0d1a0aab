"""Names for the learning curve's points: the ``patient`` folds, with fewer training patients."""

import re

_NAME = re.compile(r"patient\+(\d+)_patients")


def curve_protocol(patients: int) -> str:
    return f"patient+{patients}_patients"


def curve_size(protocol: str) -> int | None:
    """The number of training patients, if ``protocol`` is a point of the curve."""
    match = _NAME.fullmatch(protocol)
    return int(match[1]) if match else None
