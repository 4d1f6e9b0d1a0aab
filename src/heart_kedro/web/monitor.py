"""What the page shows while a person records: whether a heart is heard, and what is in its way."""

from functools import cache
from typing import NamedTuple

import numpy as np

from heart_kedro.audio.bands import RATE
from heart_kedro.audio.recording import Recording
from heart_kedro.bundles import shipped_bundle
from heart_kedro.prediction import Predictor
from heart_kedro.runtime.workers import one_thread

# A browser hands over floats, which hide the converter's steps. This is 100 steps of 16 bits.
_LEAST_PEAK, _MOST_CLIPPED = 100 / 2**15, 0.001


class Check(NamedTuple):
    name: str
    is_good: bool
    text: str


def check_take(content: bytes) -> list[Check]:
    """Of the last few seconds. The ready model judges them, whichever model gives the answers."""
    recording = Recording(content)
    sound = recording.sound(RATE, allow_silence=True)
    with one_thread():
        answer = _ready_model().answer(recording)
    codes = {each.code for each in answer.assessment.remarks} if answer.assessment else set()
    heard, level = answer.status not in ("no_heartbeat", "silent"), ""
    if "too_quiet" in codes or np.ptp(sound.samples) / 2 < _LEAST_PEAK:
        level = "The level is too low. Check the input, and turn its volume up."
    elif sound.clipped > _MOST_CLIPPED:
        level = "The level is too high. Turn the input's volume down."
    hum = "Mains hum is heard. It will be removed, but it is better to unplug the charger."
    return [
        _check(
            "heart",
            "A heart is heard.",
            "" if heard else "No heart is heard. Move the chest piece, and hold it still.",
        ),
        _check("level", "The level is good.", level),
        _check("hum", "No hum is heard.", hum if "hum" in codes else ""),
        _check(
            "voice",
            "No voice is heard.",
            "A voice is heard. Ask for quiet." if "voice" in codes else "",
        ),
    ]


@cache
def _ready_model() -> Predictor:
    return Predictor(shipped_bundle())


def _check(name: str, good: str, fault: str) -> Check:
    return Check(name, not fault, fault or good)
