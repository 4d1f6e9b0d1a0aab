"""The command that tests whether runs differ."""

from pathlib import Path

import click

from heart_kedro.cli.common import Command, data_dir_option, print_csv
from heart_kedro.errors import ParameterError
from heart_kedro.storage.project import in_project


@click.command(cls=Command)
@click.argument("runs", nargs=-1, required=True)
@data_dir_option
def compare(runs: tuple[str, ...], data_dir: str) -> None:
    """Test whether runs differ on unseen patients.

    Each of RUNS is an experiment's name, for its latest run, or a predictions.parquet file.
    """
    import io

    import pandas as pd

    from heart_kedro.evaluation.paired import compare_configurations, unseen_recordings
    from heart_kedro.storage.store import read_whole
    from heart_kedro.storage.versions import latest

    tables = []
    for name in runs:
        url = (
            name
            if Path(name).is_file()
            else latest(in_project(data_dir), "07_model_output", name, "predictions.parquet")
        )
        try:
            rows = pd.read_parquet(io.BytesIO(read_whole(url)))
            rows = unseen_recordings(rows, rows.target[0])
        except (ValueError, AttributeError) as error:
            raise ParameterError(
                f"{url} is not a predictions.parquet file. Give one, or an experiment's name."
            ) from error
        tables.append(rows.assign(configuration=f"{name}: " + rows.model + " / " + rows.balancing))
    shared = set.intersection(
        *(set(zip(rows.recording_id, rows.label, strict=True)) for rows in tables)
    )
    if not shared:
        raise ParameterError(
            "These runs share no recording with the same label under the patient "
            "protocol. Run them on one corpus."
        )
    every = pd.concat(tables, ignore_index=True)
    print_csv(compare_configurations(every[every.recording_id.isin({name for name, _ in shared})]))
