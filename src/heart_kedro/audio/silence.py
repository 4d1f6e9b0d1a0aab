"""Silence before and after a recording, which must have no say in its answer."""

import numpy as np

# A shorter silence may be the pause between two beats.
SHORTEST_SILENCE_SECONDS, LEAST_SOUND_SECONDS = 0.25, 0.5
# Of a step from one sample to the next: beside the largest, and beside the sound's mean step.
ROUGHLY_SILENT, SILENT = 1e-3, 1e-2


def sounding_part(samples: np.ndarray, rate: float) -> slice:
    """The samples between any silence at the start and any at the end."""
    steps, count = np.abs(np.diff(samples)), len(samples)
    # The sound is first found roughly, so that the length of the silence cannot move its level.
    rough = steps[steps > ROUGHLY_SILENT * steps.max(initial=0)]
    if not len(rough):
        return slice(0, count)
    first, last = (np.flatnonzero(steps > SILENT * rough.mean())[[0, -1]] + 1).tolist()
    if last - first < LEAST_SOUND_SECONDS * rate:
        return slice(0, count)
    shortest = SHORTEST_SILENCE_SECONDS * rate
    return slice(first if first >= shortest else 0, last if count - last >= shortest else count)
