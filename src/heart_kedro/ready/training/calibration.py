"""Probabilities, thresholds and the simulated range, from patients whom a network had not heard."""

import numpy as np
import pandas as pd

from heart_kedro.audio.segmentation.states import DIASTOLE, S1
from heart_kedro.ready.murmur import heads
from heart_kedro.ready.murmur.bands import FRAME_RATE
from heart_kedro.ready.murmur.decision import Calibration, brevity, pool_patient
from heart_kedro.ready.murmur.training_range import TrainingRange, band_limits
from heart_kedro.ready.training.crops import SYNTHETIC, UNTAUGHT, CropMaker
from heart_kedro.ready.training.held_out import LOGITS, NO_HEART
from heart_kedro.simulation.threshold_devices import AS_RECORDED

_RANGE_CROPS, _RANGE_TAIL = 4_000, 0.001


def calibrate(held_out: pd.DataFrame, *, specificity: float, refused: float) -> Calibration:
    """From ``held_out.hold_out``'s rows, under all of its devices at once.

    ``specificity`` is the share of patients without a murmur who stay under the threshold, and
    ``refused`` the share of the recordings that the annotator could judge which is turned away.
    """
    hearts = held_out[held_out.condition != NO_HEART]
    heart_threshold = float(hearts.heart[hearts.label != "Unknown"].quantile(refused))
    caution = _caution(hearts[hearts.label == "Absent"], specificity)
    visits = pool_visits(hearts, heart_threshold, caution).dropna()
    present = (visits.label == "Present").to_numpy()
    # The annotator's Unknown is about the sound as it was recorded.
    others = visits[~present & (visits.condition == AS_RECORDED)]
    murmurs = visits[present]
    slope, intercept = _logistic(murmurs[["loud"]], murmurs.graded_loud, weights="balanced")
    return Calibration(
        present=_logistic(visits[["murmur"]], present),
        unknown=_logistic(others[["unknown"]], others.label == "Unknown"),
        prevalence=float(present.mean()),
        murmur_threshold=float(visits.murmur[visits.label == "Absent"].quantile(specificity)),
        heart_threshold=heart_threshold,
        loud_threshold=-intercept / slope,
        caution=caution,
    )


def pool_visits(hearts: pd.DataFrame, heart_threshold: float, caution: float) -> pd.DataFrame:
    """A row for each visit and condition. Its logits are NaN if every recording was refused."""
    keys = ["condition", "visit"]
    hearts = hearts.assign(murmur=hearts.murmur - caution * brevity(hearts.seconds))
    pooled = {
        key: pool_patient(rows[LOGITS].to_numpy())
        for key, rows in hearts[hearts.heart >= heart_threshold].groupby(keys)
    }
    visits = hearts.groupby(keys)[["patient", "label", "part", "graded_loud"]].first()
    visits[LOGITS] = [pooled.get(key, np.full(heads.ANSWERS, np.nan)) for key in visits.index]
    return visits.reset_index()


def measure_range(crops: CropMaker) -> TrainingRange:
    """The extremes of a sample of training crops, but for the rarest."""
    limits, rates = [], []
    for kind in ("Absent", "Absent", "Present", SYNTHETIC) * (_RANGE_CROPS // 4):
        power, _, states, _ = crops.draw(kind, max(crops.recipe.lengths))
        limits.append(band_limits(power))
        beats = np.flatnonzero((states[1:] == S1) & (states[:-1] == DIASTOLE))
        if len(beats) > 2 and UNTAUGHT not in states[beats[0] : beats[-1]]:
            rates.append(60 * FRAME_RATE / np.median(np.diff(beats)))
    lows, highs = np.transpose(limits)
    return TrainingRange(
        shortest_seconds=min(crops.recipe.lengths) / FRAME_RATE,
        slowest_rate=round(np.quantile(rates, _RANGE_TAIL)),
        fastest_rate=round(np.quantile(rates, 1 - _RANGE_TAIL)),
        highest_low_hz=round(np.quantile(lows, 1 - _RANGE_TAIL)),
        lowest_high_hz=round(np.quantile(highs, _RANGE_TAIL)),
    )


def _caution(healthy: pd.DataFrame, specificity: float) -> float:
    """The slope that keeps false alarms as rare in short recordings as in long ones."""
    from sklearn.linear_model import QuantileRegressor

    fit = QuantileRegressor(quantile=specificity, alpha=0)
    fit.fit(brevity(healthy.seconds.to_numpy())[:, None], healthy.murmur)
    return max(float(fit.coef_[0]), 0)


def _logistic(
    columns: pd.DataFrame, truth: pd.Series | np.ndarray, weights: str | None = None
) -> list[float]:
    from sklearn.linear_model import LogisticRegression

    fit = LogisticRegression(class_weight=weights).fit(columns.to_numpy(float), truth)
    return [*fit.coef_[0].tolist(), float(fit.intercept_[0])]
