"""The version of the code behind a stored result, derived from what that code imports."""

import logging
import os
import sys
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from heart_kedro.imported import code_digest, is_library, record_source, source_digest
from heart_kedro.moved import successors
from heart_kedro.runtime.user_code import import_object
from heart_kedro.storage.imports import module_file, reachable, read_source
from heart_kedro.storage.objects import Describer, HiddenCodeError, has_file
from heart_kedro.storage.store import digest

logger = logging.getLogger(__name__)
_OURS = "heart_kedro"
# These find and schedule code. What they import decides no result.
_MACHINERY = {_OURS, f"{_OURS}.moved", f"{_OURS}.framework.registry"}
_MACHINERY |= {f"{_OURS}.runtime.{name}" for name in ("user_code", "workers")}
_MACHINERY |= {f"{_OURS}.storage.{name}" for name in ("caching", "code")}
# What the package's own names, such as heart_kedro.segment, import when they are first used.
_PUBLIC_NAMES = set(sys.modules[_OURS].__all__) - {"__version__", "HeartKedroError"}
_BEHIND_OUR_NAMES = [f"{_OURS}.api", f"{_OURS}.sampling.silhouette"]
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
        Its name changes with any edit to that code other than to its comments and docstrings, with
        the package's data files that it names, and with the version of any library that it imports.
        If the code hides what it runs, there is a warning, and the name is new each time.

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
    names = reachable([*starts, *(_BEHIND_OUR_NAMES if _OURS in starts else ())], _needs)
    installed = sorted({each for name in names for each in _libraries_of(name)})
    files = {name: file for name in names if (file := _own_file(name))}
    modules = {name: source_digest(file) for name, file in files.items()}
    ours = (read_source(name, file) for name, file in files.items() if _package(name) == _OURS)
    data = sorted(source_digest(file) for source in ours for file in source.data_files)
    libraries = {name: version for name, version, _ in installed}
    code = {name: code_digest(file) for name, file in files.items()}
    return CodeVersion(digest(in_memory, code, data, installed), modules, libraries)


def _needs(module: str) -> list[str]:
    """The modules that running this one may import. A library's are covered by its version."""
    if moved := successors(module):
        return moved
    file = _own_file(module)
    if not file:
        return []
    if file.endswith(".pyc") or not os.path.isfile(file):
        raise HiddenCodeError(f"{module} has no source file")
    if module not in sys.modules:
        record_source(file)  # A worker would import it as it is now.
    if module in _MACHINERY or not file.endswith(".py"):
        return []
    source, is_ours = read_source(module, file), _package(module) == _OURS
    # What we import by the user's dotted names is among the objects given.
    if source.hidden_by and not (is_ours and source.hidden_by == "calls import_object"):
        raise HiddenCodeError(f"{module} {source.hidden_by}")
    public = [_OURS] if not is_ours else [f"{_OURS}.{name}" for name in _PUBLIC_NAMES]
    behind = _BEHIND_OUR_NAMES if set(public) & set(source.imports) else []
    return [*source.imports, *source.imports_by_name, *behind, *_parents(module)]


def _own_file(module: str) -> str:
    """Of our module or the user's. Empty for a library's, and for a name that is no module."""
    package = _package(module)
    if (package != _OURS and _is_library(package)) or successors(module):
        return ""
    return module_file(module)


def _libraries_of(module: str) -> list[tuple[str, str, str]]:
    package = _package(module)
    return _distributions(package) if package != _OURS and _is_library(package) else []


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


def source_identity(name: str, of_file: Callable[[str], str] = source_digest) -> str:
    """Of the file that defines the user's class or function, and of theirs that it imports."""
    module = str(getattr(import_object(name), "__module__", ""))
    if _package(module) in (_OURS, *_DEPENDENCIES):
        return ""
    release = str(getattr(sys.modules.get(_package(module)), "__version__", ""))
    return digest(release, _users_sources(module, of_file))


def bundled_identity(name: str, of_file: Callable[[str], str] = code_digest) -> str:
    """What a bundle records. It also covers the module named, which may wrap or re-export."""
    identity, module = source_identity(name, of_file), _module_of(name)
    if _package(module) == _OURS:
        return digest(identity, of_file(module_file(module)))
    if (
        module == getattr(import_object(name), "__module__", "")
        or _package(module) in _DEPENDENCIES
    ):
        return identity
    return digest(identity, _users_sources(module, of_file))


def has_changed(name: str, recorded: str) -> bool:
    """Earlier bundles recorded digests of the files' whole text."""
    earlier = bundled_identity(name, source_digest), source_identity(name)
    return recorded not in (bundled_identity(name), *earlier)


def _users_sources(start: str, of_file: Callable[[str], str]) -> list[str]:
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
    return sorted(map(of_file, files))
