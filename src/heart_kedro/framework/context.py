"""Tells the loader which project it serves, and the registry which experiments there are."""

import traceback
from pathlib import Path
from typing import Any, ClassVar

from kedro.framework import project
from kedro.framework.context import KedroContext

from heart_kedro.errors import ParameterError
from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.parameters import Parameters
from heart_kedro.parameters.views import VIEWS
from heart_kedro.storage.project import project_root


class ExperimentContext(KedroContext):
    """Kedro tells the registry nothing of ``--env`` or ``--conf-source``, so it looks here."""

    latest_experiments: ClassVar[list[str] | None] = None

    def __init__(self, **fields: Any) -> None:
        super().__init__(**fields)
        loader = self.config_loader
        assert isinstance(loader, ExperimentConfigLoader)
        # Outside a project of ours, Kedro may have settled on another around the working folder.
        elsewhere = (
            Path.cwd() if Path.cwd().is_relative_to(self.project_path) else self.project_path
        )
        loader.root = project_root(self.project_path) or elsewhere
        loader.shows_latest_runs = _is_opened_by_kedro_viz()
        use_experiments(loader.experiments)

    @property
    def params(self) -> dict[str, Any]:
        """With our top-level keys too, such as ``seed``, for the user's own nodes."""
        loader: Any = self.config_loader
        try:
            shared = dict(loader.experiment(""))
        except ParameterError:
            shared = {}  # The early checks report it, if it concerns the run.
        return shared | super().params

    def _get_parameters(self) -> dict[str, Any]:
        inputs = super()._get_parameters()
        views = {
            f"{name}.{view}": getattr(experiment, view)
            for name, experiment in inputs.items()
            if isinstance(experiment, Parameters)
            for view in VIEWS
        }
        return inputs | views


def _is_opened_by_kedro_viz() -> bool:
    """It passes no sign of its own, and a run may share its process, as in a notebook."""
    callers = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None))
    return any(name.startswith("kedro_viz.") for name in callers)


def use_experiments(names: list[str]) -> None:
    if names != ExperimentContext.latest_experiments:
        ExperimentContext.latest_experiments = names
        project.pipelines.configure(f"{project.PACKAGE_NAME}.pipeline_registry")
