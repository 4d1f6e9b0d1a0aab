"""The nodes of ``murmur_training``."""

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from heart_kedro.bundles import Bundle, murmur_bundle, murmur_card, read_bundle
from heart_kedro.corpora.files import Folder
from heart_kedro.errors import ParameterError
from heart_kedro.export import (
    murmur_litert_files,
)
from heart_kedro.parameters import ComputeParameters, CorpusParameters, MurmurParameters
from heart_kedro.prediction import Predictor
from heart_kedro.ready.murmur.decision import Calibration
from heart_kedro.ready.murmur.fingerprints import pack_fingerprints
from heart_kedro.ready.murmur.model import MurmurModel, model_files
from heart_kedro.ready.murmur.training_range import TrainingRange
from heart_kedro.ready.training.calibration import calibrate, measure_range
from heart_kedro.ready.training.held_out import hold_out
from heart_kedro.ready.training.intruders import RoomSounds
from heart_kedro.ready.training.murmur_network import joined_network, murmur_crops, train_network
from heart_kedro.ready.training.murmur_scores import score_held_out
from heart_kedro.ready.training.partner import side_by_side
from heart_kedro.ready.training.recordings import assign_folds, list_circor, load_circor
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.storage.archives import Files

_RECORDINGS_TO_CHECK_EXPORTS = 100


def gather_circor(options: MurmurParameters, corpus: CorpusParameters, seed: int) -> pd.DataFrame:
    """A row for each recording, with its murmur's description and its patient's fold."""
    folders = options.corpora or list(map(str, corpus.folders))
    if not folders:
        raise ParameterError(
            "murmur_training learns from CirCor. Get it with `heart-kedro download circor`, and "
            "give its folder: --params murmur.corpora=DIR"
        )
    for folder in (*options.voices, *options.noises, *options.threshold_voices):
        Folder(Path(folder).expanduser())  # Refuses a missing or empty folder before any training.
    table = list_circor([Path(folder).expanduser().absolute() for folder in folders])
    table = table.assign(fold=assign_folds(table, options.folds, seed))
    return table.assign(partner_fold=_partner_folds(table, options)) if options.partner else table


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
    if partners := _partners(options):
        own = [PortableNetwork.from_bytes(networks[f"{fold}.npz"]) for fold in range(len(partners))]
        mixed = side_by_side(own[1::2], partners[::2])
        networks = {f"{number}.npz": each.to_bytes() for number, each in enumerate(mixed)}
    # Paths would say nothing on another machine.
    paths = {"corpora", "voices", "noises", "threshold_voices", "partner", "partner_folds"}
    recipe = {"seed": seed, "murmur": options.model_dump(exclude=paths)}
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


def _partners(options: MurmurParameters | None) -> list[PortableNetwork]:
    if not (options and options.partner):
        return []
    if not (bundle := read_bundle(options.partner)).is_murmur:
        raise ParameterError("murmur.partner must be a model.zip that murmur_training wrote.")
    return MurmurModel.from_files(bundle.files).networks


def _partner_folds(table: pd.DataFrame, options: MurmurParameters) -> pd.Series:
    """For each recording, the partner's network that never heard its patient."""
    try:
        theirs = pd.read_parquet(Path(options.partner_folds or "").expanduser())
        by_visit = theirs.groupby("visit").fold.first()
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise ParameterError(
            "murmur.partner needs murmur.partner_folds: the auscultations.parquet of its own run."
        ) from error
    if not len(_partners(options)) == by_visit.nunique() == options.folds:
        raise ParameterError(
            f"murmur.partner must have {options.folds} networks and folds, as murmur.folds says."
        )
    known = table.visit.map(by_visit).groupby(table.patient).transform("first")
    return known.fillna(table.fold).astype(int)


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
    rows, partners = table[table.fold == fold], _partners(options)
    groups = rows.groupby("partner_fold") if partners else [(0, rows)]
    return pd.concat(
        hold_out(
            load_circor(some),
            side_by_side([network], partners[number : number + 1]),
            rng,
            sounds._replace(noises=noises[place :: len(groups)]),
        )
        for place, (number, some) in enumerate(groups)
    )
