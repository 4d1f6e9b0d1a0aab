"""The report's tables of what a run used: segments by class, and time and memory."""

import json

import numpy as np
import pandas as pd

from heart_kedro.corpora.classes import labels_in_order
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.sampling.plan import segments_for


def class_counts(
    recordings: pd.DataFrame, quality: pd.DataFrame, segments: pd.DataFrame, plan: pd.DataFrame
) -> pd.DataFrame:
    usable = recordings[recordings.status == "ok"]
    labels = segments.recording_id.map(usable.set_index("recording_id").label).set_axis(
        segments.segment_id
    )
    counts = {
        "Patients": usable.groupby("label").patient_id.nunique(),
        "Recordings": usable.label.value_counts(),
        "After cleaning": quality.label[quality.status == "ok"].value_counts(),
        "Segments": labels[segments_for("none", segments).segment_id].value_counts(),
    }
    first = plan[
        (plan.protocol == plan.protocol.iloc[0]) & (plan.fold == 0) & (plan.role == "train")
    ]
    for method, rows in first.groupby("balancing", sort=False):
        counts[f"Trained on: {method}"] = rows.segment_id.map(labels).value_counts()
    table = pd.DataFrame(counts).fillna(0).astype(int)
    return table.loc[labels_in_order(usable)].rename_axis("Class").reset_index()


def costs(fits: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for model, part in fits[fits.protocol != FINAL].groupby("model", sort=False):
        epochs = [
            seconds
            for history in part.history
            for seconds in json.loads(history).get("seconds", [])
        ]
        rows.append(
            {
                "Model": model,
                "Starts from": part.start.dropna().iloc[0]
                if part.start.notna().any()
                else "scratch",
                "Parameters": f"{part.parameters.max():,.0f}"
                if part.parameters.notna().any()
                else "",
                "Seconds a fit": f"{part.seconds.mean():.1f}",
                "Seconds an epoch": f"{np.median(epochs):.2f}" if epochs else "",
                "Process memory (MB)": f"{part.memory_mb.max():,.0f}",
                "Device": "+".join(sorted(set(part.device))),
                "Fits that hit the iteration limit": int((part.converged == False).sum()),  # noqa: E712
            }
        )
        if "gpu_memory_mb" in part and part.gpu_memory_mb.notna().any():
            rows[-1]["Peak GPU memory (MB)"] = f"{part.gpu_memory_mb.max():,.0f}"
    return pd.DataFrame(rows).fillna("")


def chosen_options(fits: pd.DataFrame) -> pd.DataFrame:
    """What each fit's search chose."""
    searched = fits[fits.chosen.notna()] if "chosen" in fits else fits[:0]
    rows = [
        (
            "all the data" if row.protocol == FINAL else row.protocol,
            row.model,
            row.balancing,
            "" if row.protocol == FINAL else row.fold,
            ", ".join(f"{name}={value}" for name, value in json.loads(row.chosen).items()),
        )
        for row in searched.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Protocol", "Model", "Balancing", "Fold", "Chosen"])
