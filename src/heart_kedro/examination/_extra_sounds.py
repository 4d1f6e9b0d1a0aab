"""S3 and S4: brief, low sounds that the averaged beat shows in diastole."""

from typing import NamedTuple

import numpy as np

from heart_kedro.examination._averaged_beat import Beat
from heart_kedro.examination._envelopes import WHOLE_HZ, pitch, ratio_in_db

# In seconds from peak to peak: how far an S3 follows S2, and how far an S4 precedes S1.
_S3_DELAY, _S4_LEAD = (0.1, 0.24), (0.06, 0.18)
# Nearer than this lie the halves of a split sound and an opening snap, which are not so low.
_NEAR = {"S3": 0.13, "S4": 0.08}
_NEAR_PITCH_SHARE, _HIGHEST_HZ, _PITCH_SECONDS = 0.8, 120, 0.06
# A rumble lasts longer than this, at half of its height.
_LONGEST_SECONDS = 0.11
# In dB: against the louder of S1 and S2, above the quiet of diastole, and above the dips beside it.
_FAINTEST, _FAINTEST_IN_SILENCE, _LEAST_RISE, _LEAST_DIP = -16, -24, 7, 3
# Chance raises peaks in a median of few beats. This is divided by the root of their number.
_CHANCE_DB = 8
_SLACK_SECONDS, _S1_FADES_SECONDS = 0.03, 0.08


class Place(NamedTuple):
    """Where an S3 or an S4 would be, in seconds on the averaged beat, and the level there."""

    seconds: float
    to_s1_db: float
    is_heard: bool


def look_for_extra_sounds(samples: np.ndarray, beat: Beat) -> dict[str, Place]:
    """By name. One is missing if the heart beats too fast to leave room for it."""
    first, second = _peaks_of_s1_and_s2(beat)
    step, points = beat.seconds[1], len(beat.seconds) - 1
    pause = np.arange(second, first + points + 1) % points
    after_s2 = np.arange(len(pause)) * step
    before_s1, low = after_s2[::-1], ratio_in_db(beat.low[pause])
    s1_db, s2_db = (
        ratio_in_db(beat.low[beat.peak(beat.low, at - _SLACK_SECONDS, at + _SLACK_SECONDS)])
        for at in beat.seconds[[first, second]]
    )
    least_rise = _LEAST_RISE + _CHANCE_DB / np.sqrt(beat.count)
    rise, level = low - np.quantile(low, 0.2), low - max(s1_db, s2_db)
    is_audible = (rise >= least_rise) & (level >= _FAINTEST)
    # Against a silent diastole, a fainter sound is heard too.
    is_audible |= (rise >= 2 * least_rise) & (level >= _FAINTEST_IN_SILENCE)
    is_peak = _brief_peaks(low, step) & is_audible
    is_between = (after_s2 >= _S3_DELAY[0]) & (before_s1 >= _S4_LEAD[0])
    # In a fast heart the two places overlap, and a sound belongs to the one that it fits better.
    is_early = np.abs(after_s2 - np.mean(_S3_DELAY)) <= np.abs(before_s1 - np.mean(_S4_LEAD))
    windows = {
        "S3": (is_between & is_early & (after_s2 <= _S3_DELAY[1]), after_s2, second),
        "S4": (is_between & ~is_early & (before_s1 <= _S4_LEAD[1]), before_s1, first),
    }

    def pitch_at(point: int) -> float:
        return pitch(samples, beat.moments[:, point], _PITCH_SECONDS, WHOLE_HZ)

    places = {}
    for name, (window, distance, neighbour) in windows.items():
        heard = [
            at
            for at in np.flatnonzero(window & is_peak)
            if (hertz := pitch_at(pause[at])) < _HIGHEST_HZ
            and (distance[at] >= _NEAR[name] or hertz < _NEAR_PITCH_SHARE * pitch_at(neighbour))
        ]
        if window.any():
            at = max(heard or np.flatnonzero(window), key=lambda each: low[each])
            places[name] = Place(float(beat.seconds[pause[at]]), low[at] - s1_db, bool(heard))
    return places


def name_extra_sounds(places: dict[str, Place]) -> str:
    """``none``, ``S3``, ``S4`` or ``S3+S4``. Empty if there was nowhere to look."""
    heard = "+".join(name for name, place in places.items() if place.is_heard)
    return heard or ("none" if places else "")


def _peaks_of_s1_and_s2(beat: Beat) -> tuple[int, int]:
    """An S4 inside the mark of S1 may outweigh it in the low band, and a murmur in the high one."""
    s1, systole, s2, diastole, _ = beat.edges
    in_both_bands = beat.level * beat.low
    first = beat.peak(in_both_bands, s1, systole)
    soon_after = np.interp(beat.seconds[first] + _S1_FADES_SECONDS, beat.seconds, beat.level)
    if soon_after > beat.level[first] / 2:  # What does not fade is a murmur.
        first = beat.peak(beat.low, s1, systole)
    return first, beat.peak(in_both_bands, s2, diastole)


def _brief_peaks(level_db: np.ndarray, step: float) -> np.ndarray:
    """Whether each point is the top of a short sound that stands apart on both sides."""
    is_peak = np.zeros(len(level_db), bool)
    for at in np.flatnonzero(np.diff(np.sign(np.diff(level_db))) < 0) + 1:
        # How far the level has fallen, outwards on each side until a louder sound begins.
        falls = [level_db[at] - side for side in (level_db[at::-1], level_db[at:])]
        falls = [each[np.logical_and.accumulate(each >= 0)] for each in falls]
        width = sum(np.argmax(each >= min(6, each.max())) for each in falls) * step
        is_peak[at] = min(each.max() for each in falls) >= _LEAST_DIP and width <= _LONGEST_SECONDS
    return is_peak
