"""Independent jobs, run on local cores or a Dask cluster, behind one progress bar."""

import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

from heart_kedro.errors import HeartKedroError, ParameterError
from heart_kedro.imported import is_library
from heart_kedro.parameters import ComputeParameters
from heart_kedro.runtime.devices import GpuUser, has_gpu
from heart_kedro.text.terminal import say

logger = logging.getLogger(__name__)
Job = Callable[[], Any]
# Fewer light jobs than this finish before worker processes could start.
_WORTH_A_POOL = 24
# Enough to repay restoring a model in a worker.
_ITEMS_A_JOB = 100
_SECONDS_BETWEEN_LINES = 60
_WORKER_GROWTH_BYTES = 1_500_000_000
# A batch fills every core, so nodes on Kedro's ThreadRunner take turns with theirs.
_ONE_BATCH = threading.RLock()
_TIMINGS: list[dict[str, list[float]]] = []
_SHOWS_PROGRESS = ContextVar("shows_progress", default=True)


def run_jobs(
    jobs: Sequence[Job],
    compute: ComputeParameters,
    *,
    title: str,
    heavy: bool = False,
    gpu: GpuUser = False,
) -> list[Any]:
    """Call each job and return the results in order. ``heavy`` jobs take seconds each."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    if not jobs:
        return []
    timings = _TIMINGS[-1].setdefault(title, []) if _TIMINGS else None
    if timings is not None:
        jobs = [partial(_timed, job) for job in jobs]
    if compute.scheduler:
        results = _on_cluster(jobs, compute.scheduler, heavy=heavy, gpu=bool(gpu) and compute.gpu)
    else:
        results = _on_cores(jobs, worker_count(compute, gpu=gpu), heavy=heavy)
    columns = (TextColumn("{task.description:<26}"), BarColumn(), MofNCompleteColumn())
    progress = Progress(
        *columns,
        TimeElapsedColumn(),
        console=Console(stderr=True),
        disable=not _SHOWS_PROGRESS.get(),
    )
    if not (progress.console.is_terminal or progress.disable):
        results = _telling_progress(results, len(jobs), title)
    with _ONE_BATCH, progress:
        finished = list(progress.track(results, total=len(jobs), description=title))
    if timings is None:
        return finished
    timings += [seconds for seconds, _ in finished]
    return [result for _, result in finished]


def in_batches(
    work: Callable[[Sequence[Any]], list[Any]],
    items: Sequence[Any],
    compute: ComputeParameters | None,
    *,
    title: str,
    gpu: GpuUser = False,
) -> list[Any]:
    """``work`` gives a result for each item. Few items, or no ``compute``, stay in this process."""
    if not compute or len(items) <= _ITEMS_A_JOB:
        with one_thread():
            return work(items)
    jobs = [
        partial(in_batches, work, items[first : first + _ITEMS_A_JOB], None, title=title)
        for first in range(0, len(items), _ITEMS_A_JOB)
    ]
    parts = run_jobs(jobs, compute, title=f"{title}, {_ITEMS_A_JOB} at a time", heavy=True, gpu=gpu)
    return [result for part in parts for result in part]


def _telling_progress(results: Iterator[Any], total: int, title: str) -> Iterator[Any]:
    """A log file shows the bar only when it is full, so a long batch also writes a few lines."""
    told = time.monotonic()
    for done, result in enumerate(results, 1):
        if done < total and time.monotonic() - told >= _SECONDS_BETWEEN_LINES:
            say(f"{title}: {done} of {total} done")
            told = time.monotonic()
        yield result


def worker_count(compute: ComputeParameters, *, gpu: GpuUser = False) -> int:
    """How many jobs run at once. ``gpu`` jobs would use a GPU if there is one."""
    import joblib

    if compute.scheduler:
        return max(sum(connect(compute.scheduler).nthreads().values()), 1)
    # One process owns a local GPU: several would compete for its memory.
    if gpu and has_gpu(gpu):
        return 1
    if gpu and compute.gpu:
        _say_no_gpu_was_found()
    return compute.workers or joblib.cpu_count()


@contextmanager
def showing_progress(shown: bool) -> Iterator[None]:
    token = _SHOWS_PROGRESS.set(shown)
    try:
        yield
    finally:
        _SHOWS_PROGRESS.reset(token)


@contextmanager
def job_timings() -> Iterator[dict[str, list[float]]]:
    """The seconds that each job takes on its worker meanwhile, by the title of its batch."""
    _TIMINGS.append({})
    try:
        yield _TIMINGS[-1]
    finally:
        _TIMINGS.pop()


def _timed(job: Job) -> tuple[float, Any]:
    began = time.perf_counter()
    result = job()
    return time.perf_counter() - began, result


@cache
def _say_no_gpu_was_found() -> None:
    logger.warning("compute.gpu is true, but no GPU was found. The processor's cores are used.")


def _on_cores(jobs: Sequence[Job], workers: int, *, heavy: bool) -> Iterator[Any]:
    import joblib
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    if workers == 1 or (not heavy and len(jobs) < _WORTH_A_POOL):
        yield from map(_call, jobs)
        return
    waiting = deque(jobs)
    try:
        with joblib.parallel_config(
            "loky", inner_max_num_threads=1, initializer=_start_worker, initargs=(os.getpid(),)
        ):
            batch_size = 1 if heavy else "auto"
            pool = joblib.Parallel(workers, return_as="generator", batch_size=batch_size)
            for result in pool(joblib.delayed(_call)(job) for job in jobs):
                waiting.popleft()
                yield result
    except TerminatedWorkerError:
        logger.warning(
            "A worker was killed, most likely for lack of memory. The %d jobs left in this step "
            "will run one at a time. A lower compute.workers or training.batch_size avoids this.",
            len(waiting),
        )
        yield from one_at_a_time(waiting)


def one_at_a_time(jobs: Iterable[Job]) -> Iterator[Any]:
    """In a worker, so that this process survives to say why if one job alone is too much."""
    from joblib.externals.loky.process_executor import ProcessPoolExecutor, TerminatedWorkerError

    with ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),)) as pool:
        try:
            for job in jobs:
                yield pool.submit(_call, job).result()
        except TerminatedWorkerError as error:
            raise HeartKedroError(
                "A job was killed even when it ran alone: it crashed, or needs more memory than "
                "there is. Lower training.batch_size or features.image_size, or leave the largest "
                "model out. Finished fits are kept."
            ) from error


def _call(job: Job) -> Any:
    with one_thread():
        return job()


def one_thread() -> AbstractContextManager[Any]:
    """Sums are then taken in the same order anywhere, and small matrices wait for no threads."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _start_worker(parent: int) -> None:
    from joblib.externals.loky import process_executor

    # loky takes the 300 MB that TensorFlow needs for a leak, and would restart the worker.
    process_executor._MAX_MEMORY_LEAK_SIZE = _WORKER_GROWTH_BYTES

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


