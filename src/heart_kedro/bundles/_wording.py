"""How a model and its answers are put to the user."""

from collections.abc import Mapping
from typing import NamedTuple


class Wording(NamedTuple):
    """``caveat`` is the model's main limit, and ``advice`` is for unfamiliar recordings.

    A model of one ``finding`` has that in words with its class, and each class's headline and tone.
    """

    title: str
    caveat: str
    advice: str
    finding: tuple[str, str] | None = None
    headlines: Mapping[str, tuple[str, str]] = {}


MURMUR_WORDING = Wording(
    "Murmur model",
    "It hears murmurs, not diseases, and it learned from children in one region. "
    "A heart with no murmur can still be ill.",
    "They lie outside all that the model met in training, so do not rely on its answers. "
    "Record 10 s or more, with the device's filters off.",
    ("a murmur", "Present"),
    {
        "Present": ("Murmur heard", "finding"),
        "Absent": ("No murmur heard", "clear"),
        "Unknown": ("Too unclear to tell", "unsure"),
    },
)


def experiment_wording(model: str, target: str, *, is_number: bool = False) -> Wording:
    return Wording(
        f"Model: {model}, for {target}",
        "Its value always lies within those that it was trained on, and leans towards their middle."
        if is_number
        else "It always answers with one of the classes that it was trained on.",
        "Scores measured in training do not hold for them. Train on labelled recordings from this "
        "device, or try --model murmur, which is made for other devices.",
    )
