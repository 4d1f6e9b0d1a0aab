"""Beat times, rhythm and extra sounds, each against a truth that the examination never saw.

python -m benchmarks.examination times CINC2016_DIR R_PEAKS_CSV
python -m benchmarks.examination rhythm LABELLED_BEATS_PARQUET DONORS_DIR
python -m benchmarks.examination extra-sounds HOSTS_DIR
python -m benchmarks.examination corpus DIR
"""

from pathlib import Path

import click
import numpy as np
import pandas as pd

import heart_kedro
from benchmarks.added_sounds import SOUNDS, add_sound
from benchmarks.murmur import FOLDER, show
from benchmarks.placed_beats import donor_of, place_beats
from benchmarks.racing import recordings
from heart_kedro.audio.bands import RATE
from heart_kedro.audio.recording import Recording
from heart_kedro.examination import PREMATURE_BEATS, examine
from heart_kedro.ready.training.rhythm_stretches import cut_stretches

_SECONDS, _OF_EACH_RHYTHM, _FILES = 20, 200, 200
# An S1 starts within this time of its R peak.
_R_TO_S1 = 0.15


@click.group()
def main() -> None:
    """Measure the examination."""


def some_recordings(folder: Path) -> list[Recording]:
    files = recordings(folder)
    return [Recording(each) for each in files[:: max(len(files) // _FILES, 1)]]


@main.command()
@click.argument("corpus", type=FOLDER)
@click.argument("r_peaks", type=FOLDER)
def times(corpus: Path, r_peaks: Path) -> None:
    """Each recording's errors against the R peaks of its ECG."""
    files, rows = {each.stem: each for each in recordings(corpus)}, []
    for name, peaks in pd.read_csv(r_peaks).groupby("recording").seconds:
        found, truth = examine(Recording(files[name])), peaks.to_numpy()
        beats, true_intervals = found.beats, np.diff(truth)
        nearest = np.abs(beats.s1[:, None] - truth[:-1]).argmin(axis=1)
        is_matched = np.abs(beats.s1 - truth[nearest]) < _R_TO_S1
        errors = np.abs(beats.intervals - true_intervals[nearest])[is_matched]
        rmssd = 1000 * np.sqrt(np.mean(np.diff(true_intervals) ** 2))
        rows.append(
            {
                "interval_ms": 1000 * np.median(errors) if len(errors) else np.nan,
                "rmssd_ms": abs(found.measurements["rmssd_ms"] - rmssd),
                "heart_rate": abs(found.heart_rate - 60 / true_intervals.mean()),
            }
        )
    table = pd.DataFrame(rows)
    show(f"Errors in {len(table)} recordings", table.agg(["count", "median", "max"]))
    print(f"Heart rates within 3: {(table.heart_rate <= 3).mean():.0%}")


@main.command()
@click.argument("labelled_beats", type=FOLDER)
@click.argument("donors", type=FOLDER)
@click.option("--role", default="test", show_default=True, help="Which patients' beats to use.")
def rhythm(labelled_beats: Path, donors: Path, role: str) -> None:
    """On SYNTHETIC sounds: the S1s and S2s of DONORS at the times of rhythm_training's beats."""
    hearts = [*filter(None, map(donor_of, some_recordings(donors)))]
    beats, rng = pd.read_parquet(labelled_beats), np.random.default_rng(0)
    stretches = pd.DataFrame(cut_stretches(beats[beats.role == role], _SECONDS))
    is_plain = (stretches.rhythm != PREMATURE_BEATS) | (stretches.clearly_early.map(sum) >= 2)
    rows = []
    for _, some in stretches[is_plain].groupby("rhythm"):
        # Each patient has the same chance, however many stretches they have.
        chances = 1 / some.groupby("patient").patient.transform("size")
        for each in some.sample(
            _OF_EACH_RHYTHM, weights=chances, replace=True, random_state=0
        ).itertuples():
            donor = hearts[rng.integers(len(hearts))]
            found = examine(
                Recording(place_beats(donor, each.times, each.ectopic, _SECONDS, rng), RATE)
            )
            error = abs(found.heart_rate - 60 / np.diff(each.times).mean())
            rows.append((each.rhythm, each.patient, found.rhythm.name or "empty", error <= 3))
    table = pd.DataFrame(rows, columns=["truth", "patient", "answer", "rate_within_3"])
    show(f"With {len(hearts)} donors", pd.crosstab(table.truth, table.answer, normalize="index"))
    show("Rates", table.groupby("truth").agg({"patient": "nunique", "rate_within_3": "mean"}))


@main.command()
@click.argument("hosts", type=FOLDER)
def extra_sounds(hosts: Path) -> None:
    """On SYNTHETIC sounds: each kind is added to those HOSTS whose beats are plain."""
    rng, rows = np.random.default_rng(0), []
    for host in map(examine, some_recordings(hosts)):
        if host.measurements["usable_pct"] < 70 or not host.heart_rate < 100:
            continue
        starts = {"s1": host.beats.s1, "s2": host.beats.s2}
        rows.append(("nothing", host.findings["extra_sound"]))
        for name in SOUNDS:
            found = examine(Recording(add_sound(host.samples, starts, name, rng), RATE))
            rows.append((name, found.findings["extra_sound"]))
    table = pd.DataFrame(rows, columns=["added", "answer"]).replace("", "empty")
    show("Answers", pd.crosstab(table.added, table.answer))


@main.command()
@click.argument("folder", type=FOLDER)
def corpus(folder: Path) -> None:
    """What is found in a labelled folder of real recordings."""
    labels = heart_kedro.load_corpus(folder)
    for level in ("recording", "patient"):
        key = f"{level}_id"
        table = heart_kedro.measure(folder, by=level).replace("", "empty")
        label = table[key].map(labels.groupby(key).label.first()).rename("label")
        for finding in ("rhythm", "extra_sound"):
            show(f"By {level}", pd.crosstab(label, table[finding], margins=True))


if __name__ == "__main__":
    main()
