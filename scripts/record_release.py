"""Print what a release offers to programs, for tests/stored/release_<number>.txt.

Run it with that release's source first on the path:

    PYTHONPATH=CHECKOUT/src python scripts/record_release.py

Each line is a dotted name. One that can be called is followed by its parameters, in which "=" marks
those with a default. A class's public methods, properties and fields follow it.
"""

import ast
import inspect
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import heart_kedro

PACKAGE = Path(heart_kedro.__file__).parent


def public_modules() -> Iterator[tuple[str, Path]]:
    for file in sorted(PACKAGE.rglob("*.py")):
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        parts = parts[:-1] if parts[-1] == "__init__" else parts
        if not any(part.startswith("_") for part in parts):
            yield ".".join(parts), file


def defined_names(file: Path) -> Iterator[str]:
    """Those that the file makes or lists in ``__all__``, and not those that it only imports."""
    for node in ast.parse(file.read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = [
                each.id
                for each in ast.walk(node)
                if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store)
            ]
            yield from ast.literal_eval(node.value) if names == ["__all__"] else names


def is_ours(value: Any) -> bool:
    return str(getattr(value, "__module__", "")).startswith("heart_kedro")


def parameters(value: Any) -> str:
    if not (inspect.isroutine(value) or inspect.isclass(value)) or not is_ours(value):
        return ""
    try:
        signature = inspect.signature(value)
    except ValueError:  # An exception with no __init__ of its own.
        return ""
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else 0)
        for each in signature.parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("=0", "=").replace(" ", "")


def members(cls: type) -> list[str]:
    own = [each for each in cls.__mro__ if is_ours(each)]
    names = {name for each in own for name in [*vars(each), *inspect.get_annotations(each)]}
    return sorted(name for name in names if not name.startswith(("_", "model_config")))


def main() -> None:
    for path, file in public_modules():
        module = import_module(path)
        print(path)
        for name in dict.fromkeys(defined_names(file)):
            if name.startswith("_") or not hasattr(module, name):
                continue
            value = getattr(module, name)
            print(f" {name}{parameters(value)}")
            if inspect.isclass(value) and is_ours(value):
                for member in members(value):
                    print(f"  {member}{parameters(getattr(value, member, None))}")


if __name__ == "__main__":
    main()
