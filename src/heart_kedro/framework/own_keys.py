"""Telling the user's own top-level parameters from misspellings of ours."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

from kedro.pipeline import Pipeline

from heart_kedro.errors import ParameterError, suggest
from heart_kedro.framework.configuration import ExperimentConfigLoader, warn_once
from heart_kedro.parameters import Parameters


def check_own_keys(loader: ExperimentConfigLoader, pipelines: Iterable[Pipeline]) -> None:
    """A key is the user's if one of their nodes, or their catalog, reads it."""
    if not (keys := loader.own_keys()):
        return
    inputs = {name for pipeline in pipelines for name in pipeline.all_inputs()}
    read = {name.removeprefix("params:") for name in inputs if name.startswith("params:")}
    read = {name.partition(".")[0] for name in read | loader.interpolated_keys()}
    for key in map(str, keys):
        if key in loader.experiments:
            raise ParameterError(f'parameters: "{key}" is an experiment. Put it under experiments.')
        if key.partition(".")[0] in read:
            continue
        meant = _resembling(key)
        if meant or (key in (loader.runtime_params or {}) and "parameters" not in inputs):
            hint = f'Did you mean "{meant}"?' if meant else suggest(key, Parameters.model_fields)
            raise ParameterError(
                f'parameters: there is no key "{key}", nor a node of yours that reads it. {hint}'
            )
        if "parameters" not in inputs:
            warn_once(f'No node reads the parameter "{key}".')


def _resembling(key: str) -> str | None:
    """The key of ours that ``key`` nearly spells, or that it is but for its section."""
    if close := get_close_matches(key, [*Parameters.model_fields, "experiments"], n=1, cutoff=0.8):
        return close[0]
    for section, field in Parameters.model_fields.items():
        inside: Collection[str] = getattr(field.annotation, "model_fields", ())
        if key in inside or key.partition(".")[0] == section:
            return f"{section}: {{{key.rpartition('.')[2]}: ...}}"
    return None
