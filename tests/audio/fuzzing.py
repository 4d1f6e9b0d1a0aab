"""Seeded damage to every kind of file of samples, under a cap on memory and time.

A longer round than the tests': python -m tests.audio.fuzzing ROUNDS [SEED]
"""

import contextlib
import faulthandler
import json
import resource
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from heart_kedro.audio.decoding import decode
from heart_kedro.corpora.files import Folder
from heart_kedro.errors import AudioError, CorpusError
from tests.audio.lab_files import EXPORTS, write

MOST_BYTES, MOST_SECONDS = 3 * 2**30, 200
SEGMENTS = b"whole/3 1 4000 16400\npart 8000\n~ 400\npart 8000\n"


def damage(content, rng):
    """Mostly near either end, where the headers and the small variables are."""
    damaged = bytearray(content)
    for _ in range(rng.choice([1, 2, 4, 16])):
        at = int(rng.integers(min(rng.choice([64, 400, 2_500, 10**9]), len(damaged))))
        at = len(damaged) - 1 - at if rng.random() < 0.2 else at
        match rng.integers(7):
            case 0:
                damaged[at] ^= 1 << int(rng.integers(8))
            case 1:
                damaged[at : at + 4] = [b"\xff\xff\xff\x7f", b"\xff" * 4, bytes(4)][rng.integers(3)]
            case 2:
                damaged[at] = rng.choice(list(b"0123456789-.,e \n\t"))
            case 3:
                damaged[at:at] = b"9" * int(rng.integers(1, 12))
            case 4 if rng.random() < 0.3:
                del damaged[at + 1 :]
            case _:
                damaged[at] = int(rng.integers(256))
    return bytes(damaged)


def outcome(source):
    """Its status. Anything but a usable sound or an ``AudioError`` ends the run."""
    try:
        sound = decode(source, sample_rate=4000)
    except AudioError as error:
        cause = type(error.__cause__).__name__
        return cause if cause in ("ReaderStoppedError", "MemoryError") else error.status
    assert np.isfinite(sound.samples).all()
    return "ok"


def fuzz(rounds, seed):
    outcomes = Counter()
    for number in range(rounds):
        for index, (name, content) in enumerate([*EXPORTS.items(), ("whole.hea", SEGMENTS)]):
            print(name, number, file=sys.stderr, flush=True)
            faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
            damaged = damage(content, np.random.default_rng([seed, number, index]))
            if number % 2 and content is not SEGMENTS:
                outcomes[f"{Path(name).suffix} {outcome(damaged)}"] += 1
                continue
            with tempfile.TemporaryDirectory() as folder:
                file = write(Path(folder), name, damaged)
                if content is SEGMENTS:
                    write(Path(folder), "part.hea", EXPORTS["no_length.hea"])
                with contextlib.suppress(CorpusError):
                    Folder(Path(folder)).describe_unread()
                outcomes[f"{file.suffix} {outcome(file)}"] += 1
    faulthandler.cancel_dump_traceback_later()
    return outcomes


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    warnings.simplefilter("always", RuntimeWarning)
    rounds, seed = map(int, [*sys.argv[1:], "0"][:2])
    print(json.dumps(fuzz(rounds, seed), sort_keys=True))
