"""A new bundle for one lab's device, and how it is expected to score there."""

import json
import zipfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from heart_kedro.bundles import CARD, FITTED_ON, RECALIBRATIONS, Bundle, calibration_section
from heart_kedro.corpora.label_mapping import undecided
from heart_kedro.errors import CorpusError, ModelError, ParameterError
from heart_kedro.evaluation.calibration import LEAST_SLOPE
from heart_kedro.evaluation.decisions import Verdict
from heart_kedro.evaluation.protocols import patient_folds
from heart_kedro.evaluation.recalibration import Aim, Recalibration, fit_curve, patients_needed
from heart_kedro.validation._evaluation import LEVELS, LabelledAnswers, score_answers

_FOLDS, _FEWEST_OF_A_SIDE = 5, 5
_NEAR_CHANCE, _TIE = 0.6, 1e-6


class Calibrated(NamedTuple):
    """``scores`` has the columns of ``evaluate`` after ``stage``, which is before or after."""

    bundle: Bundle
    scores: pd.DataFrame
    warnings: list[str]


def choose_aim(sensitivity: float | None, specificity: float | None) -> Aim | None:
    if sensitivity is not None and specificity is not None:
        raise ParameterError("One threshold holds one rate. Give sensitivity or specificity.")
    aim = Aim("sensitivity", sensitivity) if sensitivity is not None else None
    aim = Aim("specificity", specificity) if specificity is not None else aim
    if aim and not 0 < aim.value < 1:
        raise ParameterError(
            f"{aim.rate} must lie strictly between 0 and 1, got {aim.value:g}. For 95%, give 0.95."
        )
    return aim


