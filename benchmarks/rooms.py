"""The murmur model's answers to disturbed copies of recordings that it gets right when clean."""

import io
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.decoding import decode, resample
from heart_kedro.audio.recording import Recording
from heart_kedro.prediction import Predictor
from heart_kedro.simulation import threshold_rooms as rooms
from heart_kedro.simulation.other_signals import ecg

Disturbance = Callable[[np.ndarray], np.ndarray]
_FILE_RATE, _FULL_SCALE, _OF_EACH_ANSWER = 4_000, 2**15, 60


def score_rooms(
    predictor: Predictor, right: pd.DataFrame, voices: Sequence[np.ndarray]
) -> pd.DataFrame:
    """``right`` has each recording's ``path`` and its ``answer``, Absent or Present."""
    rng = np.random.default_rng(0)
    sample = right.sample(frac=1, random_state=0).groupby("answer").head(_OF_EACH_ANSWER)
    sounds = [decode(Path(path), rate=_FILE_RATE).samples for path in sample.path]
    rows = {}
    for name, disturb in _disturbances(voices, rng):
        files = [Recording(_wav(disturb(each))) for each in sounds]
        said = pd.Series([each.label for each in predictor.answer_all(files)], sample.index)
        answered = said.isin(["Absent", "Present"])
        rows[name] = {
            "recordings": len(said),
            "opposite": (answered & (said != sample.answer)).mean(),
            "unanswered": 1 - answered.mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def _disturbances(
    voices: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[tuple[str, Disturbance]]:
    def hum(samples: np.ndarray) -> np.ndarray:
        return _loud(rooms.mix(samples, rooms.mains_buzz(len(samples), rng, rate=_FILE_RATE), -5))

    def voice(samples: np.ndarray) -> np.ndarray:
        speech = resample(rooms.end_to_end(voices, len(samples), rng), RATE, _FILE_RATE)
        return _loud(rooms.mix(samples, speech[: len(samples)], -15))

    def beside_an_ecg(samples: np.ndarray) -> np.ndarray:
        lead = resample(ecg(len(samples), rng), RATE, _FILE_RATE)[: len(samples)]
        return np.column_stack(rng.permutation([_loud(samples) / 10, _loud(lead)]))

    yield "hum at -5 dB", hum
    yield "a louder ECG on either channel", beside_an_ecg
    yield "a peak of 40 counts", lambda samples: rooms.in_counts(samples, 40)
    if voices:
        yield "a voice at -15 dB", voice


def _loud(samples: np.ndarray) -> np.ndarray:
    return rooms.in_counts(samples, int(0.8 * _FULL_SCALE))


def _wav(counts: np.ndarray) -> bytes:
    file = io.BytesIO()
    soundfile.write(file, counts.round().astype(np.int16), _FILE_RATE, format="WAV")
    return file.getvalue()
