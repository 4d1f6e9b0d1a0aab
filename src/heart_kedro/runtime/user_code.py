"""The classes and functions that a user names in the parameters."""

import os
import sys
from collections.abc import Iterable, Iterator
from pkgutil import resolve_name
from typing import Any

from heart_kedro.errors import ParameterError
from heart_kedro.storage.project import source_folders

TRUST_VARIABLE = "HEART_KEDRO_TRUST"


def import_object(name: str) -> Any:
    """``package.module.Name``, from the environment, the project's src/ or the working folder."""
    sys.path.extend(folder for folder in source_folders() if folder not in sys.path)
    try:
        return resolve_name(name)
    except Exception as error:  # Importing runs the user's code, which can raise anything.
        raise ParameterError(
            f'"{name}" cannot be imported ({type(error).__name__}: {error}). Write it as '
            "package.module.Name, and install it, run inside the project whose src/ holds it, or "
            "add that folder to PYTHONPATH."
        ) from error


def instantiate(value: Any) -> Any:
    """Options as given, except that each ``{type, options}`` inside them becomes that object."""
    if isinstance(value, list):
        return [instantiate(each) for each in value]
    if not isinstance(value, dict):
        return value
    if _names_code(value):
        return import_object(value["type"])(**instantiate(value.get("options") or {}))
    return {key: instantiate(each) for key, each in value.items()}


def named_code(value: Any) -> Iterator[str]:
    """The names that ``instantiate`` would import."""
    if isinstance(value, dict) and _names_code(value):
        yield value["type"]
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from named_code(each)


def untrusted(names: Iterable[str], trusted: Iterable[str]) -> list[str]:
    """The names that lie in no package or module given here or in the environment."""
    allowed = {*trusted, *os.environ.get(TRUST_VARIABLE, "").replace(",", " ").split()}
    prefixes = tuple(f"{each}." for each in allowed)
    return sorted({name for name in names if not f"{name}.".startswith(prefixes)})


def _names_code(value: dict[str, Any]) -> bool:
    return "." in str(value.get("type")) and set(value) <= {"type", "options"}
