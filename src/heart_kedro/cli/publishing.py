"""The command that writes a manuscript's material from a finished run."""

from pathlib import Path

import click

from heart_kedro.cli.common import PATH, Command, data_dir_option, overwrite_option
from heart_kedro.storage.project import in_project
from heart_kedro.text.terminal import say


@click.command(cls=Command)
@click.option("--pipeline", help="Use this experiment's latest run. [default: the last one]")
@data_dir_option
@click.option("--out", type=PATH, required=True, help="The folder to write.")
@click.option(
    "--with-ids", is_flag=True, help="Also write every answer and file, with the patients' ids."
)
@overwrite_option
def publish(
    pipeline: str | None, data_dir: str, out: Path, with_ids: bool, overwrite: bool
) -> None:
    """Write a run's figures, tables, methods and run.yml, for a manuscript."""
    from heart_kedro.publication import read_run, write_publication

    run = read_run(in_project(data_dir), pipeline)
    say(f"Run: {run.experiment}, {run.lineage['versions'][f'{run.experiment}.report']}")
    if run.is_synthetic:
        say("SYNTHETIC DATA: these scores say nothing about real patients.")
    if not run.software:
        say("This run recorded no versions of its libraries. Run it again to have them.")
    for path in write_publication(run, out, with_ids=with_ids, overwrite=overwrite):
        click.echo(path)
    say(f"Start with {out / 'methods.md'}, which lists what you must still supply.")
