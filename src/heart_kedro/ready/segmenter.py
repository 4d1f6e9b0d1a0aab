"""The default segmenter: a small U-Net on band energies, run in NumPy."""

import hashlib
from functools import lru_cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from heart_kedro.audio.segmentation.bands import band_power
from heart_kedro.audio.segmentation.decoder import FRAME_RATE, decode_states
from heart_kedro.audio.segmentation.envelope import segment_envelope
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.audio.segmentation.swaps import decode_weighing_swaps
from heart_kedro.audio.spectra import moving_mean
from heart_kedro.errors import ModelError
from heart_kedro.parameters import AugmentationParameters
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.storage.store import content_digest

SHIPPED_WEIGHTS = Path(__file__).with_name("segmenter.npz")
SHIPPED_WEIGHTS_CORPORA = ("cinc2016", "circor")
# The network halves the frame rate four times.
STRIDE = 16
_CONTEXT_FRAMES = 3 * FRAME_RATE
_WEIGHS_SWAPS = "weighs_swaps"


def network_input(power: np.ndarray) -> np.ndarray:
    """Each band against its own surroundings, so that gain and device drop out."""
    loudness = np.sqrt(power.mean(axis=1, keepdims=True)) + 1e-4
    usual = moving_mean(loudness, _CONTEXT_FRAMES)
    level = np.log(power / usual**2 + 1e-5)
    background = moving_mean(level, _CONTEXT_FRAMES)
    coarse_spectrum = background.reshape(len(power), -1, 4).mean(axis=2)
    return np.hstack([(level - background) / 2, coarse_spectrum / 4 + 1, np.sqrt(loudness / usual)])


_LOADED: dict[str | None, PortableNetwork] = {}


def read_weights(weights: str | Path | None) -> bytes:
    """The content of a weights file; None means the one that ships in the package."""
    try:
        content = Path(weights or SHIPPED_WEIGHTS).read_bytes()
        PortableNetwork.from_bytes(content)
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        raise ModelError(
            f"{weights} holds no segmenter weights. Give a file written by the "
            "segmenter_training pipeline, or leave augmentation.segmenter_weights unset."
        ) from error
    return content


def segmenter_identity(options: AugmentationParameters) -> str:
    """What stands for the chosen segmenter and its weights in the store's keys."""
    return f"{options.segmenter} {content_digest(read_weights(options.segmenter_weights))}"


def register_weights(content: bytes) -> str:
    """Make a bundle's weights available under the name returned."""
    name = f"sha256:{hashlib.sha256(content).hexdigest()}"
    _LOADED[name] = PortableNetwork.from_bytes(content)
    return name


def load_network(weights: str | None = None) -> PortableNetwork:
    if weights not in _LOADED:
        _LOADED[weights] = PortableNetwork.from_bytes(read_weights(weights))
    return _LOADED[weights]


def state_probabilities(power: np.ndarray, network: PortableNetwork) -> np.ndarray:
    padded = np.pad(network_input(power), ((0, -len(power) % STRIDE), (0, 0)))
    return network(padded)[: len(power)]


def weigh_swaps(network: PortableNetwork) -> PortableNetwork:
    """Mark new weights for the decoder that weighs swaps; unmarked ones keep their answers."""
    return PortableNetwork(network.layers, network.weights | {_WEIGHS_SWAPS: np.ones(1)})


def segment_power(
    power: np.ndarray, network: PortableNetwork, *, seconds: float | None = None
) -> Segmentation:
    decode = decode_weighing_swaps if _WEIGHS_SWAPS in network.weights else decode_states
    return decode(state_probabilities(power, network), seconds or len(power) / FRAME_RATE)


def segment_learned(
    samples: np.ndarray, rate: int, *, network: PortableNetwork | None = None
) -> Segmentation:
    power = band_power(samples, rate)
    return segment_power(power, network or load_network(), seconds=len(samples) / rate)


def find_cycles(samples: np.ndarray, rate: int, options: AugmentationParameters) -> Segmentation:
    """Segment with the configured method.

    New recordings have no marks, so theirs is the learned.
    """
    content = samples.astype(np.float32, copy=False).tobytes()
    return _segment(content, rate, options.segmenter == "envelope", options.segmenter_weights)


# Several features ask for the same recording's cycles in turn.
@lru_cache(maxsize=1)
def _segment(content: bytes, rate: int, by_envelope: bool, weights: str | None) -> Segmentation:
    samples = np.frombuffer(content, np.float32)
    if by_envelope:
        return segment_envelope(samples, rate)
    return segment_learned(samples, rate, network=load_network(weights))
