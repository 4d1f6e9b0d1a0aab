"""Training examples: random crops, altered as other hearts, devices and rooms would alter them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from heart_kedro.audio.segmentation.states import DIASTOLE, NONE, SYSTOLE, Segmentation
from heart_kedro.ready.murmur import heads
from heart_kedro.ready.murmur.bands import FRAME_RATE, RATE, band_power, network_input
from heart_kedro.ready.training.recordings import Auscultation
from heart_kedro.simulation import training_devices as devices
from heart_kedro.simulation.hearts import synthetic_heart
from heart_kedro.simulation.more_noises import not_a_heart
from heart_kedro.simulation.murmurs import add_murmur, cycle_phase

UNTAUGHT = -1
# From 1 to 4.5 s, so that a clip of two beats is as familiar as a long window.
CROP_FRAMES = (48, 160, 224, 96, 160, 224, 96)
# Playing speeds that bring a child's heart to an adult's rate, and its pitch down with it.
_SPEEDS = (1.0, 0.85, 0.72)
_SHARES = {"Present": 0.25, "Absent": 0.5, "Unknown": 0.05, "synthetic": 0.12, "noise": 0.08}
# How often a crop may fall outside the marked beats; twice as often when it is left unaltered.
_ANYWHERE = {"Unknown": 0.5, "Absent": 0.25, "Present": 0.1}
_SYNTHETIC_SECONDS = 7
Choice = TypeVar("Choice")


class Take(NamedTuple):
    """One recording at one speed; ``marked`` lists the frames whose state is known."""

    power: np.ndarray
    states: np.ndarray
    marked: np.ndarray


class Batch(NamedTuple):
    """Network inputs and their targets, which are ``UNTAUGHT`` where the truth is not known."""

    inputs: np.ndarray
    answers: np.ndarray
    states: np.ndarray
    sounding: np.ndarray


@dataclass(frozen=True)
class Material:
    """The band power of all that crops are drawn from. It looks at one recording at a time."""

    takes: dict[str, list[Take]]
    hearts: list[Take]
    noises: list[np.ndarray]
    texture: np.ndarray

    @classmethod
    def prepare(cls, recordings: Sequence[Auscultation], seed: int) -> "Material":
        rng, count = np.random.default_rng(seed), max(len(recordings) // 2, 24)
        length = _SYNTHETIC_SECONDS * RATE
        white = band_power(rng.standard_normal(120 * RATE).astype(np.float32), RATE)
        return cls(
            {r.name: [_take(r.samples, r.marks, speed) for speed in _SPEEDS] for r in recordings},
            [_take(*synthetic_heart(_SYNTHETIC_SECONDS, rng), 1) for _ in range(2 * count)],
            [band_power(not_a_heart(kind, length, rng), RATE) for kind in range(count)],
            white / white.mean(axis=0),
        )


class CropMaker:
    def __init__(
        self, recordings: Sequence[Auscultation], material: Material, rng: np.random.Generator
    ) -> None:
        self.material, self.rng = material, rng
        # A site where the murmur was not heard is neither a murmur nor surely free of one.
        usable = [each for each in recordings if each.label != "Present" or each.audible]
        self.by_label = {name: [r for r in usable if r.label == name] for name in _SHARES}

    def batch(self, size: int, frames: int) -> Batch:
        kinds = self.rng.choice(list(_SHARES), size, p=list(_SHARES.values()))
        crops = [self.draw(kind, frames) for kind in kinds]
        power, answers, states, sounding = map(np.stack, zip(*crops, strict=True))
        return Batch(network_input(power), answers, states.astype(np.int32) - 1, sounding)

    def draw(self, kind: str, frames: int) -> tuple[np.ndarray, ...]:
        """One crop's power, answers, states and where its murmur sounds."""
        rng, material = self.rng, self.material
        answers = np.full(heads.ANSWERS, UNTAUGHT, np.float32)
        sounding = np.zeros(frames, np.float32)
        if kind == "noise":
            power = self._stretch(self._pick(material.noises), frames)
            answers[[heads.HEART, heads.MURMUR]] = 0
            power = devices.through_device(power, self._texture(frames), rng)
            return power.astype(np.float32), answers, np.full(frames, NONE), sounding
        as_recorded = rng.random() < (0.8 if kind == "Unknown" else 0.35)
        recording = None if kind == "synthetic" else self._pick(self.by_label[kind])
        speed = 0 if as_recorded or recording is None else rng.integers(len(_SPEEDS))
        take = material.takes[recording.name][speed] if recording else self._pick(material.hearts)
        anywhere = rng.random() < _ANYWHERE.get(kind, 0) * (2 if as_recorded else 1)
        longer = 0 if as_recorded or recording is None else max(rng.uniform(-0.3, 1.3), 0)
        power, states = self._crop(take, frames, anywhere, longer)
        phase, well_marked = cycle_phase(states), (states != NONE).mean() > 0.75
        power = devices.shift_pitch(power, speed * rng.uniform(0, 1.5), rng)
        if not as_recorded:
            power = self._disturb(power, states, quieten=kind == "Absent" and well_marked)
        answers[heads.HEART] = 1 if well_marked else UNTAUGHT
        if kind != "Unknown":
            answers[heads.MURMUR : heads.LOUD] = 0
        if as_recorded:
            # Few visits are Unknown, but the annotator also left poor stretches unmarked.
            answers[heads.UNKNOWN] = 0.4 * (kind == "Unknown") + 0.6 * (states == NONE).mean()
        elif well_marked and kind != "Unknown":
            answers[heads.UNKNOWN] = 0
        if recording and kind == "Present":
            _teach_murmur(answers, bool(recording.part), recording.diastolic, recording.part)
            answers[heads.LOUD] = recording.loud
            sounding[:] = np.where(states == NONE, UNTAUGHT, states == SYSTOLE)
            if recording.diastolic:
                sounding[:] = UNTAUGHT
        elif kind == "Unknown":
            sounding[:] = UNTAUGHT
        elif well_marked and rng.random() < (0.35 if recording else 0.5):
            added = add_murmur(power, phase, self._texture(frames), rng)
            _teach_murmur(answers, added.systolic, added.diastolic, added.part)
            sounding[:] = np.minimum(2 * added.sounding, 1)
        if not as_recorded:
            power = devices.through_device(power, self._texture(frames), rng)
        return power.astype(np.float32), answers, states, sounding

    def _crop(
        self, take: Take, frames: int, anywhere: bool, longer: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Power and states, with each diastole lengthened by about the share ``longer``."""
        rng, total = self.rng, len(take.power)
        if anywhere or len(take.marked) == 0:
            first = int(rng.integers(max(total - frames, 1)))
        else:
            first = take.marked[rng.integers(max(len(take.marked) - frames, 1))]
        first = max(min(first, total - frames), 0)
        index = _to_and_fro(first + np.arange(frames), total)
        if longer:
            edges = np.diff(take.states[index] == DIASTOLE, prepend=0, append=0).nonzero()[0]
            unevenness, pieces, reached = rng.choice([0.05, 0.05, 0.5]), [], 0
            for start, end in zip(edges[::2] + 1, edges[1::2] - 1, strict=True):
                # Going back over the quiet frames keeps their grain, which stretching would blur.
                if (quiet := end - start) >= 4:
                    extra = int((quiet + 2) * longer * rng.lognormal(0, unevenness))
                    middle = start + quiet // 2
                    again = start + _to_and_fro(quiet // 2 + np.arange(extra) * 2, quiet)
                    pieces += [index[reached:middle], index[again]]
                    reached = middle
            index = np.concatenate([*pieces, index[reached:]])[:frames]
        return take.power[index], take.states[index]

    def _disturb(self, power: np.ndarray, states: np.ndarray, *, quieten: bool) -> np.ndarray:
        rng, frames = self.rng, len(power)
        if quieten and rng.random() < 0.2:
            # As in a teaching recording, where next to nothing is left between the sounds.
            sounds = np.convolve(states % 2, [0.1, 1, 1, 1, 0.1], "same").clip(0, 1)
            power = power * np.maximum(sounds, 10 ** rng.uniform(-2.5, -0.5))[:, None]
        elif rng.random() < 0.5:
            power = devices.add_noise_floor(power, self._texture(frames), rng)
        if rng.random() < 0.25:
            other = self._stretch(self._pick(self.material.noises), frames)
            power = devices.add_interference(power, other, rng)
        if rng.random() < 0.15:
            power = devices.add_breathing(power, self._texture(frames), rng)
        return power

    def _pick(self, choices: Sequence[Choice]) -> Choice:
        return choices[int(self.rng.integers(len(choices)))]

    def _stretch(self, power: np.ndarray, frames: int) -> np.ndarray:
        first = self.rng.integers(len(power) - frames)
        return power[first : first + frames]

    def _texture(self, frames: int) -> np.ndarray:
        return self._stretch(self.material.texture, frames)


def _take(samples: np.ndarray, marks: Segmentation, speed: float) -> Take:
    power = band_power(samples, RATE * speed)
    states = marks.states_at(np.arange(len(power)) * speed / FRAME_RATE).astype(np.int8)
    return Take(power, states, np.flatnonzero(states))


def _to_and_fro(steps: np.ndarray, length: int) -> np.ndarray:
    """Positions from 0 to ``length - 1`` that turn back at each end."""
    return length - 1 - np.abs(steps % (2 * length - 2) - (length - 1))


def _teach_murmur(answers: np.ndarray, systolic: bool, diastolic: bool, part: str) -> None:
    answers[[heads.MURMUR, heads.SYSTOLIC, heads.DIASTOLIC]] = 1, systolic, diastolic
    if part:
        answers[heads.PART] = [part == each for each in heads.PARTS_OF_SYSTOLE]
