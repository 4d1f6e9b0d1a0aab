"""A model's answer for one recording or one patient."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heart_kedro.examination import OTHER_SIGNAL, Examination
from heart_kedro.ready.murmur.remarks import Stretches
from heart_kedro.remarks import Remark, codes_of, in_words
from heart_kedro.segmentation import Span

CURED_BY_RECORDING_AGAIN = ("no_heartbeat", "silent", "too_short", "too_quiet", "voice", "low_snr")


@dataclass(frozen=True, eq=False)
class Assessment:
    """What a model made of one recording: the sound as it took it, and each span's evidence.

    ``refusal`` has the remarks that stand in place of an answer. ``unfamiliar`` says how the
    recording differs from those of training: it is empty if in nothing, and None if the bundle
    cannot tell. The answer does not rest on the stretches ``left_out``. A murmur is ``sounding`` in
    some, and ``murmur_parts`` holds it if the rest of the recording has none.
    """

    samples: np.ndarray
    rate: int
    spans: list[Span] = field(default_factory=list)
    evidence: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    remarks: tuple[Remark, ...] = ()
    refusal: tuple[Remark, ...] = ()
    unfamiliar: str | None = None
    left_out: Stretches = ()
    sounding: Stretches = ()
    murmur_parts: Stretches = ()


@dataclass(frozen=True)
class Answer:
    """``status`` is ``ok``, or the short name of why there is no ``label``.

    A model of a number gives that as ``value``, and its classes are ranges of the number.
    ``findings`` are the examination's, and those that the bundle names. ``familiar`` is yes, no, or
    empty where the bundle cannot tell. ``evidence`` has a row for each segment. Only a single
    recording's answer holds its ``examination`` and ``assessment``, and ``trained_on`` is set only
    where it was asked for.
    """

    status: str
    label: str = ""
    probabilities: dict[str, float] = field(default_factory=dict)
    findings: dict[str, str] = field(default_factory=dict)
    heart_rate: float = np.nan
    familiar: str = ""
    why_unfamiliar: str = ""
    remarks: tuple[Remark, ...] = ()
    site: str = ""
    trained_on: bool = False
    evidence: np.ndarray | None = field(default=None, repr=False, compare=False)
    examination: Examination | None = field(default=None, repr=False, compare=False)
    assessment: Assessment | None = field(default=None, repr=False, compare=False)
    value: float = np.nan

    @property
    def codes(self) -> list[str]:
        return codes_of(self.remarks)

    @property
    def is_cured_by_recording_again(self) -> bool:
        return self.status in CURED_BY_RECORDING_AGAIN and OTHER_SIGNAL.code not in self.codes

    @property
    def reason(self) -> str:
        """The remarks in words. That on a voice asks for a new recording by itself."""
        asks = self.is_cured_by_recording_again and "voice" not in self.codes
        return ("record again: " if asks else "") + in_words(self.remarks)

    def row(
        self, classes: list[str], findings: tuple[str, ...], *, with_value: bool = False
    ) -> dict[str, Any]:
        """The columns of ``predict``, in their order."""
        return {
            "label": self.label,
            **{f"p_{name}": self.probabilities.get(name, np.nan) for name in classes},
            **{
                name: getattr(self, name) for name in ("status", "heart_rate", "reason", "familiar")
            },
            **{name: self.findings.get(name, "") for name in findings},
            "remarks": " ".join(self.codes),
            **({"value": self.value} if with_value else {}),
        }
