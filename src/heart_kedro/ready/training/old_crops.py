"""Training crops, altered as other hearts, devices and rooms would alter them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heart_kedro.audio.segmentation.bands import BANDS, RATE, band_power
from heart_kedro.audio.segmentation.decoder import FRAME_RATE
from heart_kedro.audio.segmentation.states import DIASTOLE, NONE, SYSTOLE, Segmentation
from heart_kedro.audio.spectra import resize_rows
from heart_kedro.ready.segmenter import network_input
from heart_kedro.simulation.noises import distractor, pulsed_distractor
from heart_kedro.simulation.rhythm import add_murmur, hush_pauses, state_paces

UNKNOWN = -1
_CROP = 256
_FAST_CYCLE_S = 60 / 135


@dataclass(frozen=True)
class Annotated:
    """One recording's band power and its publisher's marks."""

    power: np.ndarray
    marks: Segmentation
    layout: str

    @cached_property
    def marked(self) -> np.ndarray:
        return self.marks.intervals[self.marks.intervals[:, 2] != NONE]

    @cached_property
    def state_seconds(self) -> np.ndarray:
        """How long S1, systole, S2 and diastole usually last."""
        edges = np.array(self.marks.cycles).reshape(-1, 6)[:, :5]
        return np.median(np.diff(edges), axis=0) if len(edges) else np.array([0.1, 0.2, 0.1, 0.4])

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of the marks that each frame falls in."""
        seconds = np.arange(len(self.power)) / FRAME_RATE
        return np.maximum(np.searchsorted(self.marks.intervals[:, 0], seconds, "right") - 1, 0)

    @property
    def emphasis(self) -> float:
        """Longer annotations are drawn somewhat more often, and so are the rare, hard hearts."""
        states = self.marks.intervals[self.rows, 2]
        systole, diastole = (self.power[states == phase, 6:] for phase in (SYSTOLE, DIASTOLE))
        murmur = min(len(systole), len(diastole)) > 0 and (
            np.median(systole.sum(axis=1)) > 3 * np.median(diastole.sum(axis=1))
        )
        fast = self.state_seconds.sum() < _FAST_CYCLE_S
        return float(np.sqrt(len(self.marked)) * (2 if murmur or fast else 1))


class CropMaker:
    def __init__(self, recordings: Sequence[Annotated], rng: np.random.Generator) -> None:
        self.recordings, self.rng = recordings, rng
        self.distractors = [
            band_power(make(kind, 8 * RATE, rng), RATE)
            for make, count in ((distractor, 540), (pulsed_distractor, 60))
            for kind in range(count)
        ]
        # A publisher's share grows as the root of its size, so that a small one is still heard.
        corpus = np.unique([each.layout for each in recordings], return_inverse=True)[1]
        emphasis = np.array([each.emphasis for each in recordings])
        shares = emphasis / np.sqrt(np.bincount(corpus, emphasis))[corpus]
        self.cumulative_share = np.cumsum(shares / shares.sum())[:-1]

    def draw(self) -> tuple[np.ndarray, np.ndarray]:
        """The network's input, and each frame's state or ``UNKNOWN``."""
        rng = self.rng
        length = _CROP if rng.random() < 0.8 else int(rng.integers(45, 180))
        if rng.random() < 0.11:
            power, states = self._distractor(), np.full(_CROP, NONE)
        else:
            power, states = self._heart(length)
            if rng.random() < 0.12:
                hush_pauses(power, states, rng)
            if rng.random() < 0.3:
                add_murmur(power, states, rng)
            self._disturb(power, states)
        heard = network_input(self._through_device(power[:length]))
        inputs = np.zeros((_CROP, heard.shape[1]), np.float32)
        inputs[:length], states[length:] = heard, UNKNOWN
        return inputs, states.astype(np.int32)

    def _distractor(self) -> np.ndarray:
        power = self.distractors[self.rng.integers(len(self.distractors))]
        first = self.rng.integers(len(power) - _CROP)
        return power[first : first + _CROP].copy()

    def _heart(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        rng = self.rng
        recording = self.recordings[int(np.searchsorted(self.cumulative_share, rng.random()))]
        marks, marked, frames = recording.marks, recording.marked, len(recording.power)
        row_states = marks.intervals[:, 2].astype(int)
        row_paces = state_paces(recording.state_seconds, rng)[row_states]
        if rng.random() < 0.15:
            # An irregular rhythm varies through diastole.
            row_paces *= np.exp(rng.normal(0, 0.4, len(row_states)) * (row_states == DIASTOLE))
        clock = np.cumsum(row_paces[recording.rows])
        middle = clock[min(int(marked[rng.integers(len(marked)), 0] * FRAME_RATE), frames - 1)]
        # Keep within the annotated stretch as far as it reaches.
        begin, end = clock[np.clip(marked[[0, -1], [0, 1]] * FRAME_RATE, 0, frames - 1).astype(int)]
        earliest, latest = sorted((begin - 15, end + 15 - length))
        first = np.clip(middle - length * rng.uniform(0.3, 0.7), earliest, latest)
        first = np.clip(first, 0, max(clock[-1] - length, 0))
        positions = np.interp(first + np.arange(_CROP), clock, np.arange(frames))
        states = marks.states_at(positions / FRAME_RATE)
        # Unannotated audio usually holds beats too, so it teaches nothing.
        states[(states == NONE) | (positions >= frames - 1)] = UNKNOWN
        power = resize_rows(recording.power, positions)
        return power / (power.mean() + 1e-12), states

    def _disturb(self, power: np.ndarray, states: np.ndarray) -> None:
        rng = self.rng
        if rng.random() < 0.35:
            noise = self._distractor()
            # Half the time the noise is set against each band, and so covers all of them.
            colour = power.mean(axis=0) / noise.mean(axis=0) if rng.random() < 0.5 else 1
            power += noise * colour * 10 ** rng.uniform(-2.5, -0.1)
        if rng.random() < 0.07:
            first = rng.integers(-60, _CROP - 60)
            gap = slice(max(first, 0), first + rng.integers(90, 200))
            power[gap] = self._distractor()[gap] * rng.choice([0, 10 ** rng.uniform(-4, 1)])
            states[gap] = NONE

    def _through_device(self, power: np.ndarray) -> np.ndarray:
        rng, bands = self.rng, np.arange(BANDS)
        shifted = resize_rows(power.T, bands * rng.uniform(0.85, 1.15) + rng.normal(0, 0.5)).T
        gain = np.interp(bands, np.linspace(0, BANDS, 4), rng.normal(0, 1.3, 4))
        if rng.random() < 0.25:
            gain -= np.maximum(bands - rng.uniform(6, 14), 0) * rng.uniform(1, 3)
        if rng.random() < 0.2:
            gain -= np.maximum(rng.uniform(1, 6) - bands, 0) * rng.uniform(0.5, 2)
        coloured = shifted * np.exp(gain)
        return (coloured / (coloured.mean() + 1e-12)).astype(np.float32)
