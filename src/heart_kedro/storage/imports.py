"""The modules that a module imports, even inside functions, found without running any of them."""

import ast
import re
import sys
from collections.abc import Callable, Iterable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from heart_kedro.imported import source_digest

# With these, a module chooses its code as it runs.
BUILTIN_LOADERS = ("__import__", "exec", "eval")
LOADERS = {"import_module", "import_object", "resolve_name", "run_module", "run_path"}
LOADERS |= {"spec_from_file_location", "SourceFileLoader", "entry_points"}
_MAY_IMPORT = re.compile("|".join(["import", *BUILTIN_LOADERS, *LOADERS]).encode())
_QUOTED_FILE = re.compile(rb"""["']([\w./-]+\.\w+)["']""")


class Source(NamedTuple):
    """What one file says that it needs."""

    imports: list[str]
    # The modules of calls such as ``import_module("lab.filters")``.
    imports_by_name: list[str]
    # What it does that hides the code that it runs, if anything.
    hidden_by: str
    # The files beside it that it names, other than code.
    data_files: list[str]


def reachable(starts: Iterable[str], needs: Callable[[str], Iterable[str]]) -> set[str]:
    """``starts``, what each of them ``needs``, and so on."""
    found, pending = set(), list(starts)
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += needs(name)
    return found


def module_file(module: str) -> str:
    """Empty for a name that is no module, or for a module with no file."""
    origin, folders, parts = None, None, module.split(".")
    for depth, part in enumerate(parts, start=1):
        if loaded := sys.modules.get(".".join(parts[:depth])):
            origin, folders = vars(loaded).get("__file__"), list(vars(loaded).get("__path__") or ())
            continue
        spec = find_spec(part) if folders is None else PathFinder.find_spec(part, folders)
        if spec is None:
            return ""
        origin = spec.origin if spec.has_location else None
        folders = list(spec.submodule_search_locations or ())
    return origin or ""


def read_source(module: str, file: str) -> Source:
    package = module if file.endswith("__init__.py") else module.rpartition(".")[0]
    return _read_source(file, package, source_digest(file))


@cache
def _read_source(file: str, package: str, digest: str) -> Source:
    """``digest`` makes an edited file be read again."""
    text = Path(file).read_bytes()
    imports, by_name, hidden_by = [], [], ""
    try:
        for node in ast.walk(_parse_imports(text)):
            if isinstance(node, ast.Import):
                imports += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                imports += [module, *(f"{module}.{alias.name}" for alias in node.names)]
                if any(alias.name in LOADERS and alias.asname for alias in node.names):
                    hidden_by = f"renames a function of {module}"
            elif isinstance(node, ast.Call) and (loader := _loader(node.func)):
                name = getattr(node.args[0], "value", None) if node.args else None
                if loader == "import_module" and isinstance(name, str):
                    by_name.append(resolve_name(name, package))
                else:
                    hidden_by = f"calls {loader}"
    except (SyntaxError, ImportError):
        pass  # Python reports the fault if the file is ever imported.
    packages = {each.partition(".")[0] for each in imports} - sys.stdlib_module_names
    if b"sys.path" in text and not all(map(module_file, packages)):
        hidden_by = "changes sys.path to import a module"
    named = {Path(file).parent / name.decode() for name in _QUOTED_FILE.findall(text)}
    data_files = sorted(str(path) for path in named if path.suffix != ".py" and path.is_file())
    return Source(imports, by_name, hidden_by, data_files)


def _parse_imports(text: bytes) -> ast.Module:
    """Most functions and classes import nothing, and leaving them out saves most of the time."""
    blocks = re.split(rb"(?<=\n\n\n)(?=def |class |@)", text)
    try:
        return ast.parse(b"".join(block for block in blocks if _MAY_IMPORT.search(block)))
    except SyntaxError:
        return ast.parse(text)


def _loader(called: ast.expr) -> str:
    """The name of the function, if it loads code. A method ``eval`` does not."""
    if isinstance(called, ast.Name) and called.id in (*LOADERS, *BUILTIN_LOADERS):
        return called.id
    return called.attr if isinstance(called, ast.Attribute) and called.attr in LOADERS else ""
