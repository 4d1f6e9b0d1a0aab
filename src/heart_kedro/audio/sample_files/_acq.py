"""BIOPAC's own .acq files, in which each channel has a name and a rate."""

import re
from pathlib import Path

from heart_kedro.audio.containers import open_source
from heart_kedro.audio.sample_files._rates import StatedRate, usable
from heart_kedro.audio.sample_files.signals import Table

# The file's revision, its header's length and its number of channels, in either order of bytes.
START = re.compile(
    rb"[^\xff].(?:[\x1e-\xff]\0\0\0.[^\0]\0\0[^\0]\0|\0\0\0[\x1e-\xff]\0\0[^\0].\0[^\0])", re.DOTALL
)


def read_acq(source: Path | bytes) -> Table:
    import bioread

    with open_source(source) as file:
        channels = bioread.read(file).channels
    return Table(
        [(each.name, each.data) for each in channels],
        stated=tuple(
            StatedRate(usable(each.samples_per_second), "its header", (index,))
            for index, each in enumerate(channels)
        ),
    )
