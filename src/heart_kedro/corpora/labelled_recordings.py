"""A Python caller's recordings and labels, as the table that a folder would give."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from heart_kedro.audio.recording import Recording
from heart_kedro.corpora.corpus import Corpus
from heart_kedro.corpora.covariates import covariate_values
from heart_kedro.corpora.inputs import Given, one_for_each
from heart_kedro.corpora.listing import TARGET_PREFIX, Entry
from heart_kedro.errors import ParameterError

_TARGET = "diagnosis"


def given_corpus(given: Given, labels: ArrayLike | None) -> Corpus:
    """Rows of ``load_corpus``'s table as they are, or any recordings with a label for each."""
    if isinstance(given, pd.DataFrame) and labels is None:
        if {"label", "group", "layout"} <= set(given):
            return Corpus(given.assign(label=_as_text("label", given.label, len(given))), [])
        labels = given.get("label")
    if labels is None:
        raise ParameterError("These recordings have no labels. Give one for each as labels.")
    return Corpus(tabulate_recordings(one_for_each(given), labels), [])


def tabulate_recordings(
    recordings: Sequence[Recording],
    labels: ArrayLike,
    patients: ArrayLike | None = None,
    covariates: Sequence[str] = (),
) -> pd.DataFrame:
    """With each ``recording`` in place of a path. ``patients`` replaces the recordings' own."""
    own = [each.patient for each in recordings]
    label = _as_text("labels", labels, len(recordings))
    patient = _as_text("groups", own if patients is None else patients, len(recordings))
    ids = pd.Series([each.id for each in recordings])
    table = pd.DataFrame(
        {
            "recording_id": ids.mask(ids.duplicated(keep=False), ids + "/" + ids.index.astype(str)),
            **dict.fromkeys(["patient_id", "visit_id", "group"], patient),
            "patient_known": [
                patients is not None or each.patient != each.id for each in recordings
            ],
            **dict.fromkeys(["label", TARGET_PREFIX + _TARGET], label),
            "status": np.where(label == "", "unlabelled", "ok"),
            "reason": np.where(label == "", "its label is empty", ""),
            "site": [each.site for each in recordings],
            **dict.fromkeys(["source", "device", "age", "sex", "annotation"], ""),
            **dict.fromkeys(["label_header", "layout", "credit"], ""),
            **{"target": _TARGET, "audible": True, "synthetic": False, "channel": 0},
            "recording": recordings,
        }
    )
    facts = [
        covariate_values(Entry(facts=dict(each.covariates)), covariates) for each in recordings
    ]
    return table.join(pd.DataFrame(facts))


def _as_text(name: str, values: ArrayLike, count: int) -> np.ndarray:
    cells = np.asarray(values, object)
    if cells.shape != (count,):
        raise ParameterError(
            f"{name} must have one value for each of the {count} recordings, got the shape "
            f"{cells.shape}."
        )
    if name == "groups" and pd.isna(cells).any():
        raise ParameterError("groups has missing values. Give every recording its patient.")
    return np.array(["" if pd.isna(each) else str(each) for each in cells])
