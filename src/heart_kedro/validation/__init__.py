"""A model on a lab's own recordings: evaluate, calibrate, and what ``check`` hears in them."""

from heart_kedro.validation._calibration import (
    Calibrated,
    calibrate_bundle,
    choose_aim,
    is_calibrated_bundle,
    require_healthy_class,
)
from heart_kedro.validation._evaluation import LabelledAnswers, answer_corpus, compared_classes
from heart_kedro.validation._survey import survey_rooms

__all__ = [
    "Calibrated",
    "LabelledAnswers",
    "answer_corpus",
    "calibrate_bundle",
    "choose_aim",
    "compared_classes",
    "is_calibrated_bundle",
    "require_healthy_class",
    "survey_rooms",
]
