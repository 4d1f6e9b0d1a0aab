"""Which recordings belong together: patients from file names, and chains of links."""

import re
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


def captured(recording_id: str, pattern: str) -> str:
    """The pattern's first group, or its whole match, in the file name or else in the path."""
    match = re.search(pattern, recording_id.rpartition("/")[2]) or re.search(pattern, recording_id)
    return "" if match is None else match[1 if match.re.groups else 0] or ""
