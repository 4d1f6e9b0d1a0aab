"""Whole commands, each from a cold start."""

import contextlib
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
import soundfile

import heart_kedro
from benchmarks.racing import recordings
from heart_kedro.audio.decoding import decode, resample
from heart_kedro.corpora.classes import assign_classes
from heart_kedro.parameters import ClassParameters
from heart_kedro.storage.project import in_project
from heart_kedro.storage.versions import find

COMMAND = Path(sys.executable).with_name("heart-kedro")
_ONE_CONFIGURATION = "evaluation.protocols=patient,balancing.methods=class_weight"


def measure(folder: Path, *command: object) -> tuple[float, float]:
    """Seconds, and the peak memory in GB of the process with its workers."""
    folder.mkdir(parents=True, exist_ok=True)
    began, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, command)), cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while True:
        with contextlib.suppress(psutil.TimeoutExpired):
            if process.wait(0.5):
                raise RuntimeError(f"{command} failed")
            return time.perf_counter() - began, peak / 1e9
        with contextlib.suppress(psutil.Error):
            family = (process, *process.children(recursive=True))
            peak = max(peak, sum(each.memory_info().rss for each in family))


def start_up(corpus: Path, scratch: Path) -> str:
    """Medians of three. ``predict`` uses the latest screening model under ./data, if any."""
    commands: dict[str, list[object]] = {
        "--help": [COMMAND, "--help"],
        "import": [sys.executable, "-c", "import heart_kedro; heart_kedro.segment"],
        "check": [COMMAND, "check", corpus],
    }
    for model in find(in_project("data"), "06_models/screening/model.zip/*/model.zip")[-1:]:
        files = recordings(corpus)
        commands["predict one file"] = [COMMAND, "predict", files[0], "--model", model]
        audio = sum(soundfile.info(path).duration for path in files)
        commands[f"predict {audio:.0f} s of audio"] = [COMMAND, "predict", corpus, "--model", model]
    medians = {
        name: np.median([measure(scratch, *command)[0] for _ in range(3)])
        for name, command in commands.items()
    }
    return ", ".join(f"{name} {seconds:.2f} s" for name, seconds in medians.items())


def evaluate(corpus: Path, scratch: Path) -> str:
    """``evaluate`` beside ``predict``, in turn, with the ready model. Medians of three."""
    table = assign_classes(heart_kedro.load_corpus(corpus), ClassParameters())
    healthy, labels = table.healthy.iloc[0], set(table.label) - {""}
    flags = [f"--map={each}={'Absent' if each == healthy else 'Present'}" for each in labels]
    commands = [["predict", corpus], ["evaluate", corpus, *flags]]
    predicting, evaluating = np.median(
        [
            [measure(scratch, COMMAND, *each, "--model", "murmur")[0] for each in commands]
            for _ in range(3)
        ],
        axis=0,
    )
    ratio = evaluating / predicting
    return f"predict {predicting:.1f} s, evaluate {evaluating:.1f} s: {ratio:.2f} times as long"


def rerun(corpus: Path, scratch: Path) -> str:
    """Two runs that differ in one training parameter, and the stored work that each adds."""
    results = []
    for epochs in (1, 2):
        before = _stored_files(scratch)
        params = f"corpus.path={corpus},training.epochs={epochs},{_ONE_CONFIGURATION}"
        run = [COMMAND, "run", "--to-outputs=multiclass_augmented.fits", "--params", params]
        seconds = measure(scratch, *run)[0]
        written = Counter(file.parts[-3] for file, _ in _stored_files(scratch) - before)
        results.append(f"{seconds:.0f} s, writing {dict(sorted(written.items()))}")
    return "; then ".join(results)


def unchanged(_: Path, scratch: Path) -> str:
    """What `make run` runs, twice. The second should take a tenth of the first one's time."""
    first, second = (measure(scratch, COMMAND, "run")[0] for _ in range(2))
    return f"{first:.0f} s, then {second:.1f} s: {second / first:.1%}"


def _stored_files(project: Path) -> set[tuple[Path, int]]:
    return {(file, file.stat().st_mtime_ns) for file in project.glob("data/store/*/*/*")}


def growth(corpus: Path, scratch: Path) -> str:
    """Ingestion through features, on the corpus and on ten synthetic versions of it."""
    table = heart_kedro.load_corpus(corpus).query("status == 'ok'")
    larger = scratch / "larger"
    for copy, speed in enumerate(np.linspace(0.91, 1.09, 10)):
        for number, row in enumerate(table.itertuples()):
            path = larger / row.label / f"{copy}_{row.patient_id}" / f"{number}.wav"
            path.parent.mkdir(parents=True, exist_ok=True)
            samples = resample(decode(Path(row.path)).samples, 4000 * speed, 4000)
            soundfile.write(path, samples, 4000)
    results = []
    for index, folder in enumerate((corpus, larger)):
        project = scratch / str(index)
        run = [COMMAND, "run", "--to-outputs=multiclass_augmented.features"]
        seconds, memory = measure(project, *run, "--params", f"corpus.path={folder}")
        stored = sum(file.stat().st_size for file in project.glob("data/**/*") if file.is_file())
        results.append(
            f"{len(table) * 10**index} recordings in {seconds:.0f} s and {memory:.2f} GB, "
            f"storing {stored / 1e9:.2f} GB"
        )
    return "; ".join(results)
