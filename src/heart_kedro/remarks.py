"""What a step noticed about a recording. It stays data until it is printed."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Remark:
    """``code`` is a short name for programs. ``text`` and its ``remedy`` are for people."""

    code: str
    text: str
    remedy: str = ""
    joiner: str = "; "

    def __str__(self) -> str:
        return f"{self.text}{self.joiner}{self.remedy}" if self.remedy else self.text


def in_words(remarks: Iterable[Remark]) -> str:
    return "; ".join(map(str, remarks))
