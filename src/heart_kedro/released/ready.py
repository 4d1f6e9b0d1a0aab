"""The released ways to train and export the shipped networks, on top of the present ones."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heart_kedro.inference.bundle import Bundle
from heart_kedro.inference.export import export_network, measure_export
from heart_kedro.inference.front_end import FrontEnd
from heart_kedro.inference.murmur_bundle import murmur_bundle
from heart_kedro.inference.murmur_export import ExportableMurmur, litert_file
from heart_kedro.inference.predictor import Predictor
from heart_kedro.ready.training import murmur_network, segmenter_network
from heart_kedro.ready.training.unet import build_unet
from heart_kedro.simulation import murmurs
from heart_kedro.simulation.rhythm import cycle_phase
from heart_kedro.simulation.threshold_devices import record_again

Generator = np.random.Generator
SAMPLES = "samples_at_2_khz"
LITERT_FILES = {each: litert_file(quantise=each) for each in (False, True)}


class Material(NamedTuple):
    """The crop maker now prepares its own."""

    @classmethod
    def prepare(cls, recordings: Sequence[Any], seed: int) -> "Material":
        return cls()


class SegmenterCropMaker:
    def __init__(self, recordings: Sequence[Any], rng: Generator) -> None:
        self._crops = segmenter_network.segmenter_crops(recordings, rng)

    def draw(self) -> tuple[np.ndarray, np.ndarray]:
        batch = self._crops.batch(1, 256)
        return batch.inputs[0], batch.states[0]


def murmur_crop_maker(recordings: Sequence[Any], material: Material, rng: Generator) -> Any:
    return murmur_network.murmur_crops(recordings, rng)


def add_murmur(power: np.ndarray, states: np.ndarray, rng: Generator) -> None:
    murmurs.add_murmur(power, cycle_phase(states), rng.gamma(2, 0.5, power.shape), rng)
    power /= power.mean()


def build_network(keras: Any) -> Any:
    return build_unet(murmur_network.SHAPE)


def rehearse(recording: Any, condition: str, rng: Generator) -> np.ndarray:
    return record_again(recording.samples, recording.marks, condition, rng)


def ear_for(bundle: Bundle) -> FrontEnd:
    return bundle.kind.front_end(bundle)


def export_murmur(bundle: Bundle, model: Any, recordings: Any, *, quantise: bool) -> Any:
    return export_network(Predictor(bundle), recordings, quantise=quantise)


def measure_litert(content: bytes, model: Any, labelled: Iterable[tuple[str, str]]) -> Any:
    predictor = Predictor(murmur_bundle(model.dump(), {}, "", {}))
    table = pd.DataFrame(list(labelled), columns=["path", "label"])
    return measure_export(content, ExportableMurmur(predictor.front_end), predictor, table)


def holds_heartbeat(cycles: Any) -> bool:
    return bool(cycles.holds_heartbeat)


class Outcome(NamedTuple):
    status: str
    heart_rate: float
    reason: str
    segments: int
