"""Whether a recording resembles those that a model was trained on."""

from dataclasses import dataclass, fields
from functools import cached_property
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike

from heart_kedro.errors import ModelError
from heart_kedro.prediction._device_description import (
    BANDWIDTH,
    COLOUR,
    HEART_RATE,
    SAMPLE_RATE,
    SECONDS,
    UPPER_BANDS,
)
from heart_kedro.runtime.portable import pack_arrays, unpack_arrays

PROFILE_FILE = "ground.npz"
FORMAT_VERSION = 1
# No stored mean may stand for fewer patients than this.
MIN_PATIENTS = 5
_PATIENTS_A_CLUSTER, _MOST_CLUSTERS = 12, 8
_FOLDS, _FAMILIAR_SHARE = 10, 0.95
_HEART_RATE_SPREADS, _LEAST_HEART_RATE_SPREAD = 3.3, 0.15
# The sample rates that keep the heart's bands, and the upper bands too.
_HEART_BANDS_RATE, _UPPER_BANDS_RATE = 1_900, 3_900
# In dB²: the doubt in a level measured over one second, and in a cluster of one recording.
_ONE_SECOND_VARIANCE, _ONE_RECORDING_VARIANCE = 15.0, 60.0
_POOLED_RECORDINGS, _TAIL_DEGREES = 10, 8


