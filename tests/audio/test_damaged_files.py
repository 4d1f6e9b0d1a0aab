import json
import os
import signal
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import soundfile

import heart_kedro as hk
from heart_kedro.audio import _isolation
from heart_kedro.audio._isolation import ReaderStoppedError, run_isolated
from heart_kedro.audio.decoding import decode
from tests.audio.lab_files import EXPORTS, PCG, RATE, matlab
from tests.audio.test_sample_files import refusal
from tests.helpers import ROOT

GOOD = matlab({"x": PCG, "fs": RATE})
# SciPy looks the samples' type up in a table, and does not check that it is there.
CRASHING = GOOD.replace(struct.pack("<II", 9, PCG.nbytes), struct.pack("<II", 0, PCG.nbytes))


def test_a_file_that_crashes_its_reader_costs_only_its_own_row(tmp_path):
    (tmp_path / "a.mat").write_bytes(CRASHING)
    (tmp_path / "b.mat").write_bytes(GOOD)
    soundfile.write(tmp_path / "c.wav", PCG, RATE)
    rows = hk.predict("murmur", tmp_path).set_index("recording_id").sort_index()
    assert list(rows.status) == ["undecodable", "ok", "ok"]
    assert "this .mat file is damaged" in rows.reason["a"]


def test_uploads_on_several_threads_each_get_their_own_result():
    def seconds(count):
        if not count:
            return refusal(CRASHING).status
        return decode(matlab({"x": PCG[: count * 1000], "fs": RATE})).seconds

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(seconds, [8, 0, 6, 4, 2])) == [2, "undecodable", 1.5, 1, 0.5]


def test_a_reader_that_crashes_or_stalls_is_replaced(monkeypatch):
    with pytest.raises(ReaderStoppedError):
        run_isolated(signal.raise_signal, signal.SIGSEGV, 0)
    with monkeypatch.context() as patch:
        patch.setattr(_isolation, "_SECONDS", 0.05)
        with pytest.raises(ReaderStoppedError):
            run_isolated(time.sleep, 600, 0)
    assert run_isolated(len, b"abc", 3) == 3


def test_a_reader_that_died_between_files_is_not_blamed_on_the_next():
    decode(GOOD)
    _isolation._CHILDREN[os.getpid()].kill()
    assert decode(GOOD).seconds == 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps memory")
def test_a_reader_cannot_take_all_the_memory():
    with pytest.raises(MemoryError):
        run_isolated(bytearray, 2**32, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps memory")
def test_damaged_bytes_give_a_sound_or_a_refusal():
    command = [sys.executable, "-m", "tests.audio.fuzzing", "4"]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(command, cwd=ROOT, env=one_thread, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-2_000:]
    assert "RuntimeWarning" not in result.stderr
    assert sum(json.loads(result.stdout).values()) == 4 * (len(EXPORTS) + 1)
