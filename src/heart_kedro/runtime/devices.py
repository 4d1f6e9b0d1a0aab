"""Whether a library can use a GPU. Every decision about one asks ``count_gpus``."""

import os
import shutil
import subprocess
import sys
from functools import cache
from typing import Literal

# The library with which a job would use a GPU, if any. True stands for TensorFlow.
GpuUser = bool | Literal["torch"]
_QUESTIONS = {
    "tensorflow": "import tensorflow as tf; print(len(tf.config.list_physical_devices('GPU')))",
    "torch": "import torch; print(torch.cuda.device_count())",
}


def has_gpu(user: GpuUser = True) -> bool:
    return count_gpus("torch" if user == "torch" else "tensorflow") > 0


@cache
def count_gpus(library: str) -> int:
    """Asked in another process, so that this one neither loads the library nor claims the GPU."""
    has_driver = os.path.exists("/dev/nvidiactl") or shutil.which("nvidia-smi")
    if not has_driver or os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return 0
    command = [sys.executable, "-c", _QUESTIONS[library]]
    answer = subprocess.run(command, capture_output=True, text=True)
    last = "".join(answer.stdout.split()[-1:])
    return int(last) if answer.returncode == 0 and last.isdecimal() else 0
