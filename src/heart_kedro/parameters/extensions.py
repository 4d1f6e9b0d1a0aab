"""The user's own models and features, named in the parameters."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeInt, model_validator

from heart_kedro.parameters.section import Section


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z]\w*", name):
        raise ValueError(f'"{name}" must be a name of letters, digits and underscores')
    return name


def _as_values(given: Any) -> Any:
    """On the command line they are written 1+10+100."""
    if not isinstance(given, str):
        return given if isinstance(given, list | tuple) else [given]
    from omegaconf import OmegaConf

    return list(OmegaConf.from_dotlist([f"each=[{given.replace('+', ',')}]"]).each)


_Candidates = Annotated[list[Any], BeforeValidator(_as_values), Field(min_length=1)]
_Name = Annotated[str, AfterValidator(_plain_name)]
_OrEmpty = BeforeValidator(lambda value: value or {})


class Estimator(Section):
    """``type`` is a dotted name or a built-in classifier, by default that of the entry's name.

    ``search`` lists the values to try of some options.
    """

    type: str | None = None
    options: Annotated[dict[str, Any], _OrEmpty] = {}
    search: Annotated[dict[str, _Candidates], _OrEmpty] = {}


class EncoderOptions(Section):
    """``layer`` 0 is the input of the first transformer layer, and None the last one's output."""

    layer: NonNegativeInt | None = None
    speed: float = Field(default=1, ge=0.25, le=16)
    revision: str | None = None


class Extractor(Section):
    """Either ``type``, a function's dotted name; or ``hub``, an encoder's name or folder."""

    type: str | None = None
    kind: Literal["vector", "image", "sequence"] = "vector"
    options: Annotated[dict[str, Any], _OrEmpty] = {}
    hub: str | None = None

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> "Extractor":
        if bool(self.type) == bool(self.hub):
            raise ValueError("give either type (your function) or hub (a pretrained encoder)")
        if self.hub:
            if self.kind != "vector":
                raise ValueError("an encoder gives a vector, so leave kind out")
            EncoderOptions(**self.options)
        return self

    @property
    def code(self) -> dict[str, Any]:
        """The part that may name the user's code."""
        return self.model_dump(include={"type", "options"})


Estimators = Annotated[dict[_Name, Estimator], _OrEmpty]
Extractors = Annotated[dict[_Name, Extractor], _OrEmpty]
