"""The user's own models and features, named in the parameters."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from heart_kedro.parameters.section import Section


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z]\w*", name):
        raise ValueError(f'"{name}" must be a name of letters, digits and underscores')
    return name


_Name = Annotated[str, AfterValidator(_plain_name)]
_OrEmpty = BeforeValidator(lambda value: value or {})


class Estimator(Section):
    """``type`` is a dotted name or a built-in classifier, by default that of the entry's name."""

    type: str | None = None
    options: Annotated[dict[str, Any], _OrEmpty] = {}


class Extractor(Section):
    type: str
    kind: Literal["vector", "image", "sequence"] = "vector"
    options: Annotated[dict[str, Any], _OrEmpty] = {}


Estimators = Annotated[dict[_Name, Estimator], _OrEmpty]
Extractors = Annotated[dict[_Name, Extractor], _OrEmpty]
