"""Reads tests/stored/release_<number>.txt, which scripts/record_release.py writes."""

import inspect
from importlib import import_module

from tests.helpers import ROOT


def promises(release):
    """The module, the name, the member of a class, and the parameters, of each line."""
    module = name = ""
    for line in (ROOT / f"tests/stored/release_{release}.txt").read_text().splitlines():
        word, called, parameters = line.strip().removesuffix(")").partition("(")
        depth = len(line) - len(line.lstrip())
        module, name = (word, "__name__") if depth == 0 else (module, word if depth == 1 else name)
        listed = [each for each in parameters.split(",") if each] if called else None
        yield module, name, word if depth == 2 else "", listed


def calls(parameters):
    """The fullest and the barest call that were allowed, by position and by name."""
    stars = [index for index, each in enumerate(parameters) if each.startswith("*")]
    first_star = stars[0] if stars else len(parameters)
    for only_required in (False, True):
        given = [
            (each.removesuffix("="), index < first_star)
            for index, each in enumerate(parameters)
            if not each.startswith(("*", "/")) and not (only_required and each.endswith("="))
        ]
        by_position = [name for name, may_be in given if may_be]
        yield by_position, {name: name for name, may_be in given if not may_be}
        if "_" not in by_position:
            unnamed = by_position[:1] if by_position[:1] == ["self"] else []
            yield unnamed, {name: name for name, _ in given if name not in unnamed}


def broken(module, name, member, parameters):
    """Why a program that used this would fail now, if it would."""
    try:
        value = getattr(import_module(module), name)
        if member and not hasattr(value, member):
            fields = {field for each in value.__mro__ for field in inspect.get_annotations(each)}
            return "" if member in fields and parameters is None else "it is gone"
        value = getattr(value, member) if member else value
        for values, keywords in [] if parameters is None else calls(parameters):
            bound = inspect.signature(value).bind(*values, **keywords).arguments
            for taker, given in bound.items():
                if isinstance(given, str) and given not in (taker, "_", "self"):
                    return f"{given} now goes to {taker}"
    except (ImportError, AttributeError, TypeError) as error:
        return str(error)
    return ""
