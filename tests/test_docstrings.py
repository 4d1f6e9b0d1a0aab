import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import heart_kedro

PACKAGE = Path(heart_kedro.__file__).parent
WITH_EXAMPLES = [
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in file.read_text("utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(module), verbose=False)
    assert attempted
    assert not failed


@pytest.mark.parametrize("name", sorted(set(heart_kedro.__all__) - {"__version__"}))
def test_the_public_names_have_numpy_docstrings(name):
    public = getattr(heart_kedro, name)
    text = inspect.getdoc(public)
    assert ">>> " in text.partition("Examples\n--------")[2]
    if inspect.isfunction(public):
        assert "Returns\n-------" in text
    if public is not heart_kedro.HeartKedroError:
        described = text.partition("Parameters\n----------")[2]
        assert [
            each for each in inspect.signature(public).parameters if each not in described
        ] == []
