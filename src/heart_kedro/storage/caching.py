"""Running the jobs whose results are missing from the store."""

from collections.abc import Callable, Mapping
from functools import partial

from heart_kedro.audio.segmentation.learned import read_weights
from heart_kedro.parameters import AugmentationParameters, Parameters
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.store import Store, content_digest


def fill_store(
    jobs: Mapping[str, Callable[[], bytes]],
    parameters: Parameters,
    *,
    title: str,
    heavy: bool = False,
    gpu: bool = False,
) -> Store:
    """Each job stores its result under its key at once, so an interrupted run loses little."""
    store = Store(parameters.data_dir)
    missing = [
        partial(_store_result, store, key, job) for key, job in jobs.items() if key not in store
    ]
    run_jobs(missing, parameters.compute, title=title, heavy=heavy, gpu=gpu)
    return store


def _store_result(store: Store, key: str, job: Callable[[], bytes]) -> None:
    store.write(key, job())


def segmenter_identity(options: AugmentationParameters) -> str:
    return f"{options.segmenter} {content_digest(read_weights(options.segmenter_weights))}"
