"""What a step noticed about a recording. It stays data until it is printed."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Remark:
    """``code`` is a short name for programs. ``text`` and its ``remedy`` are for people."""

    code: str
    text: str
    remedy: str = ""
    joiner: str = "; "

    def __str__(self) -> str:
        return f"{self.text}{self.joiner}{self.remedy}" if self.remedy else self.text


NO_HEARTBEAT = Remark(
    "no_heartbeat", "no heartbeat can be heard", "hold the stethoscope still in a quiet room"
)


def in_words(remarks: Iterable[Remark]) -> str:
    return "; ".join(map(str, remarks))


def codes_of(remarks: Iterable[Remark]) -> list[str]:
    return list(dict.fromkeys(each.code for each in remarks))


def patient_remarks(by_recording: Sequence[Iterable[Remark]]) -> tuple[Remark, ...]:
    """Each once, with the number of the patient's recordings that have it, unless all do."""
    total = len(by_recording)
    return tuple(
        replace(remark, text=f"in {count} of {total} recordings, {remark.text}")
        if count < total
        else remark
        for remark, count in Counter(each for remarks in by_recording for each in remarks).items()
    )
