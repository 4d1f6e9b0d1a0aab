"""What the training nodes call to log as they train. Outside a tracked run it does nothing.

A worker writes its curves to a small file in the store, and the client passes them on. So workers
need no way to MLflow, and a run stays one tree.
"""

import contextlib
import json
import threading
import uuid
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import partial
from typing import Any

import pandas as pd

from heart_kedro.errors import StorageError
from heart_kedro.models.fitting import History, read_facts
from heart_kedro.storage.store import Store, children, filesystem

# Its protocol, model, balancing, fold and store_key.
FitRow = dict[str, Any]
Reporter = Callable[[History], None]


class LiveLog:
    def fit(self, fit: FitRow, history: History, accuracy: float | None = None) -> None:
        """A fit has started, gone on, or ended with this accuracy on its held-out segments."""

    def predictions(self, predictions: pd.DataFrame, recordings: pd.DataFrame) -> None:
        """Every fold is done."""

    @contextlib.contextmanager
    def following(self, fits: list[FitRow], store: Store) -> Iterator[Callable[[str], Reporter]]:
        """Gives, for a fit's key, what its job reports to. ``fits`` may grow meanwhile."""
        yield lambda _: _ignore


CURRENT_LOG: ContextVar[LiveLog | None] = ContextVar("live_log", default=None)


def current_log() -> LiveLog:
    return CURRENT_LOG.get() or LiveLog()


class Progress:
    """Passes on the curves of running fits, and those of finished or stored ones."""

    def __init__(self, log: LiveLog, fits: list[FitRow], store: Store) -> None:
        self._log, self._fits, self._store = log, fits, store
        self._folder = f"progress/{uuid.uuid4().hex}"
        self._seen: set[str] = set()
        self._finished: set[str] = set()
        self._lock = threading.Lock()

    def reporter(self, key: str) -> Reporter:
        return partial(_write_curves, self._store, f"{self._folder}/{_file_name(key)}")

    def look(self, *, everywhere: bool = False) -> None:
        with self._lock:
            started = set(children(self._store.url(self._folder)))
            for fit in list(self._fits):
                key = fit["store_key"]
                running = _file_name(key) in started
                if key in self._finished or not (running or everywhere or key not in self._seen):
                    continue
                self._seen.add(key)
                if key in self._store:
                    facts = read_facts(self._store.read(key))
                    self._log.fit(fit, facts["history"], facts.get("segment_accuracy"))
                    self._finished.add(key)
                elif running:
                    self._log.fit(fit, self._store.read_json(f"{self._folder}/{_file_name(key)}"))

    def close(self) -> None:
        self.look(everywhere=True)
        system, folder = filesystem(self._store.url(self._folder))
        with self._lock, contextlib.suppress(OSError):
            self._fits = []
            for name in children(self._store.url(self._folder)):
                system.rm_file(f"{folder}/{name}")
            system.rmdir(folder)


def _file_name(key: str) -> str:
    return key.rpartition("/")[2].replace(".zip", ".json")


def _write_curves(store: Store, key: str, history: History) -> None:
    with contextlib.suppress(StorageError, OSError):  # A curve is not worth a fit.
        store.write(key, json.dumps(history).encode())


def _ignore(_: History) -> None:
    pass
