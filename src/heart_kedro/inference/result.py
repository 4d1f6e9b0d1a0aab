"""A model's answer for one recording or one patient."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heart_kedro.inference.front_end import Heard


@dataclass(frozen=True)
class Result:
    """``status`` is ``ok``, or the short name of why there is no ``label``.

    ``familiar`` is yes, no, or empty where the bundle cannot tell. ``timing`` and ``loudness``
    describe a murmur that the murmur model found. ``evidence`` has a row for each segment, and
    ``heard`` holds a single recording's samples, rate and cycles. ``trained_on`` is set only
    where it was asked for.
    """

    status: str
    reason: str = ""
    label: str = ""
    probabilities: dict[str, float] = field(default_factory=dict)
    heart_rate: float = np.nan
    familiar: str = ""
    why_unfamiliar: str = ""
    timing: str = ""
    loudness: str = ""
    site: str = ""
    trained_on: bool = False
    evidence: np.ndarray | None = field(default=None, repr=False, compare=False)
    heard: Heard | None = field(default=None, repr=False, compare=False)

    @property
    def segments(self) -> int:
        return 0 if self.evidence is None else len(self.evidence)

    def row(self, classes: list[str], findings: tuple[str, ...]) -> dict[str, Any]:
        """The columns of ``predict``, in their order."""
        rest = ("status", "heart_rate", "reason", "familiar", *findings)
        return {
            "label": self.label,
            **{f"p_{name}": self.probabilities.get(name, np.nan) for name in classes},
            **{name: getattr(self, name) for name in rest},
        }
