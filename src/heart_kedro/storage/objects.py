"""Functions, classes and other objects as they are in memory, since a notebook's have no file."""

import copyreg
import dis
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from heart_kedro.imported import is_library
from heart_kedro.storage.imports import BUILTIN_LOADERS, LOADERS
from heart_kedro.storage.store import content_digest, digest

_PLAIN = (str, int, float, complex, type(None), type(...))


class HiddenCodeError(Exception):
    """There is no telling which code would run."""


def has_file(module: str) -> bool:
    """A script does not count: most of it is no part of any job."""
    return module != "__main__" and bool(getattr(sys.modules.get(module), "__file__", None))


def _is_installed(module: str) -> bool:
    """Whether it is a library's or ours, whose globals are as their files made them."""
    if module in sys.builtin_module_names or module.partition(".")[0] == "heart_kedro":
        return True
    return has_file(module) and is_library(str(sys.modules[module].__file__))


class Describer:
    """Turns objects into JSON-like values, and collects the ``modules`` that they come from."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        # Holding each object keeps its id from being used again.
        self._seen: dict[tuple[int, bool], tuple[int, Any]] = {}

    def describe(self, value: Any, from_file: bool = False) -> Any:
        """A value ``from_file`` was made by importing a module, so the file stands for its data.

        That leaves out caches, counters and loaded networks, which differ from run to run.
        """
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return content_digest(bytes(value))
        if type(value) is tuple:
            return [self.describe(each, from_file) for each in value]
        if (place := (id(value), from_file)) in self._seen:
            return self._seen[place][0]
        self._seen[place] = len(self._seen), value
        return [type(value).__name__, self.describe(self._parts(value, from_file), from_file)]

    def _parts(self, value: Any, from_file: bool) -> Any:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if isinstance(value, CodeType):
            return _instructions(value), value.co_names, value.co_varnames
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return value.func
        if isinstance(value, partial):
            return value.func, value.args, tuple(value.keywords.items())
        if _is_installed(type(value).__module__) and hasattr(value, "__wrapped__"):
            return type(value), value.__wrapped__
        return _code_inside(value) if from_file else _state(value)

    def _function(self, function: FunctionType) -> Any:
        module, code = function.__globals__.get("__name__", ""), function.__code__
        self.modules.add(module)
        if _is_installed(module) and "<" not in code.co_qualname:
            return module, code.co_qualname
        cells = (cell for cell in function.__closure__ or () if cell != CellType())
        captured = tuple(cell.cell_contents for cell in cells)
        keywords = tuple((function.__kwdefaults__ or {}).items())
        own = code, function.__defaults__, keywords, captured, tuple(vars(function).items())
        if _is_installed(module):
            return own
        if not has_file(module):
            self.modules.update(_imports(code))
        names = [name for each in _nested(code) for name in each.co_names]
        return own, digest(self._globals(function.__globals__, names))

    def _globals(self, namespace: dict[str, Any], names: list[str]) -> list[Any]:
        """Of those names, the ones found here; and likewise inside the user's modules."""
        from_file, found = has_file(namespace.get("__name__", "")), []
        for name in filter(namespace.__contains__, names):
            value = namespace[name]
            found.append([name, self.describe(value, from_file)])
            if isinstance(value, ModuleType) and not _is_installed(value.__name__):
                found += self._globals(vars(value), [each for each in names if each != name])
        return found

    def _class(self, cls: type) -> Any:
        self.modules.add(cls.__module__)
        if _is_installed(cls.__module__):
            return cls.__module__, cls.__qualname__
        members = tuple(
            (name, member)
            for name, member in vars(cls).items()
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        )
        return cls.__bases__, digest(self.describe(members, has_file(cls.__module__)))


def _instructions(code: CodeType) -> tuple:
    """With each constant by its value, which leaves out a docstring, since nothing loads it."""
    return tuple(
        (step.opname, code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.arg)
        for step in dis.get_instructions(code)
        if step.opname != "NOP"
    )


def _code_inside(value: Any) -> Any:
    if isinstance(value, Mapping):
        return tuple(filter(callable, value.values()))
    if isinstance(value, list | tuple):
        return tuple(filter(callable, value))
    if _is_installed(type(value).__module__):
        return type(value)
    return type(value), tuple(getattr(value, "__dict__", {}).items())


def _state(value: Any) -> Any:
    """What pickling would keep, in an order that is the same in every process."""
    if type(value) is dict:
        return tuple(value.items())
    if type(value) is list:
        return tuple(value)
    if isinstance(value, set | frozenset):
        return tuple(sorted(value, key=repr))
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        state = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception as error:  # Each class refuses in its own way.
        raise HiddenCodeError(f"it holds a {type(value).__name__}, which cannot be read") from error
    if isinstance(state, str):
        return sys.modules.get(getattr(value, "__module__", "")), state
    return tuple(tuple(each) if isinstance(each, Iterator) else each for each in state)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imports(code: CodeType) -> Iterator[str]:
    module = ""
    for step in (step for each in _nested(code) for step in dis.get_instructions(each)):
        if step.opname == "IMPORT_NAME":
            yield (module := step.argval)
        elif step.opname == "IMPORT_FROM":
            yield f"{module}.{step.argval}"
        elif step.opcode in dis.hasname:
            builtin = step.opname == "LOAD_GLOBAL" and step.argval in (*BUILTIN_LOADERS, "globals")
            if builtin or step.argval in LOADERS:
                raise HiddenCodeError(f"{code.co_qualname} calls {step.argval}")
