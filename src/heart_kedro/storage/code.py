"""The version of the code behind a stored result, derived from what that code imports."""

import logging
import os
import sys
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from heart_kedro.imported import is_library, record_source, source_digest
from heart_kedro.moved import successors
from heart_kedro.runtime.user_code import import_object
from heart_kedro.storage.imports import module_file, reachable, read_source
from heart_kedro.storage.objects import Describer, HiddenCodeError, has_file
from heart_kedro.storage.store import digest

logger = logging.getLogger(__name__)
_OURS = "heart_kedro"
# These find and schedule code. What they import decides no result.
_MACHINERY = tuple(
    f"{_OURS}.{name}"
    for name in ("moved", "runtime.user_code", "runtime.workers", "storage.caching", "storage.code")
)
# Estimators from these are known by the library's version alone.
_DEPENDENCIES = ("sklearn", "xgboost", "keras", "numpy", "scipy", "librosa")


@dataclass(frozen=True)
class CodeVersion:
    """``name`` goes into keys. It rests on these modules' digests and libraries' versions."""

    name: str
    modules: dict[str, str] = field(default_factory=dict)
    libraries: dict[str, str] = field(default_factory=dict)

    def runs_here(self) -> bool:
        """Whether this process has imported the same code. No source is parsed."""
        files = {name: getattr(sys.modules.get(name), "__file__", None) for name in self.modules}
        return all(
            source_digest(file) == self.modules[name] for name, file in files.items() if file
        ) and all(_installed_version(name) == each for name, each in self.libraries.items())


def version_of(*code: Any) -> CodeVersion:
    """The version of some functions, classes or other objects, and of all that they import.

    Parameters
    ----------
    *code
        Objects, or their dotted names.

    Returns
    -------
    CodeVersion
        Its name changes with any edit to that code, with the package's data files that it names,
        and with the version of any library that it imports. If the code hides what it runs, there
        is a warning, and the name is new each time.

    Examples
    --------
    >>> from functools import partial
    >>> version_of(partial(round, ndigits=1)) == version_of(partial(round, ndigits=2))
    False
    """
    describer = Describer()
    try:
        in_memory = [_describe(each, describer) for each in code]
        return _with_imports(in_memory, describer.modules - {"__main__", ""})
    except HiddenCodeError as error:
        logger.warning(
            "There is no telling whether your code has changed, since %s. So its results are made "
            "anew in every run. To reuse them, keep it in .py files with plain import statements.",
            error,
        )
        return CodeVersion(uuid.uuid4().hex)


def _describe(code: Any, describer: Describer) -> Any:
    if not isinstance(code, str):
        return describer.describe(code)
    target, module = import_object(code), _module_of(code)
    describer.modules.add(module)
    return describer.describe(target, from_file=has_file(module)), bundled_identity(code)


def _module_of(name: str) -> str:
    """The module that a dotted name was imported from, wherever the object was defined."""
    return next(each for each in _prefixes(name.partition(":")[0]) if each in sys.modules)


def _prefixes(name: str) -> Iterator[str]:
    while name:
        yield name
        name = name.rpartition(".")[0]


def _package(module: str) -> str:
    return module.partition(".")[0]


def _with_imports(in_memory: Any, starts: set[str]) -> CodeVersion:
    modules: dict[str, str] = {}
    data_files: list[str] = []
    packages: set[str] = set()

    def needs(module: str) -> list[str]:
        package = _package(module)
        if package != _OURS and _is_library(package):
            packages.add(package)
            return []
        if moved := successors(module):
            return moved
        file = module_file(module)
        if not file:
            loaded = sys.modules.get(module)
            if loaded and module not in starts and not hasattr(loaded, "__path__"):
                raise HiddenCodeError(f"{module} has no source file")
            return []
        if module not in sys.modules:
            record_source(file)  # A worker would import it as it is now.
        modules[module] = source_digest(file)
        if file.endswith(".pyc") or not os.path.isfile(file):
            raise HiddenCodeError(f"{module} has no source file")
        if module in _MACHINERY or not file.endswith(".py"):
            return []
        source = read_source(module, file)
        if source.hidden_by and module != _OURS:
            raise HiddenCodeError(f"{module} {source.hidden_by}")
        if package == _OURS:
            data_files.extend(source.data_files)
        return [*source.imports, *source.imports_by_name, *_parents(module)]

    reachable(starts, needs)
    installed = [each for package in sorted(packages) for each in _distributions(package)]
    libraries = {name: version for name, version, _ in installed}
    data = sorted(map(source_digest, data_files))
    return CodeVersion(digest(in_memory, modules, data, installed), modules, libraries)


def _parents(module: str) -> list[str]:
    """Importing a module runs these first. Our root and pipelines would bring in everything."""
    names = _prefixes(module)
    return [each for each in names if each != _OURS and not each.startswith(f"{_OURS}.pipelines")]


def _is_library(package: str) -> bool:
    file = module_file(package)
    if package in sys.stdlib_module_names:
        return not file or is_library(file)
    return (not file or is_library(file)) and bool(_distributions(package))


@cache
def _distributions(package: str) -> list[tuple[str, str, str]]:
    """The name and version of each that installed the package, and a digest of a local build."""
    from importlib.metadata import distributions

    if package in sys.stdlib_module_names:
        return []
    found = list(distributions(name=package)) or [
        each for each, files in _installed_files() if f"\n{package}/" in files
    ]
    described = set()
    for each in found:
        metadata, is_local = each.metadata, each.read_text("direct_url.json")
        build = digest(each.read_text("RECORD")) if is_local else ""
        described.add((metadata["Name"], metadata["Version"], build))
    return sorted(described)


@cache
def _installed_files() -> list[tuple[Any, str]]:
    """``packages_distributions`` would parse these lists, which takes far longer."""
    from importlib.metadata import distributions

    return [(each, f"\n{each.read_text('RECORD')}") for each in distributions()]


def _installed_version(distribution: str) -> str:
    return max((version for _, version, _ in _distributions(distribution)), default="")


def source_identity(name: str) -> str:
    """Of the file that defines the user's class or function, and of theirs that it imports."""
    module = str(getattr(import_object(name), "__module__", ""))
    if _package(module) in (_OURS, *_DEPENDENCIES):
        return ""
    release = str(getattr(sys.modules.get(_package(module)), "__version__", ""))
    return digest(release, _users_sources(module))


def bundled_identity(name: str) -> str:
    """What a bundle records. It also covers the module named, which may wrap or re-export."""
    identity, module = source_identity(name), _module_of(name)
    if _package(module) == _OURS:
        return digest(identity, source_digest(module_file(module)))
    if (
        module == getattr(import_object(name), "__module__", "")
        or _package(module) in _DEPENDENCIES
    ):
        return identity
    return digest(identity, _users_sources(module))


def has_changed(name: str, recorded: str) -> bool:
    """Earlier bundles recorded ``source_identity``."""
    return recorded not in (bundled_identity(name), source_identity(name))


def _users_sources(start: str) -> list[str]:
    files = set()

    def needs(module: str) -> list[str]:
        package = _package(module)
        file = "" if package in (_OURS, *_DEPENDENCIES) else module_file(module)
        if not file.endswith(".py") or not os.path.isfile(file):
            return []
        if is_library(file) and package != _package(start):
            return []
        files.add(file)
        return read_source(module, file).imports

    reachable([start], needs)
    return sorted(map(source_digest, files))
