"""The sounds that are no heart's, for crops to be made of or disturbed by."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heart_kedro.audio.decoding import decode, resample
from heart_kedro.audio.spectra import moving_mean
from heart_kedro.corpora.files import Folder
from heart_kedro.errors import AudioError, CorpusError
from heart_kedro.simulation.noises import RATE, coloured_noise, is_speech, not_a_heart
from heart_kedro.simulation.other_signals import breathing, ecg, fetal_doppler
from heart_kedro.simulation.rhythm import to_and_fro

Generator = np.random.Generator
VOICE, NOISE, BODY = "voice", "noise", "body"
_SECONDS, _COPIES = 7, 6
# A noise whose loud moments have this many times its usual power comes in beats, as a heart does.
_BEATING = 5


class RoomSounds(NamedTuple):
    """Recordings at 2 kHz of voices, and of other everyday sounds. Either may be empty."""

    voices: Sequence[np.ndarray] = ()
    noises: Sequence[np.ndarray] = ()

    @classmethod
    def load(cls, voices: Sequence[str], noises: Sequence[str]) -> "RoomSounds":
        return cls(_load(voices), _load(noises))

    def split_noises(self, fold: int, folds: int) -> tuple["RoomSounds", Sequence[np.ndarray]]:
        """The sounds without one fold of the noises, and that fold.

        Folds follow the order of the names, in which clips of one source usually stand together.
        """
        first, last = (len(self.noises) * each // folds for each in (fold, fold + 1))
        others = [*self.noises[:first], *self.noises[last:]]
        return self._replace(noises=others), self.noises[first:last]


class Intruders:
    """Band power of synthetic sounds, ``count`` of each group, and of any ``recorded`` ones."""

    def __init__(
        self,
        recorded: RoomSounds,
        count: int,
        band_power: Callable[[np.ndarray, int], np.ndarray],
        rng: Generator,
    ) -> None:
        self.rng, length = rng, _SECONDS * RATE
        sounds: dict[str, list[np.ndarray]] = {VOICE: [], NOISE: [], BODY: []}
        # A Doppler is the hardest to tell from a loud murmur, so it comes twice as often.
        signals = [ecg, fetal_doppler, breathing, fetal_doppler]
        for kind in range(count):
            sounds[VOICE if is_speech(kind) else NOISE].append(not_a_heart(kind, length, rng))
            sounds[BODY].append(signals[kind % len(signals)](length, rng))
        for group, clips in ((VOICE, recorded.voices), (NOISE, recorded.noises)):
            sounds[group] += [_elsewhere(clip, rng) for clip in clips for _ in range(_COPIES)]
        self._powers = {
            group: [band_power(each.astype(np.float32), RATE) for each in clips]
            for group, clips in sounds.items()
        }
        # Steady noise is soon learned, so ticks, barks and crackles come three times as often.
        self._powers[NOISE] += 2 * [*filter(_comes_in_beats, self._powers[NOISE])]

    def draw(self, group: str, frames: int) -> np.ndarray:
        powers = self._powers[group]
        power = powers[self.rng.integers(len(powers))]
        first = self.rng.integers(max(len(power) - frames, 1))
        return power[to_and_fro(first + np.arange(frames), len(power))]


def _comes_in_beats(power: np.ndarray) -> bool:
    usual, loud = np.quantile(power.sum(axis=1), [0.4, 0.95])
    return bool(loud > _BEATING * usual)


def _elsewhere(clip: np.ndarray, rng: Generator) -> np.ndarray:
    """At another pitch and pace, and often with the echo and the rumble of a room."""
    sound = resample(clip, RATE * np.exp(rng.uniform(-0.45, 0.4)), RATE)
    if rng.random() < 0.5:
        time = np.arange(RATE // 3) / RATE
        echo = rng.standard_normal(len(time)) * np.exp(-time / rng.uniform(0.02, 0.09))
        echo[0] += np.linalg.norm(echo) * rng.uniform(0.5, 3)
        sound = np.convolve(sound, echo)[: len(sound)]
    if rng.random() < 0.6:
        # A close speaker's breath thumps on the microphone, in the bands of the heart itself.
        rumble = coloured_noise(len(sound), rng.uniform(50, 150), 3, rng)
        thumps = np.sqrt(moving_mean(sound**2, RATE // 20).clip(0)) * 10 ** rng.uniform(-1.3, -0.2)
        sound = sound + rumble * (thumps + sound.std() * 10 ** rng.uniform(-2.5, -1))
    return sound


def _load(folders: Sequence[str]) -> list[np.ndarray]:
    clips = []
    for file in (file for each in folders for file in Folder(Path(each).expanduser()).audio):
        try:
            sound = decode(file, rate=RATE, allow_silence=True)
        except AudioError as error:
            raise CorpusError(f"{file}: {error.reason}. Remove it from its folder.") from error
        if not sound.silent:
            clips.append(sound.samples)
    return clips
