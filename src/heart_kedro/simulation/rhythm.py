"""Where each frame lies in a heart's cycle, and giving that heart another rhythm."""

from itertools import pairwise

import numpy as np

from heart_kedro.audio.bands import FRAME_RATE
from heart_kedro.segmentation import DIASTOLE, S1, S2, SYSTOLE

Generator = np.random.Generator
_FEWEST_QUIET_FRAMES = 4


def state_paces(state_seconds: np.ndarray, rng: Generator) -> np.ndarray:
    """By how much to stretch each of the five states, given how long the four of a cycle last."""
    cycle, systolic = state_seconds.sum(), state_seconds[:2].sum()
    if rng.random() < 0.25:
        # Another heart rate: diastole gives most, until it is about as short as systole.
        beats_a_minute = rng.uniform(125, 205) if rng.random() < 0.65 else rng.uniform(40, 85)
        whole = np.clip(60 / beats_a_minute / cycle, 0.5, 2)
        pace = whole ** (rng.uniform(0.7, 1) if whole < 1 else rng.uniform(0.35, 0.75))
        rest = (whole * cycle - pace * (systolic + state_seconds[2])) / max(state_seconds[3], 0.02)
        return np.array([whole, pace, pace, pace, max(rest, 0.06 / max(state_seconds[3], 0.06))])
    paces = np.full(5, np.exp(rng.normal(0, 0.12)))
    if rng.random() < 0.25:
        paces[DIASTOLE] *= np.exp(rng.normal(0, 0.3))
    return paces


def adult_paces(_: np.ndarray, rng: Generator) -> np.ndarray:
    """As ``state_paces``, but only diastole is stretched, as from a child's heart to an adult's."""
    paces = np.ones(5)
    paces[DIASTOLE] += max(rng.uniform(-0.3, 1.3), 0)
    return paces


def premature_beats(states: np.ndarray, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's stretch and its gain in power, when some of the beats come early.

    Such a beat has little blood to eject, so its systole is short and its S2 weak. A pause follows.
    """
    beat = np.cumsum((states == S1) & (np.roll(states, 1) != S1))
    numbers, every = np.arange(beat[-1] + 2), rng.choice([2, 2, 3, 4, 0, 0])
    is_early = (
        (numbers + rng.integers(12)) % every == 0 if every else rng.random(len(numbers)) < 0.3
    )
    early, before_early = is_early[beat], is_early[beat + 1]
    stretch, gain = np.ones(len(states)), np.ones(len(states), np.float32)
    stretch[early & (states == SYSTOLE)] = rng.uniform(0.4, 1)
    stretch[early & (states == DIASTOLE)] = rng.uniform(1, 2.4)
    stretch[before_early & (states == DIASTOLE)] = rng.uniform(0.04, 0.55)
    gain[early & (states == S1)] = 10 ** rng.uniform(-0.6, 0.4)
    gain[early & (states == S2)] = 10 ** rng.uniform(-1.6, 0)
    return stretch, gain


def retime(
    states: np.ndarray,
    paces: np.ndarray,
    rng: Generator,
    enough: float = np.inf,
    stretch: np.ndarray | None = None,
) -> np.ndarray:
    """The positions in ``states`` that play each state at its pace, until there are ``enough``.

    Diastole varies by the beat, and each frame's ``stretch`` comes on top of its state's pace.
    """
    unevenness = rng.choice([0.02, 0.02, 0.25])
    edges = [0, *(np.flatnonzero(np.diff(states)) + 1), len(states)]
    pieces, played = [], 0
    for start, end in pairwise(edges):
        if played >= enough:
            break
        is_pause = states[start] == DIASTOLE
        pace = paces[states[start]] * (rng.lognormal(0, unevenness) if is_pause else 1)
        pace *= 1 if stretch is None else stretch[start]
        frames = max(int((end - start) * pace + rng.random()), 1)
        played += frames
        extra, quiet = frames - (end - start), end - start - 2
        if is_pause and extra > 0 and quiet >= _FEWEST_QUIET_FRAMES:
            # Going back over the quiet frames keeps their grain, which stretching would blur.
            middle = start + 1 + quiet // 2
            again = start + 1 + to_and_fro(quiet // 2 + np.arange(extra) * 2, quiet)
            pieces += [np.arange(start, middle), again, np.arange(middle, end)]
        else:
            pieces.append(start - 0.5 + (np.arange(frames) + 0.5) * ((end - start) / frames))
    return np.concatenate(pieces)


def to_and_fro(steps: np.ndarray, length: int) -> np.ndarray:
    """Positions from 0 to ``length - 1`` that turn back at each end."""
    return length - 1 - np.abs(steps % (2 * length - 2) - (length - 1))


def cycle_phase(states: np.ndarray) -> np.ndarray:
    """0 to 1 through S1, 1 to 2 through systole, and so on to 4; -1 where the state is unknown."""
    starts = np.flatnonzero(np.diff(states, prepend=states[0] - 1))
    lengths = np.diff(starts, append=len(states))
    progress = (np.arange(len(states)) - starts.repeat(lengths) + 0.5) / lengths.repeat(lengths)
    return np.where(states > 0, states - 1 + progress, -1).astype(np.float32)


def seconds_since(phase: np.ndarray, state: int) -> np.ndarray:
    """For each frame of ``cycle_phase``, the time since ``state`` last began."""
    frames, starts = np.arange(len(phase)), _starts(phase, state)
    return (frames - starts[np.searchsorted(starts, frames, "right") - 1]) / FRAME_RATE


def seconds_until(phase: np.ndarray, state: int) -> np.ndarray:
    """For each frame of ``cycle_phase``, the time until ``state`` next begins."""
    frames, starts = np.arange(len(phase)), _starts(phase, state)
    return (starts[np.searchsorted(starts, frames)] - frames) / FRAME_RATE


def _starts(phase: np.ndarray, state: int) -> np.ndarray:
    """The frames at which ``state`` begins, between two that lie far outside."""
    inside = np.floor(phase) == state - 1
    return np.concatenate([[-1_000], np.flatnonzero(inside[1:] & ~inside[:-1]) + 1, [10_000]])
