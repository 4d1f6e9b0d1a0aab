"""The released ways to train and export the shipped networks, on top of the present ones."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heart_kedro.bundles import Bundle, murmur_bundle
from heart_kedro.export import _feature_network, export_network
from heart_kedro.export._agreement import measure_export
from heart_kedro.export._feature_murmur import ExportableMurmur, litert_file
from heart_kedro.prediction import FrontEnd, Predictor
from heart_kedro.ready.training import murmur_network
from heart_kedro.ready.training.unet import build_unet
from heart_kedro.simulation import murmurs
from heart_kedro.simulation.rhythm import cycle_phase
from heart_kedro.simulation.threshold_devices import record_again

Generator = np.random.Generator
SAMPLES = "samples_at_2_khz"
LITERT_FILES = {each: litert_file(quantise=each) for each in (False, True)}


class OldScreening:
    starts_ready = property(lambda self: self.uses_murmur_model)


def device_network(front_end: Any = None, predictor: Any = None) -> Any:
    """The second release took a predictor, and the third its front end."""
    given = front_end or predictor
    return _feature_network.device_network(getattr(given, "front_end", given))


def add_murmur(power: np.ndarray, states: np.ndarray, rng: Generator) -> None:
    murmurs.add_murmur(power, cycle_phase(states), rng.gamma(2, 0.5, power.shape), rng)
    power /= power.mean()


def build_network(keras: Any) -> Any:
    return build_unet(murmur_network.SHAPE)


def rehearse(recording: Any, condition: str, rng: Generator) -> np.ndarray:
    return record_again(recording.samples, recording.marks, condition, rng)


def ear_for(bundle: Bundle) -> FrontEnd:
    return Predictor(bundle).front_end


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
