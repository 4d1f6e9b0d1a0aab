"""Brings the murmur model of bundle format 2 to today's form, with the answers that it gave."""

from typing import Any

import numpy as np

from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import PortableNetwork

_NEVER = -50.0


def migrate_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """That model took a sound as it came, measured its length in frames, and doubted no heart."""
    if settings["calibration"].get("part_thresholds"):
        return settings
    calibration = settings["calibration"] | {"doubtful_heart": -1e9}
    return settings | {"calibration": calibration, "removes_hum": False, "counts_frames": True}


def migrate_network(network: PortableNetwork) -> PortableNetwork:
    """It had no outputs for a voice or a drowned heart, so it gains two that always say no."""
    last = len(network.layers)
    kernel, bias = network.layer_weights(last)
    missing = heads.OUTPUTS - len(bias)
    widened = {
        f"{last}.0": np.pad(kernel, ((0, 0), (0, missing))),
        f"{last}.1": np.pad(bias, (0, missing), constant_values=_NEVER),
    }
    return PortableNetwork(network.layers, network.weights | widened)
