"""Probabilities, thresholds and the simulated range, from patients whom a network had not heard."""

from dataclasses import replace

import numpy as np
import pandas as pd

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.evaluation.calibration import fit_logistic
from heart_kedro.evaluation.decisions import log_odds
from heart_kedro.ready.murmur.decision import (
    Calibration,
    brevity,
    part_of_systole,
    pool_patient,
    short_clip_margin,
)
from heart_kedro.ready.murmur.training_range import TrainingRange, band_limits
from heart_kedro.ready.training.crops import SYNTHETIC, UNTAUGHT, CropMaker
from heart_kedro.ready.training.held_out import (
    LOGITS,
    TOO_QUIET,
    VOICE,
    VOICE_IN_A_FRAME,
    VOICED_SHARE,
)
from heart_kedro.runtime import heads
from heart_kedro.segmentation import DIASTOLE, S1
from heart_kedro.simulation.threshold_devices import AS_RECORDED, CONDITIONS

_RANGE_CROPS, _RANGE_TAIL = 4_000, 0.001
_REVERSED, _MOST_REFUSED = 0.03, 0.35
# Below the threshold and above it. A voice and rounding both sound like a murmur.
_LEAST_MARGINS = {VOICE: (0.1, 0.8), TOO_QUIET: (0.4, 1.0)}
_PARTS_NAMED, _EARLY_LEAD = 0.55, 3.0
# A few seconds of crackling or barking can pass for beats, but seldom for regular ones.
_HEART_CAUTION, _REGULARITY_WEIGHT, _DOUBTFUL_HEART, _PLAIN_MURMUR = 6.0, 10.0, 1.6, 1.0
_FREE_OF_MURMUR, _FALSELY_DISAGREEING, _LEAST_PART_LEAD = 0.7, 0.01, 2.5


def calibrate(held_out: pd.DataFrame, *, specificity: float, refused: float) -> Calibration:
    """From ``held_out.hold_out``'s rows: first under all of its devices at once, then its rooms.

    ``specificity`` is the share of patients without a murmur who stay under the threshold, and
    ``refused`` the share of the recordings that the annotator could judge which is turned away.
    """
    hearts = held_out[held_out.condition.isin(CONDITIONS)]
    healthy = hearts[hearts.label == "Absent"]
    heart_threshold = float(hearts.heart[hearts.label != "Unknown"].quantile(refused))
    caution, bonus = _caution(healthy, specificity), _diastolic_bonus(healthy, specificity)
    visits = pool_visits(_with_bonus(hearts, bonus), heart_threshold, caution).dropna()
    present = (visits.label == "Present").to_numpy()
    # The annotator's Unknown is about the sound as it was recorded.
    others = visits[~present & (visits.condition == AS_RECORDED)]
    murmurs = visits[present]
    slope, intercept = fit_logistic(murmurs.loud, murmurs.graded_loud)
    threshold = float(visits.murmur[visits.label == "Absent"].quantile(specificity))
    recorded = murmurs[murmurs.condition == AS_RECORDED]
    early_threshold = threshold + _EARLY_LEAD
    calibration = Calibration(
        present=fit_logistic(visits.murmur, present),
        unknown=fit_logistic(others.unknown, others.label == "Unknown"),
        prevalence=float(present.mean()),
        murmur_threshold=threshold,
        heart_threshold=heart_threshold,
        loud_threshold=(log_odds(murmurs.graded_loud.mean()) - intercept) / slope,
        caution=caution,
        diastolic_bonus=bonus,
        sure_of_part=_sure_of_part(recorded[recorded.murmur > threshold], early_threshold),
        early_threshold=early_threshold,
    )
    if "fault" not in held_out:  # The logits that an earlier release stored.
        return calibration
    calibration = replace(
        calibration,
        heart_caution=_HEART_CAUTION,
        regularity_weight=_REGULARITY_WEIGHT,
        doubtful_heart=_DOUBTFUL_HEART,
        refuses_doubtful_voice=True,
        plain_murmur=_PLAIN_MURMUR,
        counts_systoles=True,
        voice_in_a_frame=VOICE_IN_A_FRAME,
        voiced_share=VOICED_SHARE,
        part_thresholds=_part_thresholds(healthy, threshold),
    )
    judged = _evidence(hearts[hearts.label != "Unknown"], calibration)[:, heads.HEART]
    calibration = replace(calibration, heart_threshold=float(np.quantile(judged, refused)))
    margins = {fault: _margins(held_out, fault, calibration) for fault in _LEAST_MARGINS}
    return replace(calibration, margins=margins)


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


