"""The experiments, each composed from the seven stages, and the user's own pipelines."""

import pkgutil
from importlib import import_module

from kedro.framework import project
from kedro.pipeline import Pipeline

from heart_kedro.errors import ParameterError
from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.framework.context import ExperimentContext
from heart_kedro.parameters.experiment import STAGES, WEIGHT_MAKERS
from heart_kedro.storage.project import conf_folder
from heart_kedro.storage.versions import DEFAULT_EXPERIMENT


def stage_pipeline(stage: str, experiment: str) -> Pipeline:
    return import_module(f"heart_kedro.pipelines.{stage}").create_pipeline(experiment)


def experiment_pipeline(experiment: str) -> Pipeline:
    stages = [experiment] if experiment in WEIGHT_MAKERS else STAGES
    return Pipeline([stage_pipeline(stage, experiment) for stage in stages])


def experiment_pipelines() -> dict[str, Pipeline]:
    """A stage alone works on the default experiment; for another, use ``--tags STAGE``."""
    names = (
        ExperimentContext.latest_experiments or ExperimentConfigLoader(conf_folder()).experiments
    )
    return {
        "__default__": experiment_pipeline(DEFAULT_EXPERIMENT),
        **{name: experiment_pipeline(name) for name in names},
        **{stage: stage_pipeline(stage, DEFAULT_EXPERIMENT) for stage in STAGES},
    }


def own_pipelines() -> dict[str, Pipeline]:
    """Those that ``kedro pipeline create`` made in the project's package.

    Kedro's ``find_pipelines`` would warn of every experiment, and skip a broken pipeline.
    """
    package = project.PACKAGE_NAME or "heart_kedro"
    ours = (*STAGES, *WEIGHT_MAKERS) if package == "heart_kedro" else ()
    found = {}
    for module in pkgutil.iter_modules(import_module(f"{package}.pipelines").__path__):
        if module.ispkg and module.name not in ours:
            name = f"{package}.pipelines.{module.name}"
            try:
                found[module.name] = import_module(name).create_pipeline()
            except Exception as error:  # The user's code can raise anything.
                raise ParameterError(
                    f"{name}.create_pipeline() gives no pipeline ({type(error).__name__}: "
                    f"{error}). HEART_KEDRO_DEBUG=1 shows where."
                ) from error
    return found


def all_pipelines() -> dict[str, Pipeline]:
    experiments, own = experiment_pipelines(), own_pipelines()
    if shared := sorted(set(experiments) & set(own)):
        raise ParameterError(
            f'Your pipeline "{shared[0]}" has the name of an experiment or a stage. Rename it.'
        )
    return experiments | own
