"""The nodes of ``murmur_training``."""

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from heart_kedro.bundles import Bundle, murmur_bundle, murmur_card
from heart_kedro.corpora.files import Folder
from heart_kedro.errors import ParameterError
from heart_kedro.export import (
    murmur_litert_files,
)
from heart_kedro.parameters import ComputeParameters, CorpusParameters, MurmurParameters
from heart_kedro.prediction import Predictor
from heart_kedro.ready.murmur.decision import Calibration
from heart_kedro.ready.murmur.fingerprints import pack_fingerprints
from heart_kedro.ready.murmur.model import model_files
from heart_kedro.ready.murmur.training_range import TrainingRange
from heart_kedro.ready.training.calibration import calibrate, measure_range
from heart_kedro.ready.training.held_out import hold_out
from heart_kedro.ready.training.intruders import RoomSounds
from heart_kedro.ready.training.murmur_network import joined_network, murmur_crops, train_network
from heart_kedro.ready.training.murmur_scores import score_held_out
from heart_kedro.ready.training.recordings import assign_folds, list_circor, load_circor
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.archives import Files

_RECORDINGS_TO_CHECK_EXPORTS = 100


def gather_circor(options: MurmurParameters, corpus: CorpusParameters, seed: int) -> pd.DataFrame:
    """A row for each recording, with its murmur's description and its patient's fold."""
    folders = options.corpora or ([corpus.path] if corpus.path else [])
    if not folders:
        raise ParameterError(
            "murmur_training learns from CirCor. Get it with `heart-kedro download circor`, and "
            "give its folder: --params murmur.corpora=DIR"
        )
    for folder in (*options.voices, *options.noises, *options.threshold_voices):
        Folder(Path(folder).expanduser())  # Refuses a missing or empty folder before any training.
    table = list_circor([Path(folder).expanduser().absolute() for folder in folders])
    return table.assign(fold=assign_folds(table, options.folds, seed))


def train_networks(
    auscultations: pd.DataFrame, options: MurmurParameters, seed: int, compute: ComputeParameters
) -> tuple[Files, bytes]:
    """A network for each fold, which never hears that fold; and the range that they met."""
    jobs = [
        partial(_train, auscultations, fold, options, seed + fold)
        for fold in range(auscultations.fold.max() + 1)
    ]
    trained = run_jobs(jobs, compute, title="Training murmur networks", heavy=True, gpu=True)
    networks = {f"{fold}.npz": weights for fold, (weights, _) in enumerate(trained)}
    return networks, json.dumps(asdict(trained[0][1])).encode()


def hear_held_out(
    auscultations: pd.DataFrame,
    networks: Files,
    seed: int,
    options: MurmurParameters | None = None,
    compute: ComputeParameters | None = None,
) -> pd.DataFrame:
    """Each recording's logits from the network that never heard it, under each condition."""
    jobs = [
        partial(_hold_out, auscultations, fold, networks[f"{fold}.npz"], options, seed)
        for fold in sorted(set(auscultations.fold))
    ]
    parts = run_jobs(jobs, compute or ComputeParameters(), title="Scoring held-out", heavy=True)
    return pd.concat(parts, ignore_index=True)


def calibrate_and_score(
    held_out: pd.DataFrame, options: MurmurParameters, seed: int
) -> tuple[bytes, pd.DataFrame]:
    calibration = calibrate(held_out, specificity=options.specificity, refused=options.refused)
    scores = score_held_out(held_out, calibration, seed=seed)
    return json.dumps(asdict(calibration)).encode(), scores


def bundle_murmur_model(
    auscultations: pd.DataFrame,
    networks: Files,
    simulated_range: bytes,
    fitted: bytes,
    scores: pd.DataFrame,
    options: MurmurParameters,
    seed: int,
) -> Bundle:
    """The networks with their calibration, fingerprints, LiteRT files and card."""
    calibration = Calibration(**json.loads(fitted))
    training_range = TrainingRange(**json.loads(simulated_range))
    fingerprints = pack_fingerprints(each.samples for each in load_circor(auscultations))
    # The folders' paths would say nothing on another machine.
    recipe = {
        "seed": seed,
        "murmur": options.model_dump(exclude={"corpora", "voices", "noises", "threshold_voices"}),
    }
    bundle = murmur_bundle(
        model_files(networks, calibration, training_range, fingerprints),
        {},
        murmur_card(auscultations, scores, calibration, options.credit),
        recipe | {"experiment": "murmur_training"},
    )
    some = auscultations.iloc[:: max(len(auscultations) // _RECORDINGS_TO_CHECK_EXPORTS, 1)]
    predictor = Predictor(bundle)
    exports = murmur_litert_files(
        predictor, joined_network(predictor.front_end.model.networks), some
    )
    return Bundle(bundle.manifest, bundle.files | exports)


def _train(
    table: pd.DataFrame, fold: int, options: MurmurParameters, seed: int
) -> tuple[bytes, TrainingRange]:
    sounds = RoomSounds.load(options.voices, options.noises)
    heard, _ = sounds.split_noises(fold, table.fold.max() + 1)
    recordings = load_circor(table[table.fold != fold])
    crops = murmur_crops(recordings, np.random.default_rng(seed), heard)
    return train_network(crops, steps=options.steps, seed=seed).to_bytes(), measure_range(crops)


def _hold_out(
    table: pd.DataFrame, fold: int, weights: bytes, options: MurmurParameters | None, seed: int
) -> pd.DataFrame:
    sounds = RoomSounds.load(options.threshold_voices, options.noises) if options else RoomSounds()
    _, noises = sounds.split_noises(fold, table.fold.max() + 1)
    network, rng = PortableNetwork.from_bytes(weights), np.random.default_rng([seed, fold, 1])
    recordings = load_circor(table[table.fold == fold])
    return hold_out(recordings, network, rng, sounds._replace(noises=noises))