@dataclass(frozen=True)
class _Clusters:
    """The colours of a corpus as a few heavy-tailed bells, about one for each device."""

    means: np.ndarray
    covariances: np.ndarray

    @classmethod
    def fit(cls, colours: np.ndarray, patients: np.ndarray) -> "_Clusters":
        members = _split(colours, patients)
        means = np.array([colours[rows].mean(axis=0) for rows in members])
        residuals = [colours[rows] - mean for rows, mean in zip(members, means, strict=True)]
        scatter = np.array([each.T @ each for each in residuals])
        sizes = np.array([len(rows) for rows in members])[:, None, None]
        pooled = scatter.sum(axis=0) / len(colours)
        shrunk = (scatter + _POOLED_RECORDINGS * pooled) / (sizes + _POOLED_RECORDINGS)
        return cls(means, shrunk + np.eye(len(pooled)) * _ONE_RECORDING_VARIANCE / sizes)

    @cached_property
    def _axes(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [
            np.linalg.eigh(self.covariances[:, :width, :width]) for width in (-UPPER_BANDS, None)
        ]

    def strangeness(self, descriptions: np.ndarray) -> np.ndarray:
        """Shaped (recordings, 2): by the heart's bands alone, and with the upper bands."""
        offsets = descriptions[:, COLOUR] - self.means[:, None]
        measuring = _ONE_SECOND_VARIANCE / descriptions[:, SECONDS, None]
        columns = []
        for variances, axes in self._axes:
            width = variances.shape[1]
            distances = ((offsets[..., :width] @ axes) ** 2 / (variances[:, None] + measuring)).sum(
                2
            )
            volumes = np.log(variances).sum(axis=1, keepdims=True)
            surprise = (width + _TAIL_DEGREES) * np.log1p(distances / _TAIL_DEGREES) + volumes
            columns.append(surprise.min(axis=0))
        return np.column_stack(columns)


def _split(colours: np.ndarray, patients: np.ndarray) -> list[np.ndarray]:
    """The rows of each cluster: k-means from slices of the main axis, so it needs no seed."""
    count = int(np.clip(len(set(patients)) // _PATIENTS_A_CLUSTER, 1, _MOST_CLUSTERS))
    centred = colours - colours.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    members = np.array_split(np.argsort(centred @ axis * np.sign(axis.sum()), kind="stable"), count)
    for turn in range(10 + count):
        sizes = [len(set(patients[rows])) for rows in members]
        if turn >= 10 and min(sizes) >= MIN_PATIENTS:
            break
        if turn >= 10 and len(members) > 1:
            del members[int(np.argmin(sizes))]
        means = np.array([centred[rows].mean(axis=0) for rows in members])
        nearest = ((means**2).sum(axis=1) - 2 * centred @ means.T).argmin(axis=1)
        members = [np.flatnonzero(nearest == cluster) for cluster in np.unique(nearest)]
    return members


@dataclass(frozen=True)
class TrainingProfile:
    """A summary of a training corpus. Each range is its lowest and highest familiar value."""

    means: np.ndarray
    covariances: np.ndarray
    thresholds: np.ndarray
    heart_rates: np.ndarray
    sample_rates: np.ndarray
    bandwidths: np.ndarray

    @classmethod
    def fit(cls, descriptions: ArrayLike, groups: ArrayLike) -> "TrainingProfile":
        """Summarise one description a recording; ``groups`` names each one's patient."""
        table = np.asarray(descriptions, dtype=float)
        names, patients = np.unique(np.asarray(groups, dtype=str), return_inverse=True)
        if len(table) != len(patients):
            raise ModelError(
                f"Got {len(table)} descriptions and {len(patients)} patients' names. "
                "Give one of each for every recording."
            )
        if len(names) < MIN_PATIENTS:
            return cls(*(np.empty(0) for _ in fields(cls)))
        held_out = np.empty((len(table), 2))
        for fold in range(min(_FOLDS, len(names))):
            tested = patients % _FOLDS == fold
            others = _Clusters.fit(table[~tested, COLOUR], patients[~tested])
            held_out[tested] = others.strangeness(table[tested])
        # Few patients show little of the tail, so their threshold lies further out.
        share = min(_FAMILIAR_SHARE + 0.5 / len(names), 1)
        clusters = _Clusters.fit(table[:, COLOUR], patients)
        return cls(
            clusters.means,
            clusters.covariances,
            np.quantile(held_out, share, axis=0),
            _heart_rate_range(table[:, HEART_RATE]),
            np.quantile(table[:, SAMPLE_RATE], [0, 1]),
            np.quantile(table[:, BANDWIDTH], [0.05, 0.95], method="nearest"),
        )

    @classmethod
    def from_bytes(cls, content: bytes) -> "TrainingProfile":
        try:
            arrays = unpack_arrays(content)
            if arrays["format_version"] > FORMAT_VERSION:
                raise ModelError(
                    f"{PROFILE_FILE} comes from a newer heart-kedro. Upgrade to use it."
                )
            return cls(*(arrays[field.name] for field in fields(cls)))
        except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
            raise ModelError(f"The bundle's {PROFILE_FILE} is damaged. Export it again.") from error

    def to_bytes(self) -> bytes:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return pack_arrays({"format_version": FORMAT_VERSION, **arrays})

    @property
    def can_tell(self) -> bool:
        """False for a corpus of too few patients to summarise."""
        return len(self.means) > 0

    @cached_property
    def _clusters(self) -> _Clusters:
        return _Clusters(self.means, self.covariances)

    def why_unfamiliar(self, description: np.ndarray) -> str:
        """A short reason; empty if the recording is familiar, or if this summary cannot tell."""
        if not self.can_tell:
            return ""
        rate, lowest_rate = description[SAMPLE_RATE], self.sample_rates[0]
        if rate < min(lowest_rate, _HEART_BANDS_RATE):
            return f"sampling: {rate:.0f} Hz, against at least {lowest_rate:.0f} Hz in training"
        bands = int(rate >= _UPPER_BANDS_RATE)
        if self._clusters.strangeness(description[None])[0, bands] > self.thresholds[bands]:
            hertz, (narrowest, widest) = description[BANDWIDTH], self.bandwidths
            if narrowest / 1.5 <= hertz <= widest * 1.5:
                return "device: its tone and noise floor are unlike the training recordings'"
            usual = narrowest if hertz < narrowest else widest
            return f"bandwidth: sound up to {hertz:.0f} Hz, against {usual:.0f} Hz in training"
        beats, (slowest, fastest) = description[HEART_RATE], self.heart_rates
        if beats < slowest or beats > fastest:
            return (
                f"heart rate: {beats:.0f} a minute, "
                f"outside the {slowest:.0f} to {fastest:.0f} expected from training"
            )
        return ""


def _heart_rate_range(heart_rates: np.ndarray) -> np.ndarray:
    logs = np.log(heart_rates[heart_rates > 0])
    if len(logs) < MIN_PATIENTS:
        return np.array([0, np.inf])
    spread = _HEART_RATE_SPREADS * max(float(logs.std(ddof=1)), _LEAST_HEART_RATE_SPREAD)
    return np.exp(logs.mean() + np.array([-spread, spread]))
