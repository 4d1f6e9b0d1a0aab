"""What each source file held when Python imported it, which a later edit does not change."""

import hashlib
import sys
import sysconfig
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_DIGESTS: dict[str, str] = {}


def is_library(path: str) -> bool:
    return path.startswith(_LIBRARIES) or "site-packages" in path


def source_digest(path: str) -> str:
    """Of the file as imported. One that is not imported yet counts as it was first seen."""
    if path not in _DIGESTS:
        record_source(path)
    return _DIGESTS[path]


def record_source(path: str) -> None:
    try:
        with open(path, "rb") as file:
            _DIGESTS[path] = hashlib.sha256(file.read().replace(b"\r\n", b"\n")).hexdigest()
    except OSError:
        _DIGESTS[path] = "unreadable"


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
