"""Commands that manage files: download, prune and init."""

import shutil
import sys
from collections import Counter
from pathlib import Path

import click

from heart_kedro.cli.common import PATH, Command, data_dir_option
from heart_kedro.errors import StorageError
from heart_kedro.text import printable
from heart_kedro.text.terminal import say


@click.command(cls=Command)
@click.argument("name", required=False)
@click.option("--out", type=PATH, help="[default: data/01_raw/NAME, or Keras's folder for weights]")
@click.option(
    "--mirror", metavar="URL", help="Fetch the same file names from this address instead."
)
def download(name: str | None, out: Path | None, mirror: str | None) -> None:
    """Fetch an open corpus or a backbone's weights. With no NAME, list them."""
    from heart_kedro.cli.downloads import DOWNLOADS, fetch, find_download

    if name is None:
        click.echo("\n".join(f"{each:<20}{item.licence}" for each, item in DOWNLOADS.items()))
        return
    item = find_download(name)
    say(f"Licence: {item.licence}\nCite: {item.citation}")
    click.echo(fetch(name, out, mirror=mirror))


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


_PYPROJECT = """\
[tool.kedro]
package_name = "heart_kedro"
project_name = "heart-kedro"
kedro_init_version = "{kedro}"
source_dir = "."
"""


@click.command(cls=Command)
@click.argument("folder", type=PATH, default=".")
def init(folder: Path) -> None:
    """Write an editable project, for kedro run, kedro viz run and mlflow ui."""
    from importlib.metadata import version

    from heart_kedro.storage.project import packaged_conf

    files = {
        "pyproject.toml": _PYPROJECT.format(kedro=version("kedro")),
        ".telemetry": "consent: false\n",
        ".gitignore": "data/\nconf/local/\nmlflow.db*\nmlartifacts/\n.viz/\n",
    }
    if taken := [name for name in ("conf", "pyproject.toml") if (folder / name).exists()]:
        raise StorageError(f"{folder} already has {' and '.join(taken)}. Choose a new folder.")
    shutil.copytree(packaged_conf(), folder / "conf", ignore=shutil.ignore_patterns("local"))
    (folder / "conf" / "local").mkdir()
    for name, content in files.items():
        if not (folder / name).exists():
            (folder / name).write_text(content)
    say(f"Wrote a project to {folder.absolute()}. Edit conf/base there, then run: kedro run")
