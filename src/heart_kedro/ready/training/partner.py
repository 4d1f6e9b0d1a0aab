"""Averaging new networks with those of an earlier model, since two recipes err differently."""

from collections.abc import Sequence

import numpy as np

from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import PortableNetwork

# An earlier recipe may not have taught the room's outputs, nor the states under a loud murmur.
_OWN_ALONE = np.r_[heads.VOICE, heads.DROWNED, heads.STATES]


def side_by_side(
    own: Sequence[PortableNetwork], partners: Sequence[PortableNetwork]
) -> list[PortableNetwork]:
    """Networks whose plain mean is that of them all, but of ``own`` alone for ``_OWN_ALONE``."""
    gain = (len(own) + len(partners)) / len(own)
    return [
        *(_scaled(each, gain) for each in own),
        *(_scaled(each, 0) for each in partners),
    ]


def _scaled(network: PortableNetwork, gain: float) -> PortableNetwork:
    last, gains = len(network.layers), np.ones(heads.OUTPUTS, np.float32)
    gains[_OWN_ALONE] = gain
    scaled = {f"{last}.{n}": each * gains for n, each in enumerate(network.layer_weights(last))}
    return PortableNetwork(network.layers, network.weights | scaled)
