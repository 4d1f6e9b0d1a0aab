"""Reaching into the layers of a Keras model."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any


def all_layers(model: Any) -> Iterator[Any]:
    """With those of the models nested in it."""
    for layer in getattr(model, "layers", ()):
        yield layer
        yield from all_layers(layer)


@contextmanager
def replaced_method(layers: Iterable[Any], name: str, method: Callable[..., Any]) -> Iterator[None]:
    """Within the block, each layer has ``method`` in place of its own of that ``name``."""
    chosen = list(layers)
    for layer in chosen:
        setattr(layer, name, partial(method, layer))
    try:
        yield
    finally:
        for layer in chosen:
            vars(layer).pop(name, None)
