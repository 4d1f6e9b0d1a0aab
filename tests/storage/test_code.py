"""A stored result belongs to the code that made it, wherever that code lies."""

import importlib
import os
import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from heart_kedro.errors import StorageError
from heart_kedro.models import MODELS, Entry
from heart_kedro.models.classical.model import Classical
from heart_kedro.pipelines.training.training_profile import profile_files
from heart_kedro.storage.caching import Cache, Job
from heart_kedro.storage.code import bundled_identity, has_changed, source_identity, version_of
from heart_kedro.storage.store import Store
from tests.helpers import ROOT, run_nodes, settings

MODEL = """
import functools
import importlib

import numpy as np

from lab_code import arithmetic


def build():
    from .constants import GAIN
    return GAIN

class Callable:
    def __call__(self):
        return arithmetic.scale(1)

partial = functools.partial(arithmetic.scale, by=2)
library_partial = functools.partial(np.percentile, q=50)
instance = Callable()
cached = functools.cache(arithmetic.scale)
vectorised = np.vectorize(arithmetic.scale)
by_name = lambda: importlib.import_module("lab_code.late").X
exported = arithmetic.scale
"""
KINDS = ["build", "partial", "library_partial", "instance", "cached", "vectorised", "exported"]


def forget():
    """As a new process would."""
    for name in [name for name in sys.modules if name.startswith("lab_code")]:
        del sys.modules[name]
    importlib.invalidate_caches()


