"""Training examples: random crops, altered as other hearts, devices and rooms would alter them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.audio.spectra import resize_rows
from heart_kedro.ready.training.intruders import BODY, NOISE, VOICE, Intruders, RoomSounds
from heart_kedro.runtime import heads
from heart_kedro.segmentation import NONE, SYSTOLE, Segmentation
from heart_kedro.simulation import training_devices as devices
from heart_kedro.simulation.extra_sounds import WITHOUT_A_MURMUR, add_extra_sound
from heart_kedro.simulation.hearts import synthetic_heart
from heart_kedro.simulation.murmurs import add_murmur, shape_as_diamond
from heart_kedro.simulation.noises import RATE
from heart_kedro.simulation.rhythm import (
    adult_paces,
    cycle_phase,
    premature_beats,
    retime,
    to_and_fro,
)

Generator = np.random.Generator
UNTAUGHT = -1
# This kind of crop needs no recording, and neither does NOISE.
SYNTHETIC = "synthetic"
_SYNTHETIC_SECONDS, _LONG_CROP = 7, 160
# The marked share of a crop that is enough to alter its beats, and to show that it has some.
_WELL_MARKED, _SURELY_A_HEART = 0.75, 0.35
# The chances of a sound from the room, of a move to another site, and of a reshaped murmur.
_INTRUDED, _MOVED, _RESHAPED = 0.3, 0.1, 0.15
_BY_AIR = 0.75


class Kind(NamedTuple):
    """One kind of crop's share of all crops, and the chance of each treatment.

    A crop from ``anywhere`` may fall outside the marked beats, twice as often if ``unaltered``.
    """

    share: float
    unaltered: float = 0.35
    anywhere: float = 0
    hushed: float = 0
    added_murmur: float = 0
    extra_sound: float = 0
    premature: float = 0


class Recipe(NamedTuple):
    """What one network hears, and its mix of crops. ``lengths`` are in frames.

    ``buried`` is the share of added murmurs that are louder than the heart's sounds, and ``gaps``
    that of crops in which the heart stops for a while. ``other_site`` is the kind of crop that is
    sometimes spliced in, as when the chest piece is moved.
    """

    band_power: Callable[[np.ndarray, int], np.ndarray]
    network_input: Callable[[np.ndarray], np.ndarray]
    lengths: tuple[int, ...]
    kinds: dict[str, Kind]
    paces: Callable[[np.ndarray, Generator], np.ndarray]
    buried: float = 0
    gaps: float = 0
    other_site: str = ""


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

    All but ``answers`` have a value for each frame: its state, how much a murmur is ``sounding``,
    how much a ``voice`` is, and whether the heart is absent or ``drowned`` out.
    """

    inputs: np.ndarray
    answers: np.ndarray
    states: np.ndarray
    sounding: np.ndarray
    voice: np.ndarray = np.empty(0, np.float32)
    drowned: np.ndarray = np.empty(0, np.float32)


