"""Which of a file's channels to listen to."""

from collections.abc import Callable

import numpy as np

from heart_kedro.audio.decoding import Sound
from heart_kedro.errors import AudioError

# Channels that correlate this well hold one sound, as in a phone's stereo.
_ALIKE = 0.98
SECONDS_TO_CHOOSE = 20


def pick_channel(
    sound: Sound, channel: int | None, clarity: Callable[[Sound], float] | None
) -> Sound:
    """The ``channel`` asked for, counted from 1; or else the one with the clearest heart.

    With no measure of ``clarity``, or channels that are alike, they stay mixed.
    """
    if channel is not None:
        return _asked_for(sound, channel)
    live = [each for each in sound.channels if not each.silent]
    if not live or clarity is None or sound.channel:  # A file may name its heart's channel.
        return sound
    if len(live) == 1:
        return live[0]
    alike = np.abs(np.corrcoef([each.samples for each in live])).min() > _ALIKE
    return sound if alike else max(live, key=clarity)


def _asked_for(sound: Sound, channel: int) -> Sound:
    channels = sound.channels or (sound,)
    if not 1 <= channel <= len(channels):
        raise AudioError(
            "no_such_channel",
            f"channel {channel} was asked for, but the file has {len(channels)}",
            "choose another, or leave the channel unset",
        )
    if channels[channel - 1].silent and not sound.silent:
        raise AudioError("silent", f"channel {channel} holds only silence", "choose another")
    return channels[channel - 1]
