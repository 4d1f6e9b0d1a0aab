"""Checks that stop a run before any work."""

import logging
from collections.abc import Iterator
from difflib import get_close_matches

from kedro.framework.project import pipelines
from kedro.io import CatalogProtocol
from kedro.pipeline import Pipeline

from heart_kedro.errors import ParameterError
from heart_kedro.features import kind_of
from heart_kedro.features.picture_transforms import PICTURE_TRANSFORMS
from heart_kedro.framework.choices import check_choices
from heart_kedro.framework.configuration import ExperimentConfigLoader, warn_once
from heart_kedro.framework.own_keys import check_own_keys
from heart_kedro.parameters import Parameters
from heart_kedro.pipelines.feature_extraction.needs import model_features
from heart_kedro.storage.versions import latest_parameters

logger = logging.getLogger(__name__)


def check_runner(runner: object, only_missing_outputs: bool) -> None:
    if "ParallelRunner" in str(runner) or only_missing_outputs:
        raise ParameterError(
            "Leave out ParallelRunner and --only-missing-outputs. Nodes already use every core "
            "(compute.workers, compute.scheduler) and reuse whatever is unchanged."
        )


def check_run(loader: ExperimentConfigLoader, pipeline: Pipeline) -> dict[str, Parameters]:
    """The parameters of each experiment whose datasets ``pipeline`` touches, found sound."""
    check_own_keys(loader, pipelines.values())
    prefixes = {name.removeprefix("params:").partition(".")[0] for name in pipeline.datasets()}
    found = {name: loader.experiment(name) for name in loader.experiments if name in prefixes}
    for parameters in found.values() or [loader.experiment("")]:
        check_choices(parameters)
        for setting in _idle_settings(parameters):
            warn_once(setting)
    return found


def check_inputs(pipeline: Pipeline, catalog: CatalogProtocol) -> None:
    for name in sorted(pipeline.inputs()):
        if catalog.get(name) is None:
            known = {
                *catalog.keys(),
                *(each for one in pipelines.values() for each in one.all_outputs()),
            }
            close = get_close_matches(name, known, n=1)
            raise ParameterError(
                f'A node reads "{name}", which no node makes and conf does not define. '
                + (f'Did you mean "{close[0]}"?' if close else "Add it there.")
            )


def warn_of_the_demo(parameters: Parameters, data_dir: str) -> None:
    """A command that was pasted from kedro-viz has none of its run's parameters."""
    if parameters.corpus.path:
        return
    if path := latest_parameters(data_dir, parameters.experiment).get("corpus", {}).get("path"):
        logger.warning(
            "This run reads the SYNTHETIC demo, but the last run of %s read %s. To go on with "
            "those recordings, give that run's --params again.",
            parameters.experiment,
            path if isinstance(path, str) else "+".join(path),
        )


def _idle_settings(parameters: Parameters) -> Iterator[str]:
    """No errors, since an experiment's own values become idle when a user changes others."""
    training, augmentation = parameters.training, parameters.augmentation
    used = set(map(training.epochs_key, parameters.models))
    for name, epochs in training.model_epochs.items():
        if name in used and epochs > training.epochs:
            yield (
                f"training.model_epochs.{name} is {epochs}, but no model trains for more than "
                f"training.epochs, which is {training.epochs}."
            )
    for name in augmentation.copies:
        if name not in augmentation.transforms:
            yield f"augmentation.copies.{name} has no effect: augmentation.transforms lacks it."
    sources = dict.fromkeys(name.rpartition(":")[2] for name in model_features(parameters))
    vectors = [name for name in sources if kind_of(name, parameters.extractors) == "vector"]
    for name in augmentation.transforms:
        if name in PICTURE_TRANSFORMS and vectors:
            yield (
                f"The transform {name} changes a spectrogram, so for {', '.join(vectors)} its "
                "copies only repeat their originals."
            )
