"""What the scikit-learn estimators share: parameters, tags and the warning of lost recordings."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from sklearn.utils import Tags

from heart_kedro.errors import ParameterError
from heart_kedro.parameters.section import merge_settings

_MOST_NAMED = 5


def nested(parameters: Mapping[str, Any] | None) -> dict[str, Any]:
    """``{"a.b": 1}`` becomes ``{"a": {"b": 1}}``. The caller's own mappings are left alone."""
    if not isinstance(parameters, Mapping | None):
        raise ParameterError(
            f'parameters must be a dict, such as {{"training.epochs": 3}}, got {parameters!r}.'
        )
    values: dict[str, Any] = {}
    for key, value in (parameters or {}).items():
        for part in reversed(key.split(".")):
            value = {part: value}
        values = merge_settings(values, value)
    return values


def taking_recordings(tags: Tags) -> Tags:
    tags.input_tags.two_d_array = False
    tags.input_tags.one_d_array = tags.input_tags.string = True
    return tags


def warn_of_unusable(statuses: Sequence[tuple[str, str]], total: int, outcome: str) -> None:
    """``statuses`` has the id and the status of each recording that could not be used."""
    if statuses:
        named = ", ".join(f"{name} ({status})" for name, status in statuses[:_MOST_NAMED])
        more = ", …" if len(statuses) > _MOST_NAMED else ""
        message = f"{len(statuses)} of {total} recordings cannot be used, and {outcome}: "
        warnings.warn(message + named + more, stacklevel=3)
