"""The command that measures beats."""

from pathlib import Path
from typing import Any

import click

from heart_kedro.cli.common import (
    PATH,
    Command,
    by_option,
    channel_option,
    corpus_options,
    overwrite_option,
    print_data,
    sample_rate_option,
    say_who_stands_alone,
    sheet_options,
)
from heart_kedro.text import NOTICE, table_csv
from heart_kedro.text.terminal import say


@click.command(cls=Command)
@click.argument("paths", nargs=-1, required=True, type=PATH)
@sheet_options
@by_option
@click.option("--beats", type=PATH, help="Also write this CSV file, with a row for each beat.")
@channel_option
@sample_rate_option
@overwrite_option
def measure(
    paths: tuple[Path, ...], by: str, beats: Path | None, overwrite: bool, **reading: Any
) -> None:
    """Print the heart rate, the beats' times and levels, the rhythm and extra sounds as CSV."""
    from heart_kedro.corpora.inputs import as_recordings, list_inputs
    from heart_kedro.examination import beat_table, measure_all, measurement_table
    from heart_kedro.parameters import ComputeParameters
    from heart_kedro.storage.outputs import check_outputs, holding
    from heart_kedro.storage.store import write_whole

    options = corpus_options(None, **reading)
    if beats:
        is_own = holding(table_csv(beat_table([], [])))
        given: list[str | Path | None] = [*paths, *options.inputs]
        check_outputs({beats: is_own}, inputs=given, overwrite=overwrite, option="--beats")
    say(NOTICE)
    inputs = list_inputs(paths, options)
    say_who_stands_alone(inputs, by)
    recordings = as_recordings(inputs)
    measured = measure_all(recordings, options, ComputeParameters())
    table = measurement_table(recordings, measured, by=by)
    if beats:
        rows = beat_table(recordings, measured)
        # Six digits would lose the milliseconds of a long recording.
        times = {name: rows[name].map("{:.3f}".format, na_action="ignore") for name in ("s1", "s2")}
        write_whole(str(beats), table_csv(rows.assign(**times)))
    print_data(table)
    if refused := (table.status != "ok").sum():
        say(f"{refused} of {len(table)} could not be measured. The reason column says why.")
