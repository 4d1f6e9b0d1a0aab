"""What the commands share: short errors and common options."""

import io
import math
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from heart_kedro.errors import HeartKedroError
from heart_kedro.runtime.installation import is_light, needs_more
from heart_kedro.storage.project import configured_data_dir
from heart_kedro.text import table_csv
from heart_kedro.text.terminal import print_table, say

if TYPE_CHECKING:
    from heart_kedro.parameters import CorpusParameters

PATH = click.Path(path_type=Path)
data_dir_option = click.option(
    "--data-dir",
    default=configured_data_dir,
    help="The data_dir of the runs, from the project's root. [default: that of conf, or data]",
)
channel_option = click.option(
    "--channel",
    type=click.IntRange(1),
    help="The channel to read, counted from 1. [default: the one with the clearest heart]",
)
sample_rate_option = click.option(
    "--sample-rate",
    type=click.IntRange(1),
    metavar="HZ",
    help="Samples a second, for files that do not state their rate, such as .npy.",
)
by_option = click.option(
    "--by", type=click.Choice(["recording", "patient"]), default="recording", show_default=True
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace a file in the way that this command did not write."
)
trust_option = click.option(
    "--trust",
    multiple=True,
    metavar="PACKAGE",
    expose_value=False,
    callback=lambda context, _, names: context.meta.update(trust=names),
    help="Let the bundle import this package or module, for your own estimator or feature.",
)


def trusted_code() -> tuple[str, ...]:
    """What ``trust_option`` was given."""
    return tuple(click.get_current_context().meta["trust"])


class Command(click.Command):
    """Ends on the product's own errors, even when Kedro has wrapped them, without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A terminal may lack a name's script.
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except Exception as error:
            message = _explain(error)
            if os.environ.get("HEART_KEDRO_DEBUG") or not message:
                raise
            say(f"Error: {message}")
            ctx.exit(1)


def _explain(error: BaseException) -> str:
    """The cause and the remedy, or nothing for an error that the user cannot put right."""
    if isinstance(error, BrokenPipeError):
        return ""
    causes = [error]
    while causes[-1].__cause__:
        causes.append(causes[-1].__cause__)
    for each in causes:
        if isinstance(each, ImportError) and is_light():
            return needs_more(each)
    known = (
        each for kind in (HeartKedroError, OSError) for each in causes if isinstance(each, kind)
    )
    return str(next(known, ""))


def sheet_options(command: Callable[..., None]) -> Callable[..., None]:
    options = (
        click.option(
            "--labels",
            type=PATH,
            multiple=True,
            help="A sheet that names the files or patients; FILE#TAB for one tab. Repeatable.",
        ),
        click.option(
            "--column",
            multiple=True,
            metavar="ROLE=NAME",
            help="Name a column, as in label=Finding.",
        ),
        click.option(
            "--patient-pattern", metavar="REGEX", help="Takes the patient from the file name."
        ),
        click.option(
            "--label-pattern", metavar="REGEX", help="Takes the label from the file's path."
        ),
        click.option("--encoding", help="The sheet's encoding, such as cp1250."),
        click.option("--layout", help="Skip detection and use this layout."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def corpus_options(
    path: Path | None,
    *,
    labels: tuple[Path, ...] = (),
    column: tuple[str, ...] = (),
    **rest: str | int | None,
) -> "CorpusParameters":
    from heart_kedro.parameters import parse_parameters

    columns = dict(each.partition("=")[::2] for each in column)
    corpus = {
        "path": path and str(path),
        "labels": labels,
        "columns": columns,
        **rest,
    }
    return parse_parameters({"corpus": corpus}).corpus


def say_who_stands_alone(inputs: Any, by: str) -> None:
    if by == "patient" and (unknown := (~inputs.patient_known).sum()):
        say(
            f"{unknown} recordings have no patient id, so each stands alone. Give "
            "--labels or --patient-pattern."
        )


def print_csv(table: Any) -> None:
    click.echo(table_csv(table), nl=False)


def print_data(table: Any) -> None:
    """Aligned for a person at a terminal, and as CSV for a file or a pipe."""
    if sys.stdout.isatty():
        print_table(table.astype(object).map(_at_a_glance))
    else:
        print_csv(table)


def _at_a_glance(cell: Any) -> Any:
    if not isinstance(cell, float):
        return cell
    return "" if math.isnan(cell) else f"{cell:.3g}" if abs(cell) < 1 else f"{round(cell, 2):g}"
