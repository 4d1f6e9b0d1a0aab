"""The released functions of the segmenter, which took a bare network."""

from pathlib import Path

import numpy as np

from heart_kedro import segmentation
from heart_kedro.audio.channels import pick_channel
from heart_kedro.audio.decoding import Sound
from heart_kedro.audio.spectra import resize_rows
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.segmentation import (
    Segmentation,
    Segmenter,
    SixteenBandSegmenter,
    as_segmenter,
    load_segmenter,
)

WEIGHTS = Path(__file__).with_name("first_segmenter.npz")
network_input = SixteenBandSegmenter.network_input


def is_first_kind(network: PortableNetwork) -> bool:
    return isinstance(as_segmenter(network), SixteenBandSegmenter)


def load_network(weights: str | None = None) -> PortableNetwork:
    return load_segmenter(weights).network


def read_power(samples: np.ndarray, rate: int, network: PortableNetwork | None) -> np.ndarray:
    return (as_segmenter(network) if network else Segmenter).band_power(samples, rate)


def state_probabilities(power: np.ndarray, network: PortableNetwork) -> np.ndarray:
    return as_segmenter(network).state_probabilities(_in_its_bands(power, network))


def segment_power(
    power: np.ndarray, network: PortableNetwork, *, seconds: float | None = None
) -> Segmentation:
    return as_segmenter(network).segment(_in_its_bands(power, network), seconds)


def segment_learned(
    samples: np.ndarray, rate: int, *, network: PortableNetwork | None = None
) -> Segmentation:
    network = network or load_network()
    return segment_power(read_power(samples, rate, network), network, seconds=len(samples) / rate)


def heart_channel(sound: Sound, channel: int | None, weights: str | None = None) -> Sound:
    if is_first_kind(load_network(weights)):
        return pick_channel(sound, channel, None)
    return segmentation.heart_channel(sound, channel)


def _in_its_bands(power: np.ndarray, network: PortableNetwork) -> np.ndarray:
    """A program may still pass the 16 bands that the shipped network once read."""
    given, bands = power.shape[1], as_segmenter(network).layout.bands
    return power if given == bands else resize_rows(power.T, np.linspace(0.4, given - 0.3, bands)).T
