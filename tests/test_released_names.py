"""tests/stored/names_<format>.txt has a line for each released module: its path and its names."""

from importlib import import_module

import pytest

from heart_kedro.moved import MOVED
from tests.helpers import ROOT


@pytest.mark.parametrize("release", [1, 2])
def test_every_released_name_imports(release):
    lines = (ROOT / f"tests/stored/names_{release}.txt").read_text().splitlines()
    missing = [
        f"{module}.{name}"
        for module, *names in map(str.split, lines)
        for name in ["__name__", *names]
        if not hasattr(import_module(module), name)
    ]
    assert missing == []


def test_an_old_path_gives_the_same_module():
    for old, new in MOVED.items():
        assert import_module(f"heart_kedro.{old}") is import_module(f"heart_kedro.{new}")


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from heart_kedro.inference.hearing import Nose  # noqa: F401
