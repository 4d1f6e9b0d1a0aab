"""Kedro's project settings."""

import logging

from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.framework.context import ExperimentContext
from heart_kedro.framework.hooks import ProjectHooks

# Kedro and its plugins provoke these themselves on every command; users can do nothing about them.
_NOISE = (
    "Add type hints to the `predict` method",
    "register_new_resolver",
    "'model_fields' attribute",
)
logging.captureWarnings(True)
logging.getLogger("py.warnings").addFilter(
    lambda record: not any(words in record.getMessage() for words in _NOISE)
)
# Its run-status hook warns of every partial run.
logging.getLogger("kedro_viz.integrations.kedro").setLevel(logging.ERROR)

HOOKS = (ProjectHooks(),)
# kedro-mlflow's hook runs inside ours, where a tracking fault cannot stop the training.
DISABLE_HOOKS_FOR_PLUGINS = ("kedro-mlflow", "kedro_mlflow", "kedro-telemetry")
CONTEXT_CLASS = ExperimentContext
CONFIG_LOADER_CLASS = ExperimentConfigLoader
CONFIG_LOADER_ARGS = {"base_env": "base"}
