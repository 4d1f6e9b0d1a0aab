"""A second process for the libraries that a damaged file can crash, stall or swell.

It starts with the first such file, serves all later ones, and ends when its input closes. A pool
of ``multiprocessing`` would not do: Dask's workers may not start one.
"""

import atexit
import contextlib
import faulthandler
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from heart_kedro.errors import AudioError

Result = TypeVar("Result")
# What a call may take: this much, and more for each byte of its file.
_SECONDS, _SECONDS_A_BYTE = 30.0, 1e-6
_MEMORY, _MEMORY_A_BYTE = 2**31, 64
_ONE_CALL = threading.Lock()
# By the id of the process that owns it, since a fork must not share its parent's pipes.
_CHILDREN: dict[int, subprocess.Popen[bytes]] = {}


class ReaderStoppedError(Exception):
    """The second process crashed, or ran out of time."""


def run_isolated(read: Callable[[Any], Result], source: Any, size: int) -> Result:
    """``read(source)``, or what it raised. ``size`` is the file's, in bytes."""
    call = read, source, _SECONDS + size * _SECONDS_A_BYTE, _MEMORY + size * _MEMORY_A_BYTE
    with _ONE_CALL:
        is_used = os.getpid() in _CHILDREN
        try:
            result, error = _ask(call)
        except ReaderStoppedError:
            if not is_used:
                raise
            # An earlier file may have spoilt its memory, so only a new process is believed.
            result, error = _ask(call)
    if error:
        raise error
    return result


def _ask(call: tuple[Any, ...]) -> Any:
    try:
        child = _CHILDREN.get(os.getpid()) or _start_child()
        assert child.stdin
        assert child.stdout
        pickle.dump(call, child.stdin)
        child.stdin.flush()
        return pickle.load(child.stdout)
    except BaseException as error:
        _stop_child()  # After Ctrl-C too, or its answer would go to the next file.
        if isinstance(error, EOFError | BrokenPipeError | pickle.UnpicklingError):
            raise ReaderStoppedError from error
        raise


def _start_child() -> subprocess.Popen[bytes]:
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    child = _CHILDREN[os.getpid()] = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Each thread of OpenBLAS reserves memory, which would count against the cap.
        env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
    )
    if not (child.stdout and child.stdout.readline()):
        raise AudioError(
            "unreadable",
            "the process that reads this format did not start",
            "reinstall heart-kedro",
        )
    return child


@atexit.register
def _stop_child() -> None:
    if child := _CHILDREN.pop(os.getpid(), None):
        child.kill()
        with contextlib.suppress(BrokenPipeError), child:
            pass


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get among the answers.
    answers.write(b"ready\n")
    answers.flush()
    calls = os.fdopen(os.dup(0), "rb")
    while calls.peek(1):
        read, source, seconds, memory = pickle.load(calls)
        _cap_memory(memory)
        # Unlike a timer of Python's, this also ends a loop inside compiled code.
        faulthandler.dump_traceback_later(seconds, exit=True)
        try:
            answer: tuple[Any, Exception | None] = read(source), None
        except Exception as error:
            answer = None, error
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers)
        answers.flush()
        del source, answer


def _cap_memory(most: int) -> None:
    """On Linux. Other systems ignore the cap, or count shared libraries against it."""
    if sys.platform == "linux":
        import resource

        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        soft = most if hard == resource.RLIM_INFINITY else min(most, hard)
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
