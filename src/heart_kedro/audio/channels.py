"""Which of a file's channels to listen to."""

from collections.abc import Callable

import numpy as np

from heart_kedro.audio.decoding import Sound
from heart_kedro.audio.other_signals import describe_waveform
from heart_kedro.errors import AudioError

# Channels that correlate this well hold one sound, as in a phone's stereo.
_ALIKE = 0.98
SECONDS_TO_CHOOSE = 20
# Of a waveform's balance. An ECG or a pulse wave stays below the first, and mostly below the
# second. So do the heart sounds of some stethoscopes.
_LOW_DB, _VERY_LOW_DB = -10, -20
# The sound beside such a wave lies at least this much higher.
_APART_DB = 10
# Few hearts have less clarity than this, and no room's noise was seen to have as much.
_HOLDS_A_HEART = 0.45


def pick_channel(
    sound: Sound, channel: int | None, clarity: Callable[[Sound], float] | None
) -> Sound:
    """The ``channel`` asked for, counted from 1; or else the one with the clearest heart.

    An ECG or a pulse wave can seem clearer than any sound, so names and spectra rule those out.
    With no measure of ``clarity``, or channels that are alike, they stay mixed.
    """
    if channel is not None:
        return _asked_for(sound, channel)
    live = [each for each in sound.channels if not each.silent and not each.ruled_out]
    if not live or clarity is None or sound.channel:  # A file may name its heart's channel.
        return sound
    if len(live) == 1:
        return live[0]
    alike = np.abs(np.corrcoef([each.samples for each in live])).min() > _ALIKE
    if alike and not any(each.ruled_out for each in sound.channels):
        return sound
    return _clearest_sound(live, [clarity(each) for each in live])


def _clearest_sound(channels: list[Sound], clarities: list[float]) -> Sound:
    balances, _, skews = np.transpose(
        [describe_waveform(each.samples, each.rate) for each in channels]
    )
    highest_heart = balances.max(where=np.array(clarities) > _HOLDS_A_HEART, initial=-np.inf)
    # A low spectrum alone proves nothing, or a room's noise would win over a muffled heart.
    is_below_a_heart = balances < min(_LOW_DB, highest_heart - _APART_DB)
    is_spiky = (balances < _VERY_LOW_DB) & (skews > 1)
    best = max(
        range(len(channels)),
        key=lambda index: (not is_spiky[index], not is_below_a_heart[index], clarities[index]),
    )
    return channels[best]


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
