"""Reads the part of Universal Binary JSON in which XGBoost saves a model."""

import io
from typing import Any

import numpy as np

_NUMBERS = {
    b"i": ">i1",
    b"U": ">u1",
    b"I": ">i2",
    b"l": ">i4",
    b"L": ">i8",
    b"d": ">f4",
    b"D": ">f8",
}
_CONSTANTS = {b"Z": None, b"T": True, b"F": False}


def read_ubjson(data: bytes) -> Any:
    """Arrays of one number type become NumPy arrays. Raises ``ValueError`` for damaged data."""
    stream = io.BytesIO(data)

    def take(size: int) -> bytes:
        if not 0 <= size <= len(data) - stream.tell():
            raise ValueError("the data ends early")
        return stream.read(size)

    def numbers(marker: bytes, count: int) -> np.ndarray:
        if marker not in _NUMBERS:
            raise ValueError(f"{marker!r} marks no known type")
        kind = np.dtype(_NUMBERS[marker])
        return np.frombuffer(take(count * kind.itemsize), kind)

    def length(marker: bytes) -> int:
        return int(numbers(marker, 1)[0])

    def array() -> Any:
        marker = take(1)
        if marker == b"$":
            kind, _count_marker = take(1), take(1)
            return numbers(kind, length(take(1)))
        if marker == b"#":
            return [value(take(1)) for _ in range(length(take(1)))]
        items = []
        while marker != b"]":
            items.append(value(marker))
            marker = take(1)
        return items

    def value(marker: bytes) -> Any:
        if marker == b"{":
            members = {}
            while (marker := take(1)) != b"}":
                key = take(length(marker)).decode()
                if key in members:
                    raise ValueError(f"{key} is given twice")
                members[key] = value(take(1))
            return members
        if marker == b"[":
            return array()
        if marker == b"S":
            return take(length(take(1))).decode()
        return _CONSTANTS[marker] if marker in _CONSTANTS else numbers(marker, 1)[0].item()

    return value(take(1))
