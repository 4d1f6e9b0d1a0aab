"""From a bundle and a recording to an answer, and one answer for a patient."""

from heart_kedro.prediction._answer import CURED_BY_RECORDING_AGAIN, Answer
from heart_kedro.prediction._device_description import describe
from heart_kedro.prediction._familiarity import PROFILE_FILE, TrainingProfile
from heart_kedro.prediction._front_end import FrontEnd
from heart_kedro.prediction._predictor import Predictor

__all__ = [
    "CURED_BY_RECORDING_AGAIN",
    "PROFILE_FILE",
    "Answer",
    "FrontEnd",
    "Predictor",
    "TrainingProfile",
    "describe",
]
