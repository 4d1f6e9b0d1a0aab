"""A stored result belongs to the code that made it, wherever that code lies."""

import importlib
import sys

import numpy as np
import pytest

from heart_kedro.errors import StorageError
from heart_kedro.models import MODELS, Entry
from heart_kedro.models.classical.model import Classical
from heart_kedro.storage import code
from heart_kedro.storage.caching import Writer
from heart_kedro.storage.store import Store
from tests.helpers import run_nodes, settings


@pytest.fixture
def package(tmp_path, monkeypatch):
    root = tmp_path / "lab_code"
    root.mkdir()
    (root / "__init__.py").touch()
    (root / "constants.py").write_text("GAIN = 1\n")
    (root / "unrelated.py").write_text("")
    (root / "model.py").write_text(
        "def build():\n    from .constants import GAIN\n    return GAIN\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield root
    for name in [name for name in sys.modules if name.startswith("lab_code")]:
        del sys.modules[name]
    code._imported_files.cache_clear()


def test_the_version_is_of_what_was_imported_not_of_what_is_on_disk(package, monkeypatch):
    monkeypatch.setattr(code, "_PACKAGE", package)
    module = importlib.import_module("lab_code.constants")
    (package / "constants.py").write_text("GAIN = 20\n")
    as_imported = code.code_version("constants")
    importlib.reload(module)
    assert code.code_version("constants") != as_imported
    (package / "constants.py").write_text("GAIN = 1\n")
    importlib.reload(module)
    assert code.code_version("constants") == as_imported


def test_a_result_of_code_that_was_edited_midway_is_not_stored(package, tmp_path):
    writer = Writer.of(Store(str(tmp_path)), code.Code((), ("lab_code.model.build",)))
    (package / "unrelated.py").write_text("X = 1\n")
    importlib.import_module("lab_code.unrelated")
    writer.write("first", b"")
    (package / "constants.py").write_text("GAIN = 20\n")
    assert sys.modules["lab_code.model"].build() == 20
    with pytest.raises(StorageError, match="edited after this run began"):
        writer.write("second", b"")
    assert ("first" in writer.store, "second" in writer.store) == (True, False)


def test_a_model_defined_outside_the_package_is_part_of_the_key(corpus, data_dir, monkeypatch):
    def accuracy(shift):
        class Mine(Classical):
            def unfitted(self, seed):
                from sklearn.linear_model import LogisticRegression

                return LogisticRegression()

            def evidence(self, examples):
                return np.roll(super().evidence(examples), shift, axis=1)

        monkeypatch.setitem(MODELS, "mine", Entry(Mine, "vector"))
        rows = run_nodes(settings(corpus, data_dir, models="mine"), "predictions")["predictions"]
        return (rows.label == rows.predicted).mean()

    monkeypatch.setattr("heart_kedro.models.classical.model.dump_classifier", lambda _: {})
    assert accuracy(0) > 0.8 > 0.2 > accuracy(1)
