"""What each source file held when Python imported it, which a later edit does not change."""

import hashlib
import sys
import sysconfig
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_DIGESTS: dict[str, str] = {}
_SOURCES: dict[str, bytes] = {}


def is_library(path: str) -> bool:
    return path.startswith(_LIBRARIES) or "site-packages" in path


def source_digest(path: str) -> str:
    """Of the file as imported. One that is not imported yet counts as it was first seen."""
    if path not in _DIGESTS:
        record_source(path)
    return _DIGESTS[path]


def code_digest(path: str) -> str:
    """As ``source_digest``, but of what the file does: comments, docstrings and layout aside."""
    whole = source_digest(path)
    return _code_digest(_SOURCES[path]) if path in _SOURCES else whole


def record_source(path: str) -> None:
    try:
        with open(path, "rb") as file:
            content = file.read().replace(b"\r\n", b"\n")
    except OSError:
        _DIGESTS[path] = "unreadable"
        _SOURCES.pop(path, None)
        return
    _DIGESTS[path] = hashlib.sha256(content).hexdigest()
    if path.endswith(".py"):
        _SOURCES[path] = content


@cache
def _code_digest(source: bytes) -> str:
    import ast

    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # Python reports the fault if the file is ever imported.
        return hashlib.sha256(source).hexdigest()
    # Code that reads its own docstrings may depend on them.
    pending: list[Any] = [] if b"__doc__" in source else [tree]
    while pending:
        if isinstance(body := getattr(node := pending.pop(), "body", None), list):
            node.body = [
                each
                for each in body
                if not (isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant))
            ]
            pending += node.body
    return hashlib.sha256(ast.dump(tree, annotate_fields=False).encode()).hexdigest()


class RecordingFinder(PathFinder):
    @classmethod
    def find_spec(
        cls, fullname: str, path: Sequence[str] | None = None, target: Any = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(fullname, path, target)
        origin = (spec and spec.origin) or ""
        ours = fullname.startswith("heart_kedro.")
        if origin.endswith(".py") and (ours or not is_library(origin)):
            record_source(origin)
        return spec

    @staticmethod
    def find_distributions(*_: Any, **__: Any) -> Any:
        return iter(())  # PathFinder itself still lists them.


def record_imports() -> None:
    """From now on, and for the user's modules that came before this package."""
    for module in list(sys.modules.values()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if file and not is_library(file):
            record_source(file)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), RecordingFinder)
