"""Kedro's project settings."""

from heart_kedro.pipelines.configuration import ExperimentConfigLoader
from heart_kedro.pipelines.hooks import ProjectHooks

HOOKS = (ProjectHooks(),)
# kedro-mlflow's hook runs inside ours, where a tracking fault cannot stop the training.
DISABLE_HOOKS_FOR_PLUGINS = ("kedro-mlflow", "kedro_mlflow", "kedro-telemetry", "kedro-viz")
CONFIG_LOADER_CLASS = ExperimentConfigLoader
CONFIG_LOADER_ARGS = {"base_env": "base"}
