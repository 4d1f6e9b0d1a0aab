"""Import paths and names of earlier releases, forwarded to where they are now."""

import sys
import tomllib
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from heart_kedro.imported import RecordingFinder

_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
MOVED: dict[str, str] = _TABLE["modules"]
_OLD_NAMES: dict[str, dict[str, str]] = _TABLE["names"]
_DISSOLVED: list[str] = _TABLE["dissolved"]


class _Forwarder:
    """Both paths give the one module object, so registries and classes stay single."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != "heart_kedro":
            return None
        if module in MOVED or module in _DISSOLVED:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        if module in _OLD_NAMES and (spec := RecordingFinder.find_spec(name, path, target)):
            spec.loader = _LoaderWithOldNames(name, str(spec.origin))
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _module_with_old_names(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED.get(module.__name__.partition(".")[2]):
            sys.modules[module.__name__] = import_module(f"heart_kedro.{new}")


class _LoaderWithOldNames(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _module_with_old_names(spec.name)


def _module_with_old_names(name: str) -> ModuleType:
    module = ModuleType(name)
    vars(module)["__getattr__"] = partial(_find_old_name, name)
    return module


def _find_old_name(module: str, name: str) -> Any:
    new = _OLD_NAMES.get(module.partition(".")[2], {}).get(name)
    if new is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, attribute = new.partition(":") if ":" in new else ("", "", new)
    return getattr(import_module(f"heart_kedro.{home}" if home else module), attribute or name)


def successors(name: str) -> list[str]:
    """The modules that an old dotted name, of a module or of something in one, now leads to."""
    path = name.removeprefix("heart_kedro.")
    module, _, attribute = path.rpartition(".")
    new = _OLD_NAMES.get(MOVED.get(module, module), {}).get(attribute, "")
    home = MOVED.get(path) or new.rpartition(":")[0]
    return [f"heart_kedro.{home}"] if home and path != name else []


def forward_old_paths() -> None:
    # First, or a moved package's modules would be found and loaded a second time.
    sys.meta_path.insert(0, _Forwarder())
