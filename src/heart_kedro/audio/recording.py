"""One recording: its sound, and what is known of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from heart_kedro.audio.decoding import Sound, decode, from_array, refuse_silence
from heart_kedro.errors import AudioError

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Recording:
    """``samples`` are an array, or the path or content of a file that holds them.

    ``rate`` is in samples a second, and a file needs it only if it does not state its own.
    ``channel`` counts from 1, and None stands for the one with the clearest heart.
    """

    samples: np.ndarray | Path | bytes = field(repr=False)
    rate: float | None = None
    _: KW_ONLY
    id: str = ""
    patient: str = ""
    site: str = ""
    covariates: Mapping[str, str] = field(default_factory=dict)
    channel: int | None = None

    def read_with(self, channel: int | None, rate: int | None) -> "Recording":
        """With this channel and rate, where it has none of its own."""
        return replace(self, channel=self.channel or channel, rate=self.rate or rate)

    def sound(self, rate: int, *, allow_silence: bool = False) -> Sound:
        """Checked and at ``rate`` Hz, or ``AudioError``.

        A file is resampled while it is read, since an hour at its own rate can fill the memory.
        """
        if isinstance(self.samples, Path | bytes):
            stated = round(self.rate) if self.rate else None
            return decode(self.samples, rate=rate, allow_silence=allow_silence, sample_rate=stated)
        if self.rate is None:
            raise AudioError("no_sample_rate", "an array has no rate of its own", "give it one")
        sound = from_array(self.samples, self.rate, rate=rate)
        return sound if allow_silence else refuse_silence(sound)


def by_patient(recordings: Sequence[Recording], results: Sequence[T]) -> dict[str, list[T]]:
    """The results of each patient's recordings, in the order of the patients' ids."""
    patients = defaultdict(list)
    for recording, result in zip(recordings, results, strict=True):
        patients[recording.patient].append(result)
    return dict(sorted(patients.items()))
