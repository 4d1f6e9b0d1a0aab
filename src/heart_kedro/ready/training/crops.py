"""Training examples: random crops, altered as other hearts, devices and rooms would alter them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heart_kedro.audio.segmentation.decoder import FRAME_RATE
from heart_kedro.audio.segmentation.states import NONE, SYSTOLE, Segmentation
from heart_kedro.audio.spectra import resize_rows
from heart_kedro.ready.murmur import heads
from heart_kedro.simulation import training_devices as devices
from heart_kedro.simulation.hearts import synthetic_heart
from heart_kedro.simulation.murmurs import add_murmur, cycle_phase
from heart_kedro.simulation.noises import RATE, not_a_heart
from heart_kedro.simulation.rhythm import retime, to_and_fro

Generator = np.random.Generator
UNTAUGHT = -1
# The two kinds of crop that need no recording.
SYNTHETIC, NOISE = "synthetic", "noise"
_SYNTHETIC_SECONDS, _WELL_MARKED = 7, 0.75


class Kind(NamedTuple):
    """One kind of crop's share of all crops, and the chance of each treatment.

    A crop from ``anywhere`` may fall outside the marked beats, twice as often if ``unaltered``.
    """

    share: float
    unaltered: float = 0.35
    anywhere: float = 0
    hushed: float = 0
    added_murmur: float = 0


class Recipe(NamedTuple):
    """What one network hears, and its mix of crops. ``lengths`` are in frames.

    ``buried`` is the share of added murmurs that are louder than the heart's sounds, and ``gaps``
    that of crops in which the heart stops for a while.
    """

    band_power: Callable[[np.ndarray, int], np.ndarray]
    network_input: Callable[[np.ndarray], np.ndarray]
    lengths: tuple[int, ...]
    kinds: dict[str, Kind]
    paces: Callable[[np.ndarray, Generator], np.ndarray]
    buried: float = 0
    gaps: float = 0


class Take(NamedTuple):
    """One recording at one playing speed; ``marked`` lists the frames whose state is known."""

    power: np.ndarray
    states: np.ndarray
    marked: np.ndarray

    @classmethod
    def of(cls, power: np.ndarray, marks: Segmentation, speed: float = 1) -> "Take":
        states = marks.states_at(np.arange(len(power)) * speed / FRAME_RATE).astype(np.int8)
        return cls(power, states, np.flatnonzero(states))


@dataclass(frozen=True)
class Source:
    """A heart to crop from, as recorded and then ever slower. ``answers`` follow ``heads``."""

    kind: str
    takes: list[Take]
    marks: Segmentation
    answers: np.ndarray
    weight: float = 1

    @cached_property
    def state_seconds(self) -> np.ndarray:
        return self.marks.usual_state_seconds()


class Batch(NamedTuple):
    """Network inputs and their targets, which are ``UNTAUGHT`` where the truth is not known.

    ``states`` and ``sounding``, which is how much a murmur sounds, have a value for each frame.
    """

    inputs: np.ndarray
    answers: np.ndarray
    states: np.ndarray
    sounding: np.ndarray


def known_answers(
    *,
    murmur: bool | None = None,
    systolic: bool = False,
    diastolic: bool = False,
    part: str = "",
    loud: bool | None = None,
) -> np.ndarray:
    """What is known of a heart's murmur, as ``heads`` orders it. None means not known."""
    answers = np.full(heads.ANSWERS, UNTAUGHT, np.float32)
    if murmur is not None:
        answers[[heads.MURMUR, heads.SYSTOLIC, heads.DIASTOLIC]] = murmur, systolic, diastolic
    if loud is not None:
        answers[heads.LOUD] = loud
    if part:
        answers[heads.PART] = [part == each for each in heads.PARTS_OF_SYSTOLE]
    return answers


