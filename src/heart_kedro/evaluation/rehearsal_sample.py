"""The few recordings that a rehearsal runs on."""

import pandas as pd

from heart_kedro.storage.store import digest

_IN_ALL, _IN_EACH_CLASS = 24, 6


def rehearsal_sample(recordings: pd.DataFrame) -> pd.DataFrame:
    """Of every class, from as many patients and sources as there are."""
    usable = recordings[recordings.status == "ok"]
    rows = usable.sort_values("recording_id", key=lambda names: names.map(digest))
    rows = rows.assign(of_patient=rows.groupby(["label", "group"]).cumcount())
    rows["of_source"] = rows.groupby(["label", "of_patient", "source", "device"]).cumcount()
    rows = rows.sort_values(["of_patient", "of_source"], kind="stable")
    count = max(_IN_EACH_CLASS, _IN_ALL // usable.label.nunique())
    return usable[usable.index.isin(rows.groupby("label").head(count).index)].reset_index(drop=True)