@dataclass
class Crop:
    """One example while it is being made: its band power, and its targets as in ``Batch``."""

    power: np.ndarray
    answers: np.ndarray
    states: np.ndarray
    sounding: np.ndarray
    voice: np.ndarray
    drowned: np.ndarray

    def splice(self, frames: slice, other: "Crop", gain: float) -> None:
        """Put these ``frames`` of ``other`` in place of its own."""
        self.power[frames] = other.power[frames] * gain * self.power.mean() / other.power.mean()
        for name in ("states", "sounding", "voice", "drowned"):
            getattr(self, name)[frames] = getattr(other, name)[frames]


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
    def __init__(
        self,
        sources: Sequence[Source],
        recipe: Recipe,
        rng: Generator,
        sounds: RoomSounds | None = None,
    ) -> None:
        self.recipe, self.rng = recipe, rng
        count = max(len(sources) // 2, 24)
        if SYNTHETIC in recipe.kinds:
            sources = [*sources, *(self._synthetic_source() for _ in range(2 * count))]
        self._sources = {kind: [s for s in sources if s.kind == kind] for kind in recipe.kinds}
        self._cumulative_weights = {
            kind: np.cumsum([each.weight for each in pool]) for kind, pool in self._sources.items()
        }
        self._intruders = Intruders(sounds or RoomSounds(), count, recipe.band_power, rng)
        white = recipe.band_power(rng.standard_normal(120 * RATE).astype(np.float32), RATE)
        self._white = white / white.mean(axis=0)

    def batch(self, size: int, frames: int) -> Batch:
        shares = [kind.share for kind in self.recipe.kinds.values()]
        kinds = self.rng.choice(list(self.recipe.kinds), size, p=shares)
        crops = [vars(self.crop(kind, frames)) for kind in kinds]
        stacked = {
            name: np.stack([each[name] for each in crops]).astype(
                "i4" if name == "states" else "f4"
            )
            for name in crops[0]
        }
        return Batch(np.stack([*map(self.recipe.network_input, stacked.pop("power"))]), **stacked)

    def draw(self, kind: str, frames: int) -> tuple[np.ndarray, ...]:
        """One crop's band power, answers, states and sounding."""
        crop = self.crop(kind, frames)
        return crop.power, crop.answers, crop.states, crop.sounding

    def crop(self, kind: str, frames: int) -> Crop:
        rng = self.rng
        unaltered = kind != NOISE and rng.random() < self.recipe.kinds[kind].unaltered
        crop = self._no_heart(frames) if kind == NOISE else self._heart(kind, frames, unaltered)
        intruded = kind != NOISE and rng.random() < _INTRUDED
        # Sound that leaks in by air is spared the muffling that the heart's undergoes.
        by_air = intruded and not unaltered and rng.random() < _BY_AIR
        if intruded and not by_air:
            self._intrude(crop)
        if unaltered:
            return crop
        if kind != NOISE and frames >= _LONG_CROP:
            self._interrupt(crop)
        texture = self._texture(frames)
        crop.power = devices.through_sensor(crop.power, texture, rng)
        if by_air:
            self._intrude(crop)
        crop.power = devices.digitise(crop.power, texture, rng)
        return crop

    def _no_heart(self, frames: int) -> Crop:
        group = self.rng.choice([NOISE, VOICE, BODY], p=[0.65, 0.08, 0.27])
        power, answers = self._intruders.draw(group, frames) + 1e-12, known_answers()
        answers[[heads.HEART, heads.MURMUR]] = 0
        loudness = power.mean(axis=1)
        voice = (loudness > 0.03 * loudness.mean()) * float(group == VOICE)
        return Crop(power, answers, np.full(frames, NONE), np.zeros(frames), voice, np.ones(frames))

    def _heart(self, kind: str, frames: int, unaltered: bool) -> Crop:
        rng, chances, weights = self.rng, self.recipe.kinds[kind], self._cumulative_weights[kind]
        source = self._sources[kind][int(np.searchsorted(weights, rng.random() * weights[-1]))]
        power, states = self._crop(source, frames, unaltered)
        marked_share = (states != UNTAUGHT).mean()
        well_marked = marked_share > _WELL_MARKED
        if not unaltered:
            power = self._disturb(power, states, hush=well_marked and rng.random() < chances.hushed)

        answers = source.answers.copy()
        # An annotator marks the beats where little is in their way. Elsewhere anything may be.
        clear = np.where(states == UNTAUGHT, UNTAUGHT, 0.0)
        crop = Crop(
            power, answers, states, _annotated_sounding(answers, states), clear, clear.copy()
        )
        if well_marked:
            self._alter_heart(crop, chances)
        crop.answers[heads.HEART] = 1 if marked_share > _SURELY_A_HEART else UNTAUGHT
        if unaltered:
            # Few visits are Unknown, but the annotator also left poor stretches unmarked.
            doubt = 0.4 if kind == "Unknown" else 0
            crop.answers[heads.UNKNOWN] = doubt + 0.6 * (1 - marked_share)
        elif well_marked and kind != "Unknown":
            crop.answers[heads.UNKNOWN] = 0
        return crop

    def _alter_heart(self, crop: Crop, chances: Kind) -> None:
        """Now and then add an extra sound or a murmur, or give a real murmur another shape."""
        rng, phase = self.rng, cycle_phase(crop.states)
        if rng.random() < chances.extra_sound:
            add_extra_sound(crop.power, phase, rng.choice(WITHOUT_A_MURMUR), rng)
        if rng.random() < chances.added_murmur:
            burying = rng.random() < self.recipe.buried
            added = add_murmur(crop.power, phase, self._texture(len(phase)), rng, burying=burying)
            crop.answers = known_answers(
                murmur=True, systolic=added.systolic, diastolic=added.diastolic, part=added.part
            )
            crop.sounding = np.minimum(2 * added.sounding, 1)
        elif crop.answers[heads.PART][-1] == 1 and rng.random() < _RESHAPED:
            shape_as_diamond(crop.power, phase, rng)
            crop.answers[heads.PART] = known_answers(part="mid")[heads.PART]

    def _intrude(self, crop: Crop) -> None:
        """Add a voice or another sound of the room, throughout or for a part of the crop."""
        rng, frames = self.rng, len(crop.power)
        group = VOICE if rng.random() < 0.62 else NOISE
        added = devices.interference(crop.power, self._intruders.draw(group, frames), rng)
        if rng.random() < 0.3:
            first, length = rng.integers(frames), rng.integers(10, 10 + frames // 2)
            during = np.abs(np.arange(frames) - first) < length / 2
            added = added * during[:, None] * 10 ** rng.uniform(0, 1.7)
        bands = crop.power.shape[1]
        # The bands from 80 Hz up, where murmurs and voices sound.
        share = (added / (added + crop.power + 1e-12))[:, bands // 5 :].mean(axis=1)
        if group == VOICE:
            crop.voice = np.where(share > 0.1, np.minimum(3 * share, 1), crop.voice)
        beat = np.sort(crop.power.sum(axis=1))[int(0.95 * frames)]
        crop.drowned[(share > 0.7) & (added.sum(axis=1) > 0.5 * beat)] = 1
        crop.power = crop.power + added
        crop.answers[heads.UNKNOWN] = UNTAUGHT

    def _interrupt(self, crop: Crop) -> None:
        """Now and then the chest piece is lifted, or moved to another site."""
        rng, frames = self.rng, len(crop.power)
        if rng.random() < self.recipe.gaps:
            other, gain = self._no_heart(frames), 10 ** rng.uniform(-4, 1)
            crop.answers[heads.HEART] = UNTAUGHT
        elif self.recipe.other_site and rng.random() < _MOVED:
            kind = self.recipe.other_site
            source = self._sources[kind][rng.integers(len(self._sources[kind]))]
            power, states = self._crop(source, frames, unaltered=False)
            unknown = np.full(frames, UNTAUGHT)
            other = Crop(power + 1e-12, source.answers, states, np.zeros(frames), unknown, unknown)
            gain = 10 ** rng.uniform(-1, 1)
        else:
            return
        length = rng.integers(frames // 5, frames * 3 // 5)
        first = np.clip(rng.integers(-length, frames), 0, frames - length)
        crop.splice(slice(first, first + length), other, gain)

    def _crop(self, source: Source, frames: int, unaltered: bool) -> tuple[np.ndarray, np.ndarray]:
        """Power and states, at another speed and rhythm unless ``unaltered``."""
        rng = self.rng
        slowing = 0 if unaltered else rng.integers(len(source.takes))
        take = source.takes[slowing]
        total = len(take.power)
        chances = self.recipe.kinds[source.kind]
        anywhere = chances.anywhere * (2 if unaltered else 1)
        if rng.random() < anywhere or len(take.marked) == 0:
            first = rng.integers(max(total - frames, 1))
        else:
            first = take.marked[rng.integers(max(len(take.marked) - frames, 1))]
        steps = max(min(int(first), total - frames), 0) + np.arange(3 * frames)
        # Past its end a recording plays backwards, which teaches no states.
        states = np.where(steps < total, take.states[np.minimum(steps, total - 1)], NONE)
        power, positions = take.power[to_and_fro(steps, total)], np.arange(frames)
        if not unaltered and chances.premature and rng.random() < chances.premature:
            stretch, gain = premature_beats(states, rng)
            background = np.minimum(power, np.sort(power, axis=0)[len(power) // 3])
            power = background + (power - background) * gain[:, None]
            paces = adult_paces(source.state_seconds, rng)
            positions = np.resize(retime(states, paces, rng, frames, stretch), frames)
        elif not unaltered and source.kind != SYNTHETIC:
            paces = self.recipe.paces(source.state_seconds, rng)
            positions = np.resize(retime(states, paces, rng, frames), frames)
        power = resize_rows(power, positions)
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
        if rng.random() < 0.15:
            power = devices.add_breathing(power, self._texture(frames), rng)
        return power

    def _synthetic_source(self) -> Source:
        samples, marks = synthetic_heart(_SYNTHETIC_SECONDS, self.rng)
        take = Take.of(self.recipe.band_power(samples, RATE), marks)
        return Source(SYNTHETIC, [take], marks, known_answers(murmur=False))

    def _texture(self, frames: int) -> np.ndarray:
        first = self.rng.integers(len(self._white) - frames)
        return self._white[first : first + frames]


def _annotated_sounding(answers: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Where a real murmur sounds, as far as its annotation tells."""
    if answers[heads.MURMUR] == 0:
        return np.zeros(len(states))
    if answers[heads.MURMUR] == UNTAUGHT or answers[heads.DIASTOLIC]:
        return np.full(len(states), float(UNTAUGHT))
    return np.where(states == UNTAUGHT, float(UNTAUGHT), states == SYSTOLE)