@cache
def connect(address: str) -> Any:
    """A client of the Dask scheduler at ``address``."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ParameterError(
            'compute.scheduler needs Dask. Install the extra: pip install ".[dask]"'
        ) from error
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ParameterError(
            f"compute.scheduler: no Dask scheduler answers at {address}. "
            "Start one with `dask scheduler`, or leave the parameter unset."
        ) from error


def _call_all(jobs: Sequence[Job], folders: Sequence[str]) -> list[Any]:
    sys.path.extend(folder for folder in folders if folder not in sys.path)
    return [_call(job) for job in jobs]


def _on_cluster(jobs: Sequence[Job], address: str, *, heavy: bool, gpu: bool) -> Iterator[Any]:
    client = connect(address)
    size = 1 if heavy else 16
    try:
        client.wait_for_workers(1, timeout=600)
    except TimeoutError as error:
        raise HeartKedroError(f"No worker joined {address}. Start one: dask worker") from error
    own_code = tuple(os.path.abspath(folder) for folder in sys.path if not is_library(folder))
    futures = [
        client.submit(
            _call_all,
            tuple(jobs[first : first + size]),
            own_code,
            pure=False,
            resources={"GPU": 1} if gpu else None,
        )
        for first in range(0, len(jobs), size)
    ]
    try:
        for future in futures:
            yield from future.result()
    finally:
        client.cancel(futures)
