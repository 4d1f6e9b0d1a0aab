"""The stages from recordings to the final model, with no folds and no project."""

import tempfile
from pathlib import Path

import pandas as pd

from heart_kedro.audio.recording import Recording
from heart_kedro.bundles import Bundle
from heart_kedro.corpora.audit import audit_corpus
from heart_kedro.corpora.classes import assign_classes, require_enough
from heart_kedro.corpora.corpus import SYNTHETIC_MARKER, add_inspection
from heart_kedro.corpora.covariates import require_covariates
from heart_kedro.corpora.files import portable_path
from heart_kedro.corpora.inspection import Facts, Inspector
from heart_kedro.errors import ParameterError
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.framework.choices import check_choices, check_resources
from heart_kedro.parameters import Parameters
from heart_kedro.parameters.experiment import STAGES
from heart_kedro.pipelines.augmentation.nodes import cut_segments
from heart_kedro.pipelines.feature_extraction.nodes import extract_needed_features
from heart_kedro.pipelines.preprocessing.nodes import clean_recordings
from heart_kedro.pipelines.training.folds import PREDICTION_COLUMNS
from heart_kedro.pipelines.training.nodes import bundle_model, fit_folds
from heart_kedro.sampling.plan import make_plan
from heart_kedro.storage.store import Store


def train_bundle(table: pd.DataFrame, parameters: Parameters) -> tuple[Bundle, pd.DataFrame]:
    """From ``tabulate_recordings``. Also gives each recording's status after cleaning.

    The stages keep their work under ``data_dir``, or else in a folder that is then deleted.
    """
    check_choices(parameters)
    check_resources(parameters, STAGES)
    with tempfile.TemporaryDirectory(prefix="heart-kedro-") as folder:
        data_dir, compute, seed = parameters.data_dir or folder, parameters.compute, parameters.seed
        recordings, audit = _ingest(table, Path(folder), Store(data_dir), parameters)
        audio, quality = clean_recordings(
            recordings,
            parameters.preprocessing,
            [],
            seed,
            parameters.corpus.max_set_aside,
            compute,
            data_dir,
        )
        balancer, models, planning = (
            parameters.final_balancing,
            parameters.model_options,
            parameters.plan_options,
        )
        segments = cut_segments(
            audio, recordings, parameters.augmentation, [], [balancer], seed, compute
        )
        features = extract_needed_features(audio, segments, models, planning, compute)
        usable = recordings[recordings.status == "ok"]
        plan = make_plan(FINAL, balancer, usable, segments, features, planning).roles
        fits = fit_folds(plan, segments, features, recordings, models, seed, compute)
        untested, settings = pd.DataFrame(columns=PREDICTION_COLUMNS), dict(parameters)
        settings |= {"data_dir": data_dir}
        return bundle_model(fits, untested, recordings, audit, **settings), quality


def _ingest(
    table: pd.DataFrame, folder: Path, store: Store, parameters: Parameters
) -> tuple[pd.DataFrame, pd.DataFrame]:
    reading, given = parameters.corpus, list(table.recording)
    given = [each.read_with(reading.channel, reading.sample_rate) for each in given]
    if len(channels := {each.channel or 0 for each in given}) > 1:
        raise ParameterError("To train, give every recording the same channel, or none any.")
    files = [_as_file(each, folder / f"{number}.wav") for number, each in enumerate(given)]
    above = {parent for file in files for parent in file.parents}
    table = table.drop(columns="recording").assign(
        path=[*map(portable_path, files)],
        channel=channels.pop(),
        synthetic=any((each / SYNTHETIC_MARKER).exists() for each in above),
    )
    require_covariates(table, parameters.covariates, [])
    rates = pd.Series([round(each.rate or 0) for each in given])
    facts: dict[int, Facts] = {}
    for rate, rows in rates.groupby(rates).indices.items():
        inspector = Inspector(store, parameters.compute, int(rate) or None)
        facts |= zip(rows, inspector.inspect([files[row] for row in rows]), strict=True)
    findings = add_inspection(table, [facts[row] for row in table.index], inspector)
    recordings = assign_classes(table, parameters.classes)
    require_enough(recordings, max_set_aside=reading.max_set_aside)
    return recordings, audit_corpus(recordings, findings)


def _as_file(recording: Recording, file: Path) -> Path:
    """The stages read files."""
    if not recording.rate and not isinstance(recording.samples, Path | bytes):
        raise ParameterError(f"{recording.id} is an array, and needs its sample rate.")
    if isinstance(source := recording.as_file(), Path):
        return source
    file.write_bytes(source)
    return file