def as_answered(rows: pd.DataFrame, calibration: Calibration) -> pd.DataFrame:
    """Each recording's murmur logit and ``refusal``, by the rules that ``predict`` applies."""
    answers = _evidence(rows, calibration)
    faults = rows.get("fault", [""] * len(rows))
    refusals = [calibration.refusal(*each) for each in zip(answers, faults, strict=True)]
    return rows.assign(murmur=answers[:, heads.MURMUR], refusal=refusals)


def right_when_clean(held_out: pd.DataFrame, calibration: Calibration) -> pd.Series:
    """For each row, whether its recording has a plain truth and is answered rightly as recorded."""
    clean = as_answered(held_out[held_out.condition == AS_RECORDED], calibration)
    clean = clean[(clean.audible | (clean.label == "Absent")) & (clean.refusal == "")]
    right = clean[(clean.murmur > calibration.murmur_threshold) == clean.audible]
    return held_out.name.isin(right.name)


def _evidence(rows: pd.DataFrame, calibration: Calibration) -> np.ndarray:
    """The logits that an earlier release stored lack all but the seconds."""
    columns = ["seconds", "regularity", "highest_part", "lower_part"]
    seconds, regularity, highest, lower = rows.reindex(columns=columns).to_numpy(float).T
    return calibration.evidence(rows[LOGITS].to_numpy(), seconds, regularity, (highest, lower))


def _margins(held_out: pd.DataFrame, fault: str, calibration: Calibration) -> list[float]:
    """Wide enough that few answers are reversed, unless that would refuse too many."""
    rows = held_out[(held_out.condition == fault) & right_when_clean(held_out, calibration)]
    above = as_answered(rows, calibration).murmur - calibration.murmur_threshold
    murmurs, healthy = above[rows.audible.astype(bool)], above[~rows.audible.astype(bool)]
    needed = -murmurs.quantile(_REVERSED), healthy.quantile(1 - _REVERSED)
    affordable = -healthy.quantile(1 - _MOST_REFUSED), murmurs.quantile(_MOST_REFUSED)
    return np.fmax(np.minimum(needed, affordable), _LEAST_MARGINS[fault]).tolist()


def _part_thresholds(healthy: pd.DataFrame, murmur_threshold: float) -> list[float]:
    """So that the parts of few healthy recordings are said to disagree."""
    free = healthy.murmur.quantile(_FREE_OF_MURMUR)
    long = healthy.dropna(subset="highest_part")
    highest = (long.highest_part - short_clip_margin(long.seconds)).where(long.lower_part < free, 0)
    least = murmur_threshold + _LEAST_PART_LEAD
    return [float(free), float(np.fmax(highest.quantile(1 - _FALSELY_DISAGREEING), least))]


def _with_bonus(hearts: pd.DataFrame, bonus: float) -> pd.DataFrame:
    return hearts.assign(murmur=np.maximum(hearts.murmur, hearts.diastolic + bonus))


def _diastolic_bonus(healthy: pd.DataFrame, specificity: float) -> float:
    """So that a quarter of the false alarms may be diastolic."""
    diastolic = healthy.diastolic.quantile(1 - (1 - specificity) / 4)
    return max(float(healthy.murmur.quantile(specificity) - diastolic), 0)


def _sure_of_part(found: pd.DataFrame, early_threshold: float) -> float:
    """The certainty at which the part of systole is named for a little over half of the murmurs."""
    certainty = [part_of_systole(row, early_threshold)[1] for row in found[LOGITS].to_numpy(float)]
    return float(np.quantile(certainty, 1 - _PARTS_NAMED)) if len(found) else 1.0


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