class CropMaker:
    def __init__(self, sources: Sequence[Source], recipe: Recipe, rng: Generator) -> None:
        self.recipe, self.rng = recipe, rng
        count, length = max(len(sources) // 2, 24), _SYNTHETIC_SECONDS * RATE
        if SYNTHETIC in recipe.kinds:
            sources = [*sources, *(self._synthetic_source() for _ in range(2 * count))]
        self._sources = {kind: [s for s in sources if s.kind == kind] for kind in recipe.kinds}
        self._cumulative_weights = {
            kind: np.cumsum([each.weight for each in pool]) for kind, pool in self._sources.items()
        }
        self._noises = [recipe.band_power(not_a_heart(n, length, rng), RATE) for n in range(count)]
        white = recipe.band_power(rng.standard_normal(120 * RATE).astype(np.float32), RATE)
        self._white = white / white.mean(axis=0)

    def batch(self, size: int, frames: int) -> Batch:
        shares = [kind.share for kind in self.recipe.kinds.values()]
        kinds = self.rng.choice(list(self.recipe.kinds), size, p=shares)
        powers, *targets = zip(*(self.draw(kind, frames) for kind in kinds), strict=True)
        inputs = np.stack([self.recipe.network_input(power) for power in powers])
        return Batch(inputs, *map(np.stack, targets))

    def draw(self, kind: str, frames: int) -> tuple[np.ndarray, ...]:
        """One crop's band power, and its targets as in ``Batch``."""
        if kind == NOISE:
            power = devices.through_device(self._noise(frames), self._texture(frames), self.rng)
            answers, states, sounding = known_answers(), np.full(frames, NONE), np.zeros(frames)
            answers[[heads.HEART, heads.MURMUR]] = 0
        else:
            power, answers, states, sounding = self._heart(kind, frames)
        power, sounding = power.astype(np.float32), sounding.astype(np.float32)
        return power, answers, states.astype(np.int32), sounding

    def _heart(self, kind: str, frames: int) -> tuple[np.ndarray, ...]:
        rng, chances, weights = self.rng, self.recipe.kinds[kind], self._cumulative_weights[kind]
        source = self._sources[kind][int(np.searchsorted(weights, rng.random() * weights[-1]))]
        unaltered = rng.random() < chances.unaltered
        power, states = self._crop(source, frames, unaltered)
        marked_share = (states != UNTAUGHT).mean()
        well_marked = marked_share > _WELL_MARKED
        if not unaltered:
            power = self._disturb(power, states, hush=well_marked and rng.random() < chances.hushed)

        answers = source.answers.copy()
        sounding = _annotated_sounding(answers, states)
        if well_marked and rng.random() < chances.added_murmur:
            burying = rng.random() < self.recipe.buried
            added = add_murmur(
                power, cycle_phase(states), self._texture(frames), rng, burying=burying
            )
            answers = known_answers(
                murmur=True, systolic=added.systolic, diastolic=added.diastolic, part=added.part
            )
            sounding = np.minimum(2 * added.sounding, 1)
        answers[heads.HEART] = 1 if well_marked else UNTAUGHT
        if unaltered:
            # Few visits are Unknown, but the annotator also left poor stretches unmarked.
            answers[heads.UNKNOWN] = (0.4 if kind == "Unknown" else 0) + 0.6 * (1 - marked_share)
            return power, answers, states, sounding
        if well_marked and kind != "Unknown":
            answers[heads.UNKNOWN] = 0
        if rng.random() < self.recipe.gaps:
            self._cut_gap(power, states)
        return devices.through_device(power, self._texture(frames), rng), answers, states, sounding

    def _crop(self, source: Source, frames: int, unaltered: bool) -> tuple[np.ndarray, np.ndarray]:
        """Power and states, at another speed and rhythm unless ``unaltered``."""
        rng = self.rng
        slowing = 0 if unaltered else rng.integers(len(source.takes))
        take = source.takes[slowing]
        total = len(take.power)
        anywhere = self.recipe.kinds[source.kind].anywhere * (2 if unaltered else 1)
        if rng.random() < anywhere or len(take.marked) == 0:
            first = rng.integers(max(total - frames, 1))
        else:
            first = take.marked[rng.integers(max(len(take.marked) - frames, 1))]
        steps = max(min(int(first), total - frames), 0) + np.arange(3 * frames)
        # Past its end a recording plays backwards, which teaches no states.
        states = np.where(steps < total, take.states[np.minimum(steps, total - 1)], NONE)
        positions = np.arange(frames)
        if not unaltered and source.kind != SYNTHETIC:
            paces = self.recipe.paces(source.state_seconds, rng)
            positions = np.resize(retime(states, paces, rng), frames)
        power = resize_rows(take.power[to_and_fro(steps, total)], positions)
        states = states[np.rint(positions).astype(int)]
        # Slowing lowers the pitch by more than an adult's heart would have it.
        power = devices.shift_pitch(power, slowing * rng.uniform(0, 1.5), rng)
        # Unannotated audio usually holds beats too, so it teaches nothing.
        return power, np.where(states == NONE, UNTAUGHT, states)

    def _disturb(self, power: np.ndarray, states: np.ndarray, *, hush: bool) -> np.ndarray:
        rng, frames = self.rng, len(power)
        if hush:
            devices.hush_pauses(power, states, rng)
        elif rng.random() < 0.5:
            power = devices.add_noise_floor(power, self._texture(frames), rng)
        if rng.random() < 0.25:
            power = devices.add_interference(power, self._noise(frames), rng)
        if rng.random() < 0.15:
            power = devices.add_breathing(power, self._texture(frames), rng)
        return power

    def _cut_gap(self, power: np.ndarray, states: np.ndarray) -> None:
        """Put silence or noise in place of some seconds, as when the chest piece is lifted."""
        first = self.rng.integers(-60, len(power) - 60)
        gap = slice(max(first, 0), first + self.rng.integers(90, 200))
        level = self.rng.choice([0, 10 ** self.rng.uniform(-4, 1)]) * power.mean()
        power[gap], states[gap] = self._noise(len(power))[gap] * level, NONE

    def _synthetic_source(self) -> Source:
        samples, marks = synthetic_heart(_SYNTHETIC_SECONDS, self.rng)
        take = Take.of(self.recipe.band_power(samples, RATE), marks)
        return Source(SYNTHETIC, [take], marks, known_answers(murmur=False))

    def _noise(self, frames: int) -> np.ndarray:
        return self._stretch_of(self._noises[self.rng.integers(len(self._noises))], frames)

    def _texture(self, frames: int) -> np.ndarray:
        return self._stretch_of(self._white, frames)

    def _stretch_of(self, power: np.ndarray, frames: int) -> np.ndarray:
        first = self.rng.integers(len(power) - frames)
        return power[first : first + frames]


def _annotated_sounding(answers: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Where a real murmur sounds, as far as its annotation tells."""
    if answers[heads.MURMUR] == 0:
        return np.zeros(len(states))
    if answers[heads.MURMUR] == UNTAUGHT or answers[heads.DIASTOLIC]:
        return np.full(len(states), UNTAUGHT)
    return np.where(states == UNTAUGHT, UNTAUGHT, states == SYSTOLE)
