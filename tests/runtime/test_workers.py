import os
import shutil
import sys

import pytest

from heart_kedro.errors import HeartKedroError
from heart_kedro.parameters import ComputeParameters
from heart_kedro.runtime import workers
from heart_kedro.runtime.devices import count_gpus


@pytest.mark.parametrize(("devices", "expected"), [("[]", False), ("['GPU:0']", True)])
def test_a_driver_alone_is_no_gpu(tmp_path, monkeypatch, devices, expected):
    (tmp_path / "tensorflow.py").write_text(
        f"class config:\n    list_physical_devices = lambda kind: {devices}\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    monkeypatch.setattr(shutil, "which", lambda _: sys.executable)
    assert bool(count_gpus.__wrapped__("tensorflow")) is expected


def test_after_a_worker_s_death_the_rest_run_alone_or_the_error_has_a_remedy(tmp_path, monkeypatch):
    def die_once():
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return 1

    warnings, two = [], ComputeParameters(workers=2)
    monkeypatch.setattr(workers.logger, "warning", lambda *message: warnings.append(message))
    assert workers.run_jobs([int, die_once, lambda: 2], two, title="", heavy=True) == [0, 1, 2]
    assert len(warnings) == 1
    with pytest.raises(HeartKedroError, match="batch_size"):
        workers.run_jobs([int, lambda: os._exit(1)], two, title="", heavy=True)


def test_a_long_batch_tells_a_log_file_how_far_it_is(monkeypatch, capsys):
    monkeypatch.setattr(workers, "_SECONDS_BETWEEN_LINES", 0)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    assert workers.run_jobs([int] * 3, ComputeParameters(workers=1), title="Training") == [0, 0, 0]
    assert "Training: 1 of 3 done\nTraining: 2 of 3 done\n" in capsys.readouterr().err
