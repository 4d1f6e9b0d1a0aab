"""Small corpora, and ways to run the product on them."""

import csv
import io
import os
import random
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile
from click.testing import CliRunner

from heart_kedro.audio.recording import Recording
from heart_kedro.cli import main
from heart_kedro.parameters import parse_parameters
from heart_kedro.simulation.demo_hearts import MURMURS, Heart, synthesise

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
PATIENTS = {"normal": 9, "aortic_stenosis": 6, "aortic_regurgitation": 4}
QUICK = (
    "models=logistic,evaluation.folds=2,evaluation.bootstrap=20,evaluation.protocols=patient,"
    "balancing.methods=class_weight,compute.workers=1"
)


def heartbeat(seed=0, *, seconds=3, diagnosis="normal", **traits):
    rng = np.random.default_rng(seed)
    usual = {"beats_per_minute": rng.uniform(65, 100), "pitch": rng.uniform(0.9, 1.1)}
    return synthesise(Heart(MURMURS.get(diagnosis), **usual | traits), seconds=seconds, rng=rng)


def write_sounds(root, *names, first_seed=0, **traits):
    for seed, name in enumerate(names, start=first_seed):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(root / name, heartbeat(seed, **traits)[0], 4000, format="WAV")
    return root


def write_corpus(root, *, seed=0):
    """Three classes that are easy to tell apart; two recordings a patient."""
    rows = []
    diagnoses = [name for name, count in PATIENTS.items() for _ in range(count)]
    for number, diagnosis in enumerate(diagnoses):
        for site in ("aortic", "mitral"):
            name = f"p{number:02}_{site}.wav"
            write_sounds(
                root, name, first_seed=1000 * seed + len(rows), diagnosis=diagnosis, seconds=5
            )
            rows.append((name, diagnosis, f"p{number:02}", site, "ab"[number % 2], 20 + number % 5))
    table = pd.DataFrame(rows, columns=["file", "label", "patient", "site", "source", "age"])
    table.to_csv(root / "labels.csv", index=False)
    return root


def settings(corpus, data_dir, **changes):
    """Quick parameters; ``a__b=1`` sets ``a.b``."""
    values = {
        "corpus": {"path": str(corpus)},
        "data_dir": str(data_dir),
        "models": ["logistic"],
        "evaluation": {"folds": 2, "bootstrap": 20, "protocols": ["patient"]},
        "balancing": {"methods": ["class_weight"]},
        "training": {"epochs": 1, "min_epoch_steps": 2},
        "compute": {"workers": 1},
    }
    for key, value in changes.items():
        section, _, name = key.partition("__")
        values[section] = values.get(section, {}) | {name: value} if name else value
    return parse_parameters(values)


def run_nodes(parameters, until):
    """Run the nodes in memory up to the datasets in ``until``, and return every dataset by name."""
    from heart_kedro.framework.registry import experiment_pipeline

    prefix = f"{parameters.experiment}."
    data = {"parameters": parameters, "corpus": Path(parameters.corpus.path)}

    def load(name):
        if name.startswith("params:"):
            return reduce(getattr, name.split(".")[1:], parameters)
        return data[name.removeprefix(prefix)]

    wanted = [prefix + name for name in until.split()]
    for node in experiment_pipeline(parameters.experiment).to_outputs(*wanted).nodes:
        outputs = node.run({name: load(name) for name in node.inputs})
        data |= {name.removeprefix(prefix): value for name, value in outputs.items()}
    return data


def invoke(*arguments):
    if absl := sys.modules.get("absl.logging"):
        # Kedro's logging set-up closes TensorFlow's handler, and with it pytest's captured stream.
        absl.get_absl_handler().python_handler.stream = sys.__stderr__
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


def shell(folder, command, *arguments, **environment):
    return subprocess.run(
        [BIN / command, *map(str, arguments)],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=600,
    )


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def versions(data_dir, name):
    return sorted(Path(data_dir).glob(f"*/*/{name}/*/{name}"), key=lambda path: path.parent.name)


def free_port():
    """Below the ephemeral range, which kedro-viz refuses and other connections draw from."""
    for port in random.sample(range(20_000, 30_000), 100):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("no free port")


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


@contextmanager
def background(folder, command, *arguments, port=None, **environment):
    """A process of our own, with its children; ``port`` is awaited on loopback."""
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"} | environment
    log = Path(folder, f"{Path(command).name}.log")
    with log.open("a") as output:
        process = subprocess.Popen(
            [BIN / command, *map(str, arguments)],
            cwd=folder,
            env=environment,
            stdout=output,
            stderr=output,
            start_new_session=True,
            # A CI job started in the background would pass on an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def listening():
        assert process.poll() is None, log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        if port:
            wait_until(listening)
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, 9)
        process.wait()


def answer(predictor, source, **options):
    return predictor.answer(Recording(source), **options)