def is_calibrated_bundle(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return RECALIBRATIONS in archive.namelist()
    except zipfile.BadZipFile:
        return False


def require_healthy_class(bundle: Bundle) -> str:
    if not bundle.healthy:
        raise ModelError(
            "A threshold divides the healthy from the ill, and this model has no healthy class. "
            "Name it with classes.normal, and train again."
        )
    return bundle.healthy


def calibrate_bundle(labelled: LabelledAnswers, aim: Aim | None, *, corpus: str) -> Calibrated:
    """``corpus`` is the folder's name, for the card."""
    bundle, answers = labelled.bundle, labelled.answers
    healthy, neither = require_healthy_class(bundle), undecided(bundle.classes)
    ill = [name for name in bundle.classes if name not in (healthy, *neither)]
    # A lab that labelled every recording wants an answer for every recording.
    kept = [healthy, *ill, *(name for name in neither if (answers.label == name).any())]
    blank = Recalibration(bundle.classes, healthy, ill, kept, {})
    warnings = _check_enough(answers, blank, aim)
    fitted = _fit(blank, answers, aim)
    _require_both_answers(fitted, answers, aim)
    after = score_answers(_cross_validate(blank, answers, aim), bundle)
    scores = pd.concat({"before": labelled.scores, "after": after}, names=["stage"])
    scores = scores.reset_index("stage").reset_index(drop=True)
    warnings += _cautions(fitted, answers, aim)
    warnings += _near_chance(scores)
    if _gains_nothing(scores, aim):
        warnings.append("The old model does as well on these recordings, so you may keep it.")
    section = calibration_section(labelled.recordings, scores, aim, corpus, warnings)
    contents = sorted(bundle.fitted_on | set(labelled.recordings.content) - {""})
    files = {
        RECALIBRATIONS: json.dumps([*map(asdict, [*bundle.recalibrations, fitted])]).encode(),
        FITTED_ON: "\n".join(contents).encode(),
        CARD: (bundle.card + section).encode(),
    }
    synthetic = bool(bundle.manifest["synthetic"] or labelled.recordings.synthetic.any())
    manifest = bundle.manifest | {"synthetic": synthetic}
    return Calibrated(
        replace(bundle, manifest=manifest, files=bundle.files | files), scores, warnings
    )


def _require_both_answers(fitted: Recalibration, answers: pd.DataFrame, aim: Aim | None) -> None:
    """Tied scores, or a poor model, can leave no threshold that holds the aim and finds anyone."""
    for level, curve in fitted.curves.items():
        rows = _decided(answers, fitted, level)
        scores, is_healthy = (
            fitted.log_odds(_probabilities(rows, fitted)),
            (rows.label == fitted.healthy).to_numpy(),
        )
        ill, healthy = scores[~is_healthy], scores[is_healthy]
        if ill.max() > curve.threshold >= healthy.min():
            continue
        asked = f"For a {aim.rate} of {aim.value:g}, the" if aim else "The"
        finds_none = ill.max() <= curve.threshold
        threshold = ill.max() - _TIE if finds_none else healthy.min() + _TIE
        sensitivity, specificity = (ill > threshold).mean(), (healthy <= threshold).mean()
        fault = "find none of the ill" if finds_none else "clear none of the healthy"
        nearest = (
            f"The nearest that can be reached per {level} is a specificity of {specificity:.2f} "
            f"with a sensitivity of {sensitivity:.2f}. Ask for less, or train a model of your own."
            if min(sensitivity, specificity) > 0
            else "No threshold does better. Check --map, or train a model on these recordings."
        )
        raise CorpusError(
            f"{asked} model would {fault}, because its scores do not set them apart. {nearest}"
        )


def _near_chance(scores: pd.DataFrame) -> list[str]:
    rates = scores.query("stage == 'after' and metric in ('sensitivity', 'specificity')")
    means = rates.groupby("level", sort=False).value.mean()
    if not len(poor := means[means < _NEAR_CHANCE]):
        return []
    return [
        f"The new model is near chance: per {poor.index[0]}, the mean of its sensitivity and "
        f"specificity is {poor.iloc[0]:.2f}, and guessing gives 0.5. Do not rely on it."
    ]


def _gains_nothing(scores: pd.DataFrame, aim: Aim | None) -> bool:
    """Whether the model met the aim already, and the two rates together do not rise."""
    rates = scores.query("level == 'recording' and metric in ('sensitivity', 'specificity')")
    if rates.empty:
        return False
    before, after = (
        rates[rates.stage == stage].set_index("metric").value for stage in ("before", "after")
    )
    return bool((not aim or before[aim.rate] >= aim.value) and after.sum() <= before.sum() + 1e-9)


def _decided(answers: pd.DataFrame, blank: Recalibration, level: str) -> pd.DataFrame:
    """The rows to fit a level's curve on: the recordings', if few patients have one label."""
    rows = answers[answers.label.isin([blank.healthy, *blank.ill]) & (answers.status == "ok")]
    own = rows[rows.level == level]
    sides = own.group.groupby(own.label == blank.healthy).nunique()
    return own if len(sides) == 2 and sides.min() > 2 else rows[rows.level == "recording"]


def _probabilities(rows: pd.DataFrame, blank: Recalibration) -> np.ndarray:
    return rows[[f"p_{name}" for name in blank.classes]].to_numpy(float)


def _fit(blank: Recalibration, answers: pd.DataFrame, aim: Aim | None) -> Recalibration:
    curves = {}
    for level in LEVELS:
        rows = _decided(answers, blank, level)
        scores = blank.log_odds(_probabilities(rows, blank))
        curves[level] = fit_curve(scores, (rows.label != blank.healthy).to_numpy(), aim)
    return replace(blank, curves=curves)


def _cross_validate(blank: Recalibration, answers: pd.DataFrame, aim: Aim | None) -> pd.DataFrame:
    """Each row as answered by a calibration that was fitted without its patient."""
    sides = answers.assign(label=answers.label.mask(answers.label.isin(blank.ill), blank.ill[0]))
    folds, table = patient_folds(sides, _FOLDS, seed=0), answers.copy()
    classes = pd.Index(blank.classes)
    for fold in np.unique(folds):
        fitted = _fit(blank, answers[folds != fold], aim)
        for level, rows in answers[(folds == fold) & (answers.status == "ok")].groupby("level"):
            given = Verdict(
                [*classes], _probabilities(rows, blank), classes.get_indexer(rows.predicted)
            )
            verdict = fitted.apply(given, str(level))
            table.loc[rows.index, "p_" + classes] = verdict.probabilities
            table.loc[rows.index, "predicted"] = classes[verdict.chosen]
    return table


def _check_enough(answers: pd.DataFrame, blank: Recalibration, aim: Aim | None) -> list[str]:
    """Refuses where even the strictest threshold is expected to err twice as often as asked."""
    rows = _decided(answers, blank, "recording")
    is_healthy = rows.label == blank.healthy
    counts = {"healthy": rows.group[is_healthy].nunique(), "ill": rows.group[~is_healthy].nunique()}
    if aim:
        side, needed = "healthy" if aim.rate == "specificity" else "ill", patients_needed(aim.value)
        shortfall = (
            f"A {aim.rate} of {aim.value:g} needs about {max(needed, _FEWEST_OF_A_SIDE)} {side} "
            f"patients, and the model answers for {counts[side]}"
        )
        if 2 * (counts[side] + 1) <= needed or counts[side] < _FEWEST_OF_A_SIDE:
            raise CorpusError(f"{shortfall}: too few. Add patients, or ask for less.")
    if min(counts.values()) < _FEWEST_OF_A_SIDE:
        raise CorpusError(
            f"Calibration needs at least {_FEWEST_OF_A_SIDE} healthy and {_FEWEST_OF_A_SIDE} ill "
            f"patients, and the model answers for {counts['healthy']} and {counts['ill']}: too "
            "few. Add patients."
        )
    if aim and counts[side] < needed:
        return [f"{shortfall}. Expect about {counts[side] / (counts[side] + 1):.2f} per patient."]
    return []


def _cautions(fitted: Recalibration, answers: pd.DataFrame, aim: Aim | None) -> list[str]:
    refused = (answers.status[answers.level == "recording"] != "ok").sum()
    dropped = " or ".join(name for name in fitted.classes if name not in fitted.kept)
    cautions = {
        f"No label is {dropped}, so the new model never gives that answer.": dropped,
        f"{refused} recordings are refused at any threshold. The threshold is set on the others, "
        "and the scores count those as wrong.": refused and aim,
        "The model does no better than chance on these recordings, which no threshold can mend. "
        "Check --map, or train a model on them.": fitted.curves["recording"].slope <= LEAST_SLOPE,
    }
    return [message for message, applies in cautions.items() if applies]
