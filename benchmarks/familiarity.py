"""How often a summary of half of one corpus's patients finds each corpus's other half unfamiliar.

python -m benchmarks.familiarity DIR...
"""

from pathlib import Path

import click
import numpy as np
import pandas as pd

import heart_kedro
from heart_kedro.audio.decoding import decode
from heart_kedro.evaluation.protocols import patient_folds
from heart_kedro.prediction import TrainingProfile, describe

_HEART_RATE_SECONDS = 8


def _describe(path: str) -> np.ndarray:
    sound = decode(Path(path))
    start = sound.samples[: _HEART_RATE_SECONDS * sound.rate]
    return describe(sound, heart_kedro.segment(start, sound.rate).heart_rate)


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
def main(folders: tuple[Path, ...]) -> None:
    """Print the percentages, with a row for each summary. PASCAL's two sets count apart."""
    profiles, tested = {}, {}
    for folder in folders:
        table = heart_kedro.load_corpus(folder).query("status == 'ok' and label != 'artifact'")
        names = (folder.name + " " + table.source).where(table.layout == "pascal", folder.name)
        for name, rows in table.groupby(names):
            descriptions = np.stack([_describe(path) for path in rows.path])
            first = patient_folds(rows.reset_index(drop=True), 2, 0) == 0
            profiles[name] = TrainingProfile.fit(descriptions[first], rows.group[first])
            tested[name] = descriptions[~first]
    shares = {
        name: [
            np.mean([bool(profile.why_unfamiliar(each)) for each in descriptions])
            for profile in profiles.values()
        ]
        for name, descriptions in tested.items()
    }
    print((100 * pd.DataFrame(shares, index=list(profiles))).round().astype(int).to_string())


if __name__ == "__main__":
    main()
