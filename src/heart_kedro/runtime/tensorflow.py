"""The one place that imports TensorFlow: quietly, reproducibly, and on a GPU if there is one."""

import contextlib
import logging
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

logger = logging.getLogger(__name__)
# Keras seeds are global, so threads (as in a Dask worker) must take turns.
KERAS_LOCK = threading.RLock()


@cache
def load_keras() -> Any:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("KERAS_BACKEND", "tensorflow")
    with quiet_native_logs():
        import keras
        import tensorflow as tf

        tf.get_logger().setLevel("ERROR")
        # Too late only if the caller has already used TensorFlow, whose settings then stand.
        with contextlib.suppress(RuntimeError):
            for gpu in tf.config.list_physical_devices("GPU"):
                tf.config.experimental.set_memory_growth(gpu, True)
            # Fits run side by side, and one thread each gives the same sums on any core count.
            tf.config.threading.set_intra_op_parallelism_threads(1)
            tf.config.threading.set_inter_op_parallelism_threads(1)
        tf.config.experimental.enable_op_determinism()
    return keras


def device_name() -> str:
    """``GPU`` or ``CPU``: where this process has been running networks."""
    tensorflow = sys.modules.get("tensorflow")
    return "GPU" if tensorflow and tensorflow.config.list_physical_devices("GPU") else "CPU"


def peak_gpu_memory_mb(*, reset: bool = False) -> float | None:
    """The most that TensorFlow has held since the last ``reset``. None without a GPU."""
    if device_name() != "GPU":
        return None
    experimental = sys.modules["tensorflow"].config.experimental
    if reset:
        experimental.reset_memory_stats("GPU:0")
    return float(experimental.get_memory_info("GPU:0")["peak"]) / 2**20


@cache
def half_precision_policy() -> str:
    """The Keras policy that ``training.mixed_precision`` stands for on this machine."""
    load_keras()
    if device_name() == "GPU":
        return "mixed_float16"
    processor = Path("/proc/cpuinfo")
    if processor.is_file() and re.search(r"(avx512|amx)_bf16", processor.read_text()):
        return "mixed_bfloat16"
    logger.warning("This processor has no bfloat16, so training.mixed_precision has no effect.")
    return "float32"


def graph_function(function: Callable[..., Any]) -> Any:
    """Trace ``function`` once for all batch sizes and lengths."""
    load_keras()
    import tensorflow as tf

    return tf.function(function, reduce_retracing=True, autograph=False)


@contextlib.contextmanager
def quiet_native_logs() -> Iterator[None]:
    """Hide what C++ code writes to standard error before its log level can be set."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "w") as sink:
            os.dup2(sink.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
