"""Each experiment's parameters, from conf and the command line."""

import re
from pathlib import Path
from typing import Any

import yaml
from kedro.config import MissingConfigException, OmegaConfigLoader
from omegaconf import OmegaConf

from heart_kedro.errors import ParameterError, suggest
from heart_kedro.storage.project import conf_folder, in_project


class ExperimentConfigLoader(OmegaConfigLoader):
    """Gives Kedro one complete set of parameters for each experiment, under its name.

    Later wins: the stage files, the experiment's section, the same two from the environment,
    then ``--params``.
    """

    def __init__(
        self,
        conf_source: str | Path,
        env: str | None = None,
        runtime_params: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:
        root = Path(conf_source)
        if env and root.is_dir() and not (root / env).is_dir():
            folders = sorted(each.name for each in root.iterdir() if each.is_dir())
            raise ParameterError(f'There is no environment "{env}". {suggest(env, folders)}')
        options = {
            "base_env": "base",
            "default_run_env": "local" if (root / "local").is_dir() else "base",
        } | options
        self._overrides = runtime_params or {}
        super().__init__(conf_source, env, {}, merge_strategy={"mlflow": "soft"}, **options)

    def __getitem__(self, key: str) -> dict[str, Any]:
        if key == "parameters":
            layers = self._layers()
            names = dict.fromkeys(name for layer in layers for name in layer.get("experiments", {}))
            return {name: self._combine(layers, name) for name in names}
        if key == "catalog":
            data_dir = self._combine(self._layers(), "")["data_dir"]
            OmegaConf.register_resolver("data_dir", lambda: data_dir, replace=True)
        return dict(super().__getitem__(key))

    def _layers(self) -> list[dict[str, Any]]:
        patterns = self.config_patterns["parameters"]
        try:
            return [
                self.load_and_merge_dir_config(
                    f"{self.conf_source}/{env}", patterns, "parameters", set()
                )
                for env in dict.fromkeys((self.base_env, self.env or self.default_run_env))
            ]
        except (yaml.YAMLError, MissingConfigException, ValueError) as error:
            raise ParameterError(
                f"The parameters in {self.conf_source} cannot be read: {error}"
            ) from error

    def _combine(self, layers: list[dict[str, Any]], experiment: str) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for layer in layers:
            values = _merge(
                values, {key: each for key, each in layer.items() if key != "experiments"}
            )
            values = _merge(values, layer.get("experiments", {}).get(experiment) or {})
        values = _merge(values, self._overrides)
        return values | {
            "experiment": experiment,
            "data_dir": in_project(str(values.get("data_dir") or "data")),
        }


def _merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if nested else value
    return merged


def experiment_names() -> list[str]:
    """The sections under ``experiments`` in conf: adding one there adds a pipeline."""
    names = list(ExperimentConfigLoader(conf_folder())["parameters"])
    for name in names:
        if not re.fullmatch(r"[A-Za-z]\w*", name):
            raise ParameterError(
                f'The experiment "{name}" needs a name of letters, digits and underscores.'
            )
    return names
