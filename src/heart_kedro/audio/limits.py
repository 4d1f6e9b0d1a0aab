"""The sizes of sound that are read."""

from heart_kedro.errors import AudioError

MIN_RATE, MAX_RATE = 1_000, 192_000
MIN_SECONDS, MAX_SECONDS = 0.5, 3_600
MAX_BYTES = 2**30
MAX_CHANNELS = 8


def check_size(size: int) -> None:
    """Of a file, or of what it unpacks to, in bytes."""
    if size > MAX_BYTES:
        raise AudioError("too_large", "the file is larger than 1 GiB", "split it")


def check_header(rate: int, channels: int, seconds: float) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise AudioError("bad_rate", f"sampled at {rate} Hz", "export it at 1 to 192 kHz")
    if channels > MAX_CHANNELS:
        raise AudioError("too_many_channels", f"has {channels} channels", "export at most 8")
    if seconds > MAX_SECONDS:
        raise AudioError("too_long", "lasts more than one hour", "split it")