@pytest.fixture
def package(tmp_path, monkeypatch):
    root = tmp_path / "lab_code"
    root.mkdir()
    files = {"constants": "GAIN = 1\n", "arithmetic": "def scale(x, by=1):\n    return x * by\n"}
    for name, text in (files | {"model": MODEL, "__init__": "", "late": "", "other": ""}).items():
        (root / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield root
    forget()


def edit(file):
    file.write_text(file.read_text() + "EDITED = True\n")
    forget()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("file", ["model", "arithmetic", "constants", "late", "__init__"])
def test_an_edit_to_anything_that_the_code_imports_is_seen(package, kind, file):
    before = version_of(f"lab_code.model.{kind}").name
    edit(package / "other.py")
    assert version_of(f"lab_code.model.{kind}").name == before
    edit(package / f"{file}.py")
    assert version_of(f"lab_code.model.{kind}").name != before


def test_a_bundle_notices_an_edited_partial_and_accepts_what_the_last_release_recorded(package):
    name = "lab_code.model.partial"
    recorded = bundled_identity(name)
    assert not has_changed(name, recorded)
    assert not has_changed(name, source_identity(name))
    edit(package / "model.py")
    assert has_changed(name, recorded)


def test_the_version_is_of_what_was_imported_not_of_what_is_on_disk(package):
    module = importlib.import_module("lab_code.constants")
    as_imported = version_of(module).name
    (package / "constants.py").write_text("GAIN = 20\n")
    assert version_of(module).name == as_imported
    assert version_of(importlib.reload(module)).name != as_imported


def test_a_result_of_code_that_was_edited_midway_is_not_stored(package, tmp_path):
    cache = Cache(Store(str(tmp_path)))
    job = Job(abs, "numbers/*.json", uses=["lab_code.model.build"])
    (package / "other.py").write_text("X = 1\n")
    importlib.import_module("lab_code.other")
    assert cache.call(job, -1) == 1
    (package / "constants.py").write_text("GAIN = 20\n")
    assert sys.modules["lab_code.model"].build() == 20
    with pytest.raises(StorageError, match="edited after this run began"):
        cache.call(job, -2)
    assert cache.plan(job, -2).key not in cache.store


@pytest.mark.parametrize(
    "line", ["exec(open('x').read())", "importlib.import_module(name)", "__import__(name)"]
)
def test_code_that_hides_what_it_runs_is_not_cached_and_that_is_said(package, caplog, line):
    (package / "late.py").write_text(f"import importlib\n\n\ndef load(name):\n    {line}\n")
    assert version_of("lab_code.model.build").name != version_of("lab_code.model.build").name
    assert "lab_code.late calls" in caplog.text
    assert "made anew in every run" in caplog.text


@pytest.mark.parametrize(
    "cell",
    [
        "def f(x): return x + {}",
        "def f(x, by={}): return x + by",
        "def g(x): return x + {}\ndef f(x): return f and g(x)",
        "TABLE = np.full(3, {})\nf = lambda x: TABLE[x]",
        "f = (lambda by: lambda x: x + by)({})",
        "f = partial(np.percentile, q={})",
        "class A:\n  BY = {}\nclass B(A):\n  def __call__(self): return self.BY\nf = B()",
        "class Mine:\n  @property\n  def by(self): return {}\nf = Mine",
    ],
)
def test_a_notebook_s_code_is_known_as_it_is_in_memory(cell):
    def version(number):
        namespace = {"__name__": "__main__", "np": np, "partial": partial}
        exec(cell.format(number), namespace)
        return version_of(namespace["f"]).name

    assert version(1) == version(1) != version(2)


def test_our_own_jobs_rest_on_what_they_import_and_on_no_more():
    found = version_of(profile_files)
    assert "heart_kedro.runtime.portable" in found.modules
    assert "heart_kedro.report.charts" not in found.modules
    assert found.libraries["numpy"] == np.__version__


def test_an_upgraded_library_is_seen(monkeypatch):
    before = version_of(profile_files).name
    monkeypatch.setattr("heart_kedro.storage.code._distributions", lambda name: [(name, "1", "")])
    first = version_of(profile_files).name
    monkeypatch.setattr("heart_kedro.storage.code._distributions", lambda name: [(name, "2", "")])
    assert len({before, first, version_of(profile_files).name}) == 3


def test_a_package_s_init_counts_for_a_module_that_never_names_it(package):
    before = version_of("lab_code.arithmetic.scale").name
    edit(package / "__init__.py")
    assert version_of("lab_code.arithmetic.scale").name != before


def test_code_that_calls_the_public_functions_rests_on_what_they_run(package):
    (package / "other.py").write_text("import heart_kedro as hk\ndef f(x): return hk.segment(x)\n")
    assert "heart_kedro.segmentation._finding" in version_of("lab_code.other.f").modules


def test_an_edit_inside_the_package_is_seen_and_so_are_new_shipped_weights(tmp_path):
    package = shutil.copytree(ROOT / "src/heart_kedro", tmp_path / "heart_kedro")
    own = package / "features/mine.py"
    own.write_text("from heart_kedro.segmentation import find_cycles\ndef mine(): return 1\n")
    program = (
        "from heart_kedro.storage.code import version_of\n"
        "print(version_of('heart_kedro.features.mine.mine').name)"
    )

    def version():
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", program], env=environment)

    versions = [version(), version()]
    for file in (own, package / "segmentation/segmenter.npz"):
        file.write_bytes(file.read_bytes() + b"X = 1\n")
        versions.append(version())
    assert versions[0] == versions[1]
    assert len(set(versions)) == 3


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


def test_comments_and_docstrings_are_no_part_of_a_version(package):
    def versions(source):
        (package / "plain.py").write_text(source)
        forget()
        return version_of("lab_code.plain.f").name, bundled_identity("lab_code.plain.f")

    first = versions("def f(x):\n    return x + 1\n")
    assert first == versions(
        '"""A module."""\n# A comment.\ndef f(x):\n    """Adds."""\n    return x+1  # One.\n'
    )
    assert not set(first) & set(versions("def f(x):\n    return x + 2\n"))
    assert versions('def f():\n    "a"\n    return f.__doc__\n') != versions(
        'def f():\n    "b"\n    return f.__doc__\n'
    )
