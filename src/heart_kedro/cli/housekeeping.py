"""Commands that manage files: download, prune and init."""

import sys
from collections import Counter
from pathlib import Path

import click

from heart_kedro.cli.common import PATH, Command, data_dir_option
from heart_kedro.text import printable
from heart_kedro.text.terminal import say


@click.command(cls=Command)
@click.argument("name", required=False)
@click.argument("more", nargs=-1, metavar="[NAME]...")
@click.option("--out", type=PATH, help="[default: data/01_raw/NAME, or Keras's folder for weights]")
@click.option(
    "--mirror", metavar="URL", help="Fetch the same file names from this address instead."
)
def download(
    name: str | None, out: Path | None, mirror: str | None, more: tuple[str, ...] = ()
) -> None:
    """Fetch open corpora or backbones' weights. With no NAME, list them."""
    from heart_kedro.cli.downloads import DOWNLOADS, fetch, find_download

    if name is None:
        click.echo("\n".join(f"{each:<20}{item.licence}" for each, item in DOWNLOADS.items()))
        return
    for each, item in {each: find_download(each) for each in (name, *more)}.items():
        say(f"Licence: {item.licence}\nCite: {item.citation}")
        click.echo(fetch(each, out, mirror=mirror))


@click.command(cls=Command)
@data_dir_option
@click.option(
    "--keep",
    type=click.IntRange(1),
    default=1,
    show_default=True,
    help="Newest versions of each dataset to keep.",
)
@click.option("--yes", is_flag=True, help="Delete without asking.")
@click.option("--dry-run", is_flag=True, help="Only show what would be deleted.")
def prune(data_dir: str, keep: int, yes: bool, dry_run: bool) -> None:
    """Delete old dataset versions, and stored work that no kept run needs."""
    from heart_kedro.storage.project import in_project
    from heart_kedro.storage.pruning import delete_files, unneeded_files

    data_dir = in_project(data_dir)
    files = unneeded_files(data_dir, keep=keep)
    sizes: Counter[str] = Counter()
    for path, size in files.items():
        sizes["/".join(path.split("/")[: 2 if path.startswith("store/") else 4])] += size
    for place, size in sorted(sizes.items()):
        click.echo(f"{size / 1e6:10.1f} MB  {printable(place)}")
    say(f"{len(files)} files, {sizes.total() / 1e6:,.1f} MB, are not needed.")
    if (
        files
        and not dry_run
        and (yes or (sys.stdin.isatty() and click.confirm("Delete them?", err=True)))
    ):
        delete_files(data_dir, list(files))
        say("Deleted.")
    elif files:
        say("Nothing was deleted. Pass --yes to delete them.")


@click.command(cls=Command)
@click.argument("folder", type=PATH, default=".")
def init(folder: Path) -> None:
    """Write an editable project, for kedro run, kedro viz run and mlflow ui."""
    from heart_kedro.framework.template import write_project

    package = write_project(folder)
    say(
        f"Wrote a project to {folder.absolute()}. Its settings are in conf/base, and your own code "
        f"goes in src/{package}. There, run: kedro run"
    )
