"""How a device that follows an export's specification does, from raw audio, beside ``predict``."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pandas as pd

from heart_kedro.audio.recording import Recording
from heart_kedro.corpora.inputs import as_recordings
from heart_kedro.errors import CorpusError
from heart_kedro.prediction import Answer, Predictor
from heart_kedro.runtime.litert import load_litert

LiteRT = Callable[[np.ndarray], np.ndarray]
_CLOSE = 0.02


class Exportable(Protocol):
    """What of a bundle can run on a device."""

    # What its outputs are: logit or probability.
    unit: str

    def litert(self, *, quantise: bool) -> bytes: ...

    def specification(self) -> dict[str, Any]:
        """At least ``input`` and ``output``."""

    def stored_accuracy(self, *, quantise: bool) -> dict[str, Any] | None:
        """What ``measure_export`` gave in training, if the bundle holds that."""

    def compare(self, recording: Recording, answer: Answer, litert: LiteRT) -> np.ndarray:
        """Two rows: the output before conversion, and that on a device."""

    def choose(self, outputs: np.ndarray) -> np.ndarray:
        """Each row's class, as an index."""


def measure_export(
    content: bytes, network: Exportable, predictor: Predictor, recordings: pd.DataFrame
) -> dict[str, Any]:
    """Accuracy of the whole bundle, of its network alone, and of that network once converted.

    It is over the recordings that ``predict`` answers, since refusing is left to the device.
    """
    litert, classes = load_litert(content), predictor.bundle.classes
    labelled, rows = recordings[recordings.label.isin(classes)], []
    for label, recording in zip(labelled.label, as_recordings(labelled), strict=True):
        if (answer := predictor.answer(recording)).label:
            outputs = network.compare(predictor.as_read(recording), answer, litert)
            chosen = [classes[each] for each in network.choose(outputs)]
            rows.append(
                (label, answer.label, *chosen, np.ptp(outputs, axis=0).max(), not answer.remarks)
            )
    if not rows:
        raise CorpusError(
            f"No recording that the model answers has one of the classes {', '.join(classes)}. "
            "Give a labelled folder with --on."
        )
    answerers = ["bundle", "network", "litert"]
    table = pd.DataFrame(rows, columns=["truth", *answerers, "change", "is_plain"])
    right = table[answerers].eq(table.truth, axis=0)
    figures = {
        "recordings": len(table),
        "refused": len(labelled) - len(table),
        **right.mean().round(4).to_dict(),
        "loss": round(float(right.network.mean() - right.litert.mean()), 4),
        "balanced": right.groupby(table.truth).mean().mean().round(4).to_dict(),
        "same_answer": round(float((table.bundle == table.litert).mean()), 4),
        f"largest_{network.unit}_change": round(float(table.change.max()), 4),
    }
    if network.unit == "probability" and len(plain := table.change[table.is_plain]):
        close = round(float((plain <= _CLOSE).mean()), 4)
        figures["with_no_remark"] = {"recordings": len(plain), f"within_{_CLOSE}": close}
    return figures
