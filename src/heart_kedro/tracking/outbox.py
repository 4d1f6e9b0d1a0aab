"""Calls to MLflow, made in order on a thread of their own, so that no fault reaches a node."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable

logger = logging.getLogger(__name__)
_POLL_SECONDS, _PAUSE_SECONDS, _TRIES_AT_THE_END = 1.0, 30.0, 3


class Outbox:
    """After a fault it waits and tries again. ``watchers`` are called before each round."""

    def __init__(self) -> None:
        self.watchers: list[Callable[[], None]] = []
        self._waiting: deque[Callable[[], object]] = deque()
        self._closing, self._resume_at, self._warned = threading.Event(), 0.0, False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def post(self, call: Callable[[], object]) -> None:
        self._waiting.append(call)

    def close(self) -> bool:
        """Make the calls that still wait, and say whether all were made."""
        self._closing.set()
        self._thread.join()
        lost = 0
        while self._waiting and lost < _TRIES_AT_THE_END:
            lost += not self.attempt(self._waiting.popleft())
        return not lost

    def attempt(self, call: Callable[[], object]) -> bool:
        try:
            call()
        except Exception as error:  # MLflow passes on the errors of every kind of store.
            if not self._warned:
                logger.warning(
                    "MLflow failed (%s). Every result is still saved under data_dir; run the "
                    "same command again to track it.",
                    str(error)[:200],
                )
            self._warned = True
            return False
        return True

    def _work(self) -> None:
        while not self._closing.wait(_POLL_SECONDS):
            for watcher in list(self.watchers):
                self.attempt(watcher)
            while self._waiting and time.monotonic() >= self._resume_at:
                if self.attempt(self._waiting[0]):
                    self._waiting.popleft()
                else:
                    self._resume_at = time.monotonic() + _PAUSE_SECONDS
