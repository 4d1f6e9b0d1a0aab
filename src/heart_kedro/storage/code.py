"""The version of the code behind a stored result: ours, the numeric libraries', and the user's."""

import ast
import sys
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from heart_kedro.imported import is_library, source_digest
from heart_kedro.runtime.user_code import import_object
from heart_kedro.storage.store import digest

_PACKAGE = Path(__file__).parents[1]
_NUMERIC_LIBRARIES = (
    *("numpy", "scipy", "soxr", "soundfile", "librosa", "kymatio", "scikit-learn", "xgboost"),
    *("xgboost-cpu", "tensorflow", "pillow", "PyWavelets", "av", "keras"),
)
# Their versions are in every key already.
_KNOWN_PACKAGES = ("heart_kedro", "sklearn", "xgboost", "keras", "numpy", "scipy", "librosa")
_PLAIN = (str, bytes, int, float, complex, type(None))


@dataclass(frozen=True)
class Code:
    """``parts`` are our modules and packages; ``others`` are objects, or their dotted names."""

    parts: tuple[str, ...]
    others: tuple[Any, ...] = ()

    def stored_version(self) -> str:
        objects = [import_object(each) if isinstance(each, str) else each for each in self.others]
        foreign = [each for each in objects if _package(each) not in _KNOWN_PACKAGES]
        return digest(self.source_version(), [_in_memory(each, set()) for each in foreign])

    def source_version(self) -> str:
        """What every process that takes part in a run must agree on."""
        names = [each for each in self.others if isinstance(each, str)]
        return digest(code_version(*self.parts), [source_identity(each) for each in names])


def code_version(*parts: str) -> str:
    """Changes whenever the named modules, packages or the numeric libraries under them change."""
    return digest([source_digest(file) for file in _own_files(parts)], _library_versions())


def source_identity(name: str) -> str:
    """Of the source of the user's class or function, with all of theirs that it imports."""
    target = import_object(name)
    package = _package(target)
    if package in _KNOWN_PACKAGES:
        return ""
    release = str(getattr(sys.modules.get(package), "__version__", ""))
    return digest(release, sorted(map(source_digest, _imported_files(target.__module__))))


@cache
def _own_files(parts: tuple[str, ...]) -> list[str]:
    files = []
    for part in parts:
        folder = _PACKAGE / part
        files += sorted(folder.rglob("*.py")) if folder.is_dir() else [folder.with_suffix(".py")]
        if not files[-1].is_file():
            raise ValueError(f"{part} is no module of heart_kedro")
    return list(map(str, files))


@cache
def _library_versions() -> list[list[str]]:
    from importlib.metadata import distributions

    return [
        sorted({each.version for each in distributions(name=name)}) for name in _NUMERIC_LIBRARIES
    ]


def _package(target: Any) -> str:
    return str(getattr(target, "__module__", "")).partition(".")[0]


@cache
def _imported_files(start: str) -> frozenset[str]:
    """The module's file and those that it imports, even inside functions, but no library's."""
    files, pending = set(), [start]
    while pending:
        name = pending.pop()
        file = _source_file(name)
        if not file or file in files or name.partition(".")[0] in _KNOWN_PACKAGES:
            continue
        if is_library(file) and name.partition(".")[0] != start.partition(".")[0]:
            continue
        files.add(file)
        parent = name if file.endswith("__init__.py") else name.rpartition(".")[0]
        pending += _imports(Path(file).read_bytes(), parent)
    return frozenset(files)


def _source_file(module: str) -> str | None:
    """Found without importing anything."""
    origin, folders, parts = None, None, module.split(".")
    for depth in range(1, len(parts) + 1):
        name = ".".join(parts[:depth])
        if folders == []:
            return None
        if loaded := sys.modules.get(name):
            origin, inside = vars(loaded).get("__file__"), vars(loaded).get("__path__")
            folders = list(inside or ())
            continue
        spec = PathFinder.find_spec(parts[depth - 1], folders)
        if spec is None:
            return None
        origin, folders = spec.origin, list(spec.submodule_search_locations or ())
    return origin if origin and origin.endswith(".py") and Path(origin).is_file() else None


def _imports(source: bytes, parent: str) -> list[str]:
    names: list[str] = []
    try:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), parent)
                names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    except (SyntaxError, ImportError):
        pass  # Python reports the fault if the file is ever imported.
    return names


def _in_memory(value: Any, seen: set[int]) -> Any:
    """A class or function as it is now, since one from a notebook or a script has no file."""
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, tuple):
        return [_in_memory(each, seen) for each in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_names, _in_memory(value.co_consts, seen)]
    if isinstance(value, staticmethod | classmethod):
        return _in_memory(value.__func__, seen)
    if isinstance(value, property):
        return _in_memory(value.fget, seen)
    if not isinstance(value, type | FunctionType) or id(value) in seen:
        return type(value).__name__
    file = getattr(sys.modules.get(value.__module__), "__file__", None) or ""
    if _package(value) in ("builtins", *_KNOWN_PACKAGES) or is_library(file):
        return value.__qualname__
    seen.add(id(value))
    files = () if value.__module__ == "__main__" else _imported_files(value.__module__)
    return [sorted(map(source_digest, files)), _in_memory(_members(value), seen)]


def _members(value: type | FunctionType) -> tuple[Any, ...]:
    if isinstance(value, type):
        # Pickling adds this attribute to a class that is in use.
        own = (item for item in sorted(vars(value).items()) if item[0] != "__slotnames__")
        return value.__bases__, *own
    used = tuple(value.__globals__.get(name) for name in _names(value.__code__))
    captured = tuple(cell.cell_contents for cell in value.__closure__ or ())
    keywords = tuple(sorted((value.__kwdefaults__ or {}).items()))
    return value.__code__, value.__defaults__, keywords, used, captured


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]
