"""What every section of the parameters shares."""

from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveInt,
    model_validator,
)

from heart_kedro.errors import suggest


def split_names(value: Any) -> Any:
    """Kedro splits ``--params`` at commas, so lists are written ``a+b`` there."""
    if value is None:
        return []
    parts = value if isinstance(value, list | tuple) else str(value).split("+")
    return [str(part).strip() for part in parts if str(part).strip()]


def merge_settings(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Mappings are merged at every depth, and any other value is replaced."""
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = merge_settings(base[key], value) if nested else value
    return merged


Names = Annotated[list[str], BeforeValidator(lambda value: list(dict.fromkeys(split_names(value))))]
Widths = Annotated[list[PositiveInt], BeforeValidator(split_names)]
Share = Annotated[float, Field(ge=0, lt=1)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f'there is no key "{key}". {suggest(str(key), cls.model_fields)}')
        return values

    def __getitem__(self, key: str) -> Any:
        """For nodes that expect a dictionary, as Kedro gives elsewhere."""
        if key not in type(self).model_fields:
            raise KeyError(key)
        return getattr(self, key)
