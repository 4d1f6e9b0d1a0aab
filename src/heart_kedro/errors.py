"""The errors that heart-kedro raises on purpose. Each names a cause and a remedy."""

from collections.abc import Iterable
from difflib import get_close_matches

from heart_kedro.remarks import Remark


class HeartKedroError(Exception):
    """Root of every error that a user can put right.

    Its message names the cause and the remedy. The subclasses are in ``heart_kedro.errors``.

    Examples
    --------
    >>> import heart_kedro as hk
    >>> try:
    ...     hk.segment([0.0, 1.0] * 100, 4000)
    ... except hk.HeartKedroError as error:
    ...     print(error)
    lasts 0.05 s; at least 0.5 s is needed
    """


class ParameterError(HeartKedroError, ValueError):
    """A parameter or argument has a value that cannot be used."""


class CorpusError(HeartKedroError):
    """A folder of recordings cannot be read or cannot support the experiment."""


class UnlabelledFolderError(CorpusError):
    """Nothing in a folder gives labels. The message holds hints, if there are any."""


class SheetError(CorpusError):
    """A label sheet cannot be read, or is ambiguous."""


class NoLabelsError(SheetError):
    """A sheet names the files but holds no labels."""


class AudioError(HeartKedroError):
    """One recording cannot be used. ``status`` is the reason's short name."""

    def __init__(self, status: str, reason: str, remedy: str = "") -> None:
        super().__init__(status, reason, remedy)
        self.remark = Remark(status, reason, remedy)
        self.status, self.reason = status, str(self.remark)

    def __str__(self) -> str:
        return self.reason


class ModelError(HeartKedroError):
    """A model, its weights or its bundle is missing or damaged."""


class StorageError(HeartKedroError):
    """Stored results are missing, mismatched or out of reach."""


def suggest(value: str, choices: Iterable[str]) -> str:
    """Name the valid choices, leading with the one closest to ``value``."""
    names = list(dict.fromkeys(choices))
    longer = [name for name in names if name.startswith(f"{value}_")]
    closest = longer or get_close_matches(value, names, n=1)
    hint = f'Did you mean "{closest[0]}"? ' if closest else ""
    return f"{hint}The choices are: {', '.join(names)}."
