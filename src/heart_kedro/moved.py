"""Import paths, names and methods of earlier releases, forwarded to where they are now."""

import sys
import tomllib
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from heart_kedro.imported import RecordingFinder

_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
_SUCCESSORS: dict[str, str] = _TABLE["modules"]
_OLD_NAMES: dict[str, dict[str, str]] = _TABLE["names"]
# The old paths that are their successors outright. The others have some names of their own.
MOVED = {old: new for old, new in _SUCCESSORS.items() if old not in _OLD_NAMES}
_DISSOLVED: list[str] = _TABLE["dissolved"]
_OLD_MEMBERS: dict[str, str] = _TABLE["members"]
_WITH_OLD_PARTS = {*_OLD_NAMES, *(each.partition(":")[0] for each in _OLD_MEMBERS)}


class _Forwarder:
    """Both paths give the one module object, so registries and classes stay single."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != "heart_kedro":
            return None
        if module in _SUCCESSORS or module in _DISSOLVED:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        if module in _WITH_OLD_PARTS and (spec := RecordingFinder.find_spec(name, path, target)):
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

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        for place, listed in _OLD_MEMBERS.items():
            (path, _, cls), (home, _, names) = place.partition(":"), listed.partition(":")
            for name in names.split() if module.__name__ == f"heart_kedro.{path}" else ():
                setattr(getattr(module, cls), name, _OldMember(home, f"Old{cls}", name))


@dataclass(frozen=True)
class _OldMember:
    """A method or property that a class once had. Its adapter is imported when it is first used."""

    home: str
    cls: str
    name: str

    def __get__(self, instance: Any, owner: type) -> Any:
        member = vars(getattr(import_module(f"heart_kedro.{self.home}"), self.cls))[self.name]
        return member.__get__(instance, owner) if hasattr(member, "__get__") else member


def _module_with_old_names(name: str) -> ModuleType:
    module = ModuleType(name)
    vars(module)["__getattr__"] = partial(_find_old_name, name)
    return module


def _find_old_name(module: str, name: str) -> Any:
    path = module.partition(".")[2]
    new = _OLD_NAMES.get(path, {}).get(name)
    if new is None and path in _SUCCESSORS and not name.startswith("__"):
        return getattr(import_module(f"heart_kedro.{_SUCCESSORS[path]}"), name)
    if new is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, attribute = new.partition(":") if ":" in new else ("", "", new)
    return getattr(import_module(f"heart_kedro.{home}" if home else module), attribute or name)


def successors(name: str) -> list[str]:
    """The modules that an old dotted name, of a module or of something in one, now leads to."""
    path = name.removeprefix("heart_kedro.")
    module, _, attribute = path.rpartition(".")
    new = (_OLD_NAMES.get(_SUCCESSORS.get(module, ""), {}) | _OLD_NAMES.get(module, {})).get(
        attribute, ""
    )
    home = _SUCCESSORS.get(path) or new.rpartition(":")[0]
    return [f"heart_kedro.{home}"] if home and path != name else []


def forward_old_paths() -> None:
    # First, or a moved package's modules would be found and loaded a second time.
    sys.meta_path.insert(0, _Forwarder())
