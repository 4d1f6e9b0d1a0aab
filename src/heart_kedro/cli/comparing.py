"""The command that tests whether runs differ."""

from pathlib import Path

import click

from heart_kedro.cli.common import Command, data_dir_option, print_data
from heart_kedro.errors import ParameterError
from heart_kedro.storage.project import in_project
from heart_kedro.text.terminal import say


@click.command(cls=Command)
@click.argument("runs", nargs=-1, required=True)
@data_dir_option
def compare(runs: tuple[str, ...], data_dir: str) -> None:
    """Test whether runs differ on unseen patients.

    Each of RUNS is an experiment's name, for its latest run, or a predictions.parquet file.
    """
    import io

    import pandas as pd

    from heart_kedro.evaluation.metrics import has_heard
    from heart_kedro.evaluation.number_metrics import are_numbers
    from heart_kedro.evaluation.paired import compare_configurations, unseen_rows
    from heart_kedro.storage.store import read_whole
    from heart_kedro.storage.versions import latest

    tables: dict[str, dict[str, pd.DataFrame]] = {}
    for name in runs:
        url = (
            name
            if Path(name).is_file()
            else latest(in_project(data_dir), "07_model_output", name, "predictions.parquet")
        )
        try:
            rows = pd.read_parquet(io.BytesIO(read_whole(url)))
            rows = rows.assign(configuration=f"{name}: " + rows.model + " / " + rows.balancing)
            for model in rows.model[has_heard(rows)].unique():
                say(f"{name}: {model} is left out, because it has heard its test recordings.")
            tables[name] = {
                level: unseen_rows(rows, rows.target[0], level)
                for level in ("recording", "patient")
            }
        except (ValueError, AttributeError) as error:
            raise ParameterError(
                f"{url} is not a predictions.parquet file. Give one, or an experiment's name."
            ) from error
    heard = [
        set(zip(each["recording"].recording_id, each["recording"].label, strict=True))
        for each in tables.values()
    ]
    shared = set.intersection(*heard)
    if not shared:
        raise ParameterError(
            "These runs share no recording with the same label under the patient "
            "protocol. Run them on one corpus."
        )
    if left_out := {name for each in heard for name, _ in each - shared}:
        if len({label for _, label in shared}) < 2:
            raise ParameterError(
                "These runs share recordings of one class only, so they learned different tasks. "
                "Compare runs with the same target and classes."
            )
        say(f"{len(left_out)} recordings are left out: a run lacks them, or labels them otherwise.")
    # Patients' answers are comparable if they rest on the same recordings, and none is missing.
    by_patient = all(each == shared for each in heard) and all(
        each["patient"].patient_id.nunique() >= each["recording"].patient_id.nunique()
        for each in tables.values()
    )
    level = "patient" if by_patient else "recording"
    every = pd.concat([each[level] for each in tables.values()], ignore_index=True)
    if not by_patient:
        every = every[
            [each in shared for each in zip(every.recording_id, every.label, strict=True)]
        ]
    score = "mean absolute error" if are_numbers(every) else "balanced accuracy"
    say(f"Differences in {score} per {level}, on unseen patients.")
    print_data(compare_configurations(every))
