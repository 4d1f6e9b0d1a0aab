import os
import subprocess
import sys
import tempfile

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from tests.helpers import ROOT, write_corpus

# Two workers that compile librosa at once can leave a cache that crashes whoever loads it.
_NUMBA_CACHE = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = _NUMBA_CACHE.name

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=120,
    suppress_health_check=list(HealthCheck),
)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    os.environ["KERAS_HOME"] = str(tmp_path_factory.mktemp("keras"))
    os.environ.pop("MLFLOW_TRACKING_URI", None)


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.fixture(scope="session")
def data_dir(tmp_path_factory):
    """Shared, so that tests reuse each other's stored work."""
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="session")
def real_corpora(tmp_path_factory):
    unpack = ROOT.parent / "shared" / "corpora" / "unpack"
    if not unpack.exists():
        pytest.skip("the real corpora are not in ../shared")
    root = tmp_path_factory.mktemp("real")
    subprocess.run([sys.executable, unpack, root], check=True, capture_output=True)
    return root
