"""python -m benchmarks [--corpus DIR] [NAME...]"""

import tempfile
from pathlib import Path

import click

from benchmarks import commands, computations, fine_tuning, last_blocks, listening
from heart_kedro.corpora.demo import write_demo
from heart_kedro.parameters import DemoParameters

BENCHMARKS = {
    "mel": computations.mel_images,
    "descriptors": computations.descriptors,
    "scattering": computations.scattering,
    "silhouette": computations.silhouette,
    "frozen": computations.frozen_backbone,
    "fine_tuning": fine_tuning.fine_tuning,
    "last_blocks": last_blocks.last_blocks,
    "segmenter": computations.segmenter,
    "measure": computations.measure,
    "commands": commands.start_up,
    "evaluate": commands.evaluate,
    "rerun": commands.rerun,
    "unchanged": commands.unchanged,
    "growth": commands.growth,
    "listen": listening.listening,
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)))
@click.option("--corpus", type=click.Path(exists=True, path_type=Path), help="[default: synthetic]")
def main(names: tuple[str, ...], corpus: Path | None) -> None:
    """Run the named benchmarks, or all of them."""
    with tempfile.TemporaryDirectory() as scratch:
        if corpus is None:
            print("Using SYNTHETIC recordings. Give real ones with --corpus.")
            corpus = write_demo(Path(scratch, "demo"), DemoParameters(seconds=20))
        for name in names or BENCHMARKS:
            print(f"{name}: {BENCHMARKS[name](corpus.absolute(), Path(scratch, name))}", flush=True)


if __name__ == "__main__":
    main()
