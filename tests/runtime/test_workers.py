import shutil
import sys

import pytest

from heart_kedro.runtime.workers import tensorflow_has_gpu


@pytest.mark.parametrize(("devices", "expected"), [("[]", False), ("['GPU:0']", True)])
def test_a_driver_alone_is_no_gpu(tmp_path, monkeypatch, devices, expected):
    (tmp_path / "tensorflow.py").write_text(
        f"class config:\n    list_physical_devices = lambda kind: {devices}\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(shutil, "which", lambda _: sys.executable)
    assert tensorflow_has_gpu.__wrapped__() is expected
