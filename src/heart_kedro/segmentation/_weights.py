"""From a file of weights, of any release, to the segmenter that runs them."""

from functools import lru_cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from heart_kedro.audio.bands import CHANNELS
from heart_kedro.errors import ModelError
from heart_kedro.parameters import AugmentationParameters
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.segmentation._migration import SixteenBandSegmenter
from heart_kedro.segmentation._network import Segmenter
from heart_kedro.storage.store import content_digest
from heart_kedro.storage.weights import named_weights

SHIPPED_WEIGHTS = Path(__file__).with_name("segmenter.npz")
SHIPPED_WEIGHTS_CORPORA = ("cinc2016", "circor")
_WEIGHS_SWAPS = "weighs_swaps"


def read_weights(weights: str | Path | None) -> bytes:
    """The content of a weights file; None means the one that ships in the package."""
    try:
        _from_content(content := named_weights(weights, SHIPPED_WEIGHTS))
    except (OSError, ValueError, LookupError, TypeError, EOFError, BadZipFile) as error:
        raise ModelError(
            f"{weights} holds no segmenter weights. Give a file written by the "
            "segmenter_training pipeline, or leave augmentation.segmenter_weights unset."
        ) from error
    return content


def load_segmenter(weights: str | Path | None = None) -> Segmenter:
    return _from_content(read_weights(weights))


def segmenter_identity(options: AugmentationParameters) -> str:
    """What stands for the chosen segmenter and its weights in the store's keys."""
    return f"{options.segmenter} {content_digest(read_weights(options.segmenter_weights))}"


def weigh_swaps(network: PortableNetwork) -> PortableNetwork:
    """Mark new weights for the decoder that weighs swaps; unmarked ones keep their answers."""
    return PortableNetwork(network.layers, network.weights | {_WEIGHS_SWAPS: np.ones(1)})


def as_segmenter(network: PortableNetwork) -> Segmenter:
    kind = Segmenter if network.layer_weights(1)[0].shape[1] == CHANNELS else SixteenBandSegmenter
    return kind(network, _WEIGHS_SWAPS in network.weights)


@lru_cache(maxsize=4)
def _from_content(content: bytes) -> Segmenter:
    return as_segmenter(PortableNetwork.from_bytes(content))
