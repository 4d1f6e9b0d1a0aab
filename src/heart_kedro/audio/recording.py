"""One recording: its sound, and what is known of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import TypeVar

import numpy as np

from heart_kedro.audio.decoding import (
    Sound,
    as_channels,
    decode,
    encode_wav,
    from_array,
    refuse_silence,
)
from heart_kedro.errors import AudioError, ParameterError

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Recording:
    """A sound, and what is known of it. It is accepted wherever the path of a recording is.

    Parameters
    ----------
    samples : array of shape (frames,) or (frames, channels), Path or bytes
        The sound in any unit, or the path or content of a file that holds it.
    rate : float, optional
        Samples a second. A file needs it only if it does not state its own.
    id : str, optional
        Its name in tables. The default is the file's name, or else ``recording_<position>``.
    patient : str, optional
        Whose it is. Without this, it counts as a patient of its own.
    site : str, optional
        Where on the chest it was made: aortic, pulmonic, tricuspid or mitral.
    covariates : dict, optional
        Facts such as ``age``, for a model that reads them.
    channel : int, optional
        The channel to read, counted from 1. The default is the one with the clearest heart.

    Examples
    --------
    >>> import heart_kedro as hk
    >>> hk.predict("murmur", hk.Recording(np.zeros(8000), 4000, id="nothing")).status[0]
    'silent'
    """

    samples: np.ndarray | Path | bytes = field(repr=False)
    rate: float | None = None
    _: KW_ONLY
    id: str = ""
    patient: str = ""
    site: str = ""
    covariates: Mapping[str, str] = field(default_factory=dict)
    channel: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.rate, Real | None):
            raise ParameterError(
                f"Give the samples first, and then their rate as a number, got {self.rate!r:.40}."
            )
        if isinstance(self.samples, str):
            object.__setattr__(self, "samples", Path(self.samples).expanduser())

    def read_with(self, channel: int | None, rate: int | None) -> "Recording":
        """With this channel and rate, where it has none of its own."""
        return replace(self, channel=self.channel or channel, rate=self.rate or rate)

    def as_file(self) -> Path | bytes:
        """An array becomes a WAV file of the same sound, or an empty file if it is no sound."""
        if isinstance(self.samples, Path | bytes):
            return self.samples
        try:
            samples = as_channels(self.samples)
        except AudioError:
            return b""
        scaled = samples / (np.abs(samples).max() or 1)
        return encode_wav(scaled, round(self.rate)) if self.rate and self.rate >= 1 else b""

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
