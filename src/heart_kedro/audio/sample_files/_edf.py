"""EDF, EDF+ and BDF files, in which each signal has a name and a rate."""

import re
import warnings
from pathlib import Path
from typing import Any

from heart_kedro.audio.containers import open_source
from heart_kedro.audio.sample_files._rates import StatedRate, usable
from heart_kedro.audio.sample_files.signals import Table

# The version, two fields about the patient and the recording, and the date and time.
START = re.compile(rb"0 {7}[^\n]{160}(?:\d\d[.:]\d\d[.:]\d\d){2}|\xffBIOSEMI")


def read_edf(source: Path | bytes) -> Table:
    import edfio

    with open_source(source) as file:
        content = file.read()
    read = edfio.read_bdf if content.startswith(b"\xff") else edfio.read_edf
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edf: Any = read(content, header_encoding="latin-1")
    said = " ".join(str(each.message) for each in caught)
    repairs = {
        # A recorder writes -1 until it has finished.
        "the file's length is not what its header says": re.search(r"indicates \d|truncated", said),
        "it was recorded with pauses, which are left out": (
            edf.reserved.endswith("+D") and not edf.is_continuous
        ),
    }
    return Table(
        [(each.label, each.data) for each in edf.signals],
        repairs=tuple(text for text, applies in repairs.items() if applies),
        stated=tuple(
            StatedRate(usable(each.sampling_frequency), "its header", (index,))
            for index, each in enumerate(edf.signals)
        ),
    )
