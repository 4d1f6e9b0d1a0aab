"""The pipeline that makes the rhythm's network, on SYNTHETIC beat times."""

import numpy as np
import pandas as pd
import pytest

from heart_kedro.errors import HeartKedroError
from heart_kedro.ready.training.rhythm_stretches import cut_stretches
from tests.helpers import run_nodes, settings


def patient(number):
    rng, kind = np.random.default_rng(number), number % 3
    intervals, types = rng.uniform(0.6, 1) * rng.lognormal(0, 0.3 if kind == 2 else 0.01, 200), "N"
    if kind == 1:
        intervals, types = intervals * np.tile([1, 0.65, 1.35, 1], 50), [*"NVNN"] * 50
    return pd.DataFrame(
        {
            "case_id": number,
            "time_second": np.cumsum(intervals.clip(0.3, 1.9)),
            "beat_type": types,
            "rhythm_label": ["N", "SR-mPVC-BT", "AFIB/AFL"][kind],
            "bad_signal_quality": False,
        }
    )


def run(folder, beats):
    options = {"beats": beats and str(beats), "examples": 3000, "holdout": 0.4}
    parameters = settings(folder, folder, experiment="rhythm_training", rhythm=options)
    return run_nodes(parameters, "rhythm_scores")


def test_the_network_learns_and_never_hears_the_scored_patients(tmp_path):
    pd.concat(map(patient, range(24))).to_csv(tmp_path / "beats.csv")
    data = run(tmp_path, tmp_path / "beats.csv")
    assert (data["rhythm_scores"].query("rhythm == answer").share > 0.8).sum() == 3
    beats = data["labelled_beats"]
    beats.loc[beats.role == "test", "time_second"] *= 1.3
    beats.drop(columns="role").to_csv(tmp_path / "changed.csv")
    assert run(tmp_path, tmp_path / "changed.csv")["rhythm_network"] == data["rhythm_network"]


def test_a_stretch_with_a_gap_or_a_bad_signal_is_left_out():
    beats = patient(0)
    whole = len([*cut_stretches(beats, 20)])
    beats.loc[5, "bad_signal_quality"] = True
    assert len([*cut_stretches(beats[~beats.time_second.between(45, 48)], 20)]) == whole - 2


def test_bad_input_names_the_remedy(tmp_path):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    patient(0).to_csv(tmp_path / "one.csv")
    for file, message in (
        (None, "rhythm.beats=FILE"),
        ("other.csv", "case_id"),
        ("one.csv", "more"),
    ):
        with pytest.raises(HeartKedroError, match=message):
            run(tmp_path, file and tmp_path / file)
