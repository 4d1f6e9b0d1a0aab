"""Each experiment's parameters and catalog, from conf and the command line."""

import contextlib
import logging
import re
import uuid
import warnings
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import yaml
from kedro.config import MissingConfigException, OmegaConfigLoader
from omegaconf import OmegaConf

from heart_kedro.errors import ParameterError, suggest
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.parameters.as_typed import numbers_for_text, quote_yaml
from heart_kedro.parameters.corpus import split_folders
from heart_kedro.parameters.experiment import WEIGHT_MAKERS
from heart_kedro.parameters.rehearsal import for_rehearsal
from heart_kedro.parameters.section import merge_settings
from heart_kedro.storage.project import in_project, packaged_conf
from heart_kedro.storage.versions import latest_parameters

logger = logging.getLogger(__name__)
_RAW = "{experiment}.corpus"


class ExperimentConfigLoader(OmegaConfigLoader):
    """Gives Kedro one complete set of parameters for each experiment, under its name.

    Later wins: the stage files, the experiment's section, the same two from the environment,
    then ``--params``. ``root`` is the project's folder; the context sets it.
    With ``shows_latest_runs``, an experiment has the parameters that its newest datasets were made
    with, since those datasets are what kedro-viz previews.
    """

    root: Path | None = None
    shows_latest_runs = False

    def __init__(
        self,
        conf_source: str | Path,
        env: str | None = None,
        runtime_params: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:
        options["merge_strategy"] = {"mlflow": "soft"} | options.get("merge_strategy", {})
        options = {"base_env": "base", "default_run_env": "local"} | options
        try:
            super().__init__(conf_source, env, runtime_params, **options)
        except (OSError, ValueError, EOFError) as error:
            raise ParameterError(f"{conf_source} cannot be opened as conf: {error}") from error
        found = self.environments()
        if env and env not in found:
            raise ParameterError(f'There is no environment "{env}". {suggest(env, found)}')
        if not env and self.default_run_env not in found:
            self.default_run_env = self.base_env
            with contextlib.suppress(MissingConfigException):
                self["globals"] = self["globals"]

    def __getitem__(self, key: str) -> dict[str, Any]:
        if key == "parameters":
            return self._parameters()
        if key == "catalog":
            return self._catalog()
        return dict(super().__getitem__(key))

    def environments(self) -> list[str]:
        folder = Path(self._get_conf_env_path(self.base_env)).parent.as_posix()
        entries = self._fs.ls(folder, detail=True) if self._fs.isdir(folder) else []
        return sorted(Path(each["name"]).name for each in entries if each["type"] == "directory")

    @cached_property
    def experiments(self) -> list[str]:
        """The sections under ``experiments``: adding one there adds a pipeline."""
        names = [name for layer in self._layers for name in layer.get("experiments") or {}]
        for name in names:
            if not re.fullmatch(r"[A-Za-z]\w*", str(name)) or name in Parameters.model_fields:
                raise ParameterError(
                    f'The experiment "{name}" needs a name of letters, digits and underscores '
                    "that no parameter has."
                )
        return list(dict.fromkeys(names))

    @cached_property
    def data_dir(self) -> str:
        """A rehearsal gets an empty folder inside the usual one, and so touches no real result."""
        usual = in_project(str(self._combine("").get("data_dir") or "data"), self.root)
        return f"{usual}/rehearsal-{uuid.uuid4().hex[:12]}" if self.rehearsing else usual

    @cached_property
    def rehearsing(self) -> bool:
        try:
            return parse_parameters({"rehearse": self._combine("").get("rehearse", False)}).rehearse
        except ParameterError:
            return False  # The early checks report it.

    def experiment(self, name: str) -> Parameters:
        """The parameters that its nodes get."""
        full = self.full_experiment(name)
        return for_rehearsal(full) if full.rehearse else full

    def full_experiment(self, name: str) -> Parameters:
        values, shared = self._combine(name), self._combine("")
        for key in ("data_dir", "rehearse"):
            if values.get(key) != shared.get(key):
                raise ParameterError(
                    f"experiments.{name}.{key}: all experiments share one. Set it at the top level."
                )
        for setting in numbers_for_text(values):
            warn_once(
                f"{setting} should be text, but was read as a number or a boolean, which changes "
                "values such as 007. Quote it where it is defined."
            )
        values = {key: value for key, value in values.items() if key in Parameters.model_fields}
        for section in ("corpus", "external"):
            if isinstance(values.get(section), dict):
                values[section] = self._located(values[section])
        return parse_parameters(values | {"experiment": name, "data_dir": self.data_dir})

    def own_keys(self) -> list[str]:
        """The top-level keys that are not ours."""
        return [key for key in self._combine("") if key not in Parameters.model_fields]

    def interpolated_keys(self) -> set[str]:
        """Those that conf reads through ``${runtime_params:...}``."""
        self._catalog()
        return set(self._runtime_params_hits)

    @cached_property
    def _layers(self) -> list[dict[str, Any]]:
        self._register_runtime_params_resolver()
        patterns = self.config_patterns["parameters"]
        try:
            return [
                self.load_and_merge_dir_config(
                    self._get_conf_env_path(env), patterns, "parameters", set()
                )
                for env in dict.fromkeys((self.base_env, self.env or self.default_run_env))
            ]
        except (yaml.YAMLError, MissingConfigException, ValueError) as error:
            raise ParameterError(
                f"The parameters in {self.conf_source} cannot be read: {error}"
            ) from error

    def _read_dir_configs(
        self, conf_path: str, patterns: Any, key: str, *rest: Any, **options: Any
    ) -> dict[Path, Any]:
        """Kedro finds the files and checks them; those of parameters are read again, as typed."""
        configs = super()._read_dir_configs(conf_path, patterns, key, *rest, **options)
        if key != "parameters":
            return configs
        texts = {path: self._fs.read_text(path.as_posix(), "utf-8") for path in configs}
        return {path: OmegaConf.create(quote_yaml(text)) for path, text in texts.items()}

    def _combine(self, experiment: str) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for layer in self._layers:
            values = merge_settings(values, layer)
            values = merge_settings(values, (layer.get("experiments") or {}).get(experiment) or {})
        values = merge_settings(values, self.runtime_params or {})
        values.pop("experiments", None)
        return values

    def _located(self, corpus: dict[str, Any]) -> dict[str, Any]:
        """Relative paths start from the working folder, or else from the project's root."""

        def exists(path: str) -> bool:
            return Path(locate(path)).exists()

        def locate(path: Any) -> Any:
            if isinstance(path, list):
                return list(map(locate, path))
            if self.root and isinstance(path, str) and not Path(path).exists():
                return str(self.root / path) if (self.root / path).exists() else path
            return path

        if isinstance(path := corpus.get("path"), str):
            folders = split_folders(path, exists)
            corpus = corpus | {"path": folders if len(folders) > 1 else path}
        return corpus | {key: locate(corpus[key]) for key in ("path", "labels") if key in corpus}

    def _sound_experiments(self) -> dict[str, Parameters]:
        """A fault in one stops only the runs that use it."""
        found = {}
        for name in self.experiments:
            with contextlib.suppress(ParameterError):
                found[name] = self.experiment(name)
                if self.shows_latest_runs and not self.runtime_params:
                    stored = latest_parameters(self.data_dir, name)
                    found[name] = parse_parameters(found[name].model_dump() | stored)
        return found

    def _parameters(self) -> dict[str, Any]:
        shared = self._combine("")
        return {key: shared[key] for key in self.own_keys()} | self._sound_experiments()

    def _catalog(self) -> dict[str, Any]:
        """The package supplies any entry that the conf of an earlier release lacks."""
        OmegaConf.register_resolver("data_dir", lambda: self.data_dir, replace=True)
        catalog: dict[str, Any] = {}
        for file in sorted((packaged_conf() / "base").glob("catalog*.yml")):
            entries: Any = OmegaConf.to_container(OmegaConf.create(_patterns(file)), resolve=True)
            catalog |= entries
        catalog |= super().__getitem__("catalog")
        raw = catalog.pop(_RAW)
        for name, parameters in self._sound_experiments().items():
            key = _RAW.format(experiment=name)
            entry: dict[str, Any] = {
                "data_dir": self.data_dir,
                "demo": parameters.demo.model_dump(),
            }
            entry |= catalog.get(key, raw)
            if not isinstance(entry.get("folder"), str | None):
                raise ParameterError(f"The catalog's {key} has a number as its folder. Quote it.")
            if entry.get("folder"):
                entry["folder"] = in_project(entry["folder"], self.root)
            catalog[key] = entry | {"folder": parameters.corpus.path or entry.get("folder")}
        return catalog


@cache
def packaged_experiments() -> dict[str, Parameters]:
    """Those of the seven stages, as they come with the package, whatever the working folder."""
    with warnings.catch_warnings(action="ignore"):  # Kedro calls OmegaConf by an old name.
        loader = ExperimentConfigLoader(packaged_conf(), "base")
        names = [name for name in loader.experiments if name not in WEIGHT_MAKERS]
        return {name: loader.experiment(name) for name in names}


@cache
def warn_once(message: str) -> None:
    """The parameters are read several times in a run."""
    logger.warning("%s", message)


def _patterns(file: Path) -> dict[str, Any]:
    entries = yaml.safe_load(file.read_text("utf-8")) or {}
    return {name: each for name, each in entries.items() if name.startswith("{experiment}.")}
