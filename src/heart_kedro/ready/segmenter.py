"""The default segmenter: a network of the murmur model's kind, run in NumPy, and its decoding."""

import hashlib
from functools import lru_cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from heart_kedro.audio.channels import SECONDS_TO_CHOOSE, pick_channel
from heart_kedro.audio.decoding import Sound, resample
from heart_kedro.audio.hum import without_hum
from heart_kedro.audio.segmentation import bands as sixteen_bands
from heart_kedro.audio.segmentation.decoder import FRAME_RATE, decode_states
from heart_kedro.audio.segmentation.envelope import segment_envelope
from heart_kedro.audio.segmentation.states import Segmentation
from heart_kedro.audio.segmentation.swaps import decode_weighing_swaps
from heart_kedro.audio.spectra import resize_rows
from heart_kedro.errors import ModelError
from heart_kedro.parameters import AugmentationParameters
from heart_kedro.ready import first_segmenter
from heart_kedro.ready.first_segmenter import is_first_kind
from heart_kedro.ready.murmur import bands, heads
from heart_kedro.ready.murmur.ensemble import WINDOW_FRAMES, heart_clarity
from heart_kedro.runtime.portable import PortableNetwork, sigmoid, softmax
from heart_kedro.storage.store import content_digest

SHIPPED_WEIGHTS = Path(__file__).with_name("segmenter.npz")
SHIPPED_WEIGHTS_CORPORA = ("cinc2016", "circor")
_WEIGHS_SWAPS = "weighs_swaps"
# Each frame is near the middle of some window.
_HOP_FRAMES = 160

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


def read_power(samples: np.ndarray, rate: int, network: PortableNetwork | None) -> np.ndarray:
    """The band power that ``network`` reads; None stands for one that is yet to be trained."""
    if network and is_first_kind(network):
        return sixteen_bands.band_power(samples, rate)
    return bands.band_power(
        without_hum(resample(samples, rate, bands.RATE), bands.RATE), bands.RATE
    )


def state_probabilities(power: np.ndarray, network: PortableNetwork) -> np.ndarray:
    """Shaped (frames, 5): no heart, S1, systole, S2 and diastole."""
    if is_first_kind(network):
        return first_segmenter.state_probabilities(power, network)
    if power.shape[1] != bands.BANDS:  # A program may still pass the 16 bands that it once read.
        power = resize_rows(power.T, np.linspace(0.4, power.shape[1] - 0.3, bands.BANDS)).T
    logits = _frame_logits(power, network)
    no_heart = sigmoid(logits[:, [heads.DROWNED]])
    return np.hstack([no_heart, (1 - no_heart) * softmax(logits[:, heads.STATES])])


def _frame_logits(power: np.ndarray, network: PortableNetwork) -> np.ndarray:
    """From windows that overlap, each counting most in its middle."""
    length = min(len(power), WINDOW_FRAMES)
    count = 1 + -(-(len(power) - length) // _HOP_FRAMES)
    starts = np.linspace(0, len(power) - length, count).round().astype(int)
    taper = np.hanning(length + 2)[1:-1, None]
    logits, weights = np.zeros((len(power), heads.OUTPUTS)), np.zeros((len(power), 1))
    for some in np.array_split(starts, count // 32 + 1):
        inputs = bands.network_input(power[some[:, None] + np.arange(length)])
        outputs = network(np.pad(inputs, ((0, 0), (0, -length % heads.STRIDE), (0, 0))))
        for start, window in zip(some, outputs, strict=True):
            logits[start : start + length] += taper * window[:length]
            weights[start : start + length] += taper
    return logits / weights


def heart_channel(sound: Sound, channel: int | None, weights: str | None = None) -> Sound:
    """The ``channel`` asked for, or the one in which the segmenter follows a heart best.

    An older bundle's segmenter leaves the channels mixed, as they were in its training.
    """
    if channel is not None or not sound.channels or is_first_kind(load_network(weights)):
        return pick_channel(sound, channel, None)
    network = load_network(weights)

    def clarity(each: Sound) -> float:
        power = read_power(each.samples[: SECONDS_TO_CHOOSE * each.rate], each.rate, network)
        return heart_clarity(_frame_logits(power, network))

    return pick_channel(sound, None, clarity)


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
    network = network or load_network()
    power = read_power(samples, rate, network)
    return segment_power(power, network, seconds=len(samples) / rate)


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
