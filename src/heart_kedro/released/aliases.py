"""Type aliases of earlier releases."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

Choice = TypeVar("Choice")
Folds = Iterator[tuple[Any, Any]]
Judgements = list[tuple[Any, Any]]
Places = dict[str, tuple[Any, str]]
Step = tuple[Callable[..., Any], list[str]]
