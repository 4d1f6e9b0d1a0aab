"""A callback that reports each epoch's metrics, set without passing it through every model."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[dict[str, float]], None]
_LISTENER: ContextVar[Listener | None] = ContextVar("epoch_listener", default=None)


@contextmanager
def on_each_epoch(listener: Listener) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def announce_epoch(record: dict[str, float]) -> None:
    if listener := _LISTENER.get():
        listener(record)
