"""Joining linked ids, such as two visits of a patient, into groups."""

from collections.abc import Callable, Iterable
from typing import Any


def join_groups(
    links: Iterable[tuple[str, str]], *, order: Callable[[str], Any] = str
) -> dict[str, str]:
    """Map every linked name to the first name, by ``order``, of its connected group."""
    parent: dict[str, str] = {}

    def root(name: str) -> str:
        while parent.setdefault(name, name) != name:
            parent[name] = parent[parent[name]]
            name = parent[name]
        return name

    for one, other in links:
        first, second = sorted((root(one), root(other)), key=order)
        parent[second] = first
    return {name: root(name) for name in list(parent)}
