"""A Butterworth filter, run forwards and backwards so that S1 and S2 stay where they were."""

from functools import cache
from typing import NamedTuple

import numpy as np

# In Hz: one frequency for a low-pass filter, or two for a band-pass one.
Cutoff = float | tuple[float, float]
_BLOCK = 48
# A response that has faded this far is lost in the rounding of single precision.
_FADED = 1e-7


class Butterworth(NamedTuple):
    order: int
    cutoff: Cutoff
    rate: int

    def apply(self, samples: np.ndarray) -> np.ndarray:
        """As SciPy's ``sosfiltfilt``, to single precision."""
        weights = _block_weights(self)
        if weights is None or len(samples) < 6 * _BLOCK:
            return _recursively(self, samples)
        # Recursion waits for each sample in turn, while a matrix product takes many at once.
        blocks = np.zeros((-(-len(samples) // _BLOCK), _BLOCK), np.float32)
        blocks.reshape(-1)[: len(samples)] = samples
        from_previous, from_own, from_next = np.split(weights[:, _BLOCK:-_BLOCK], 3)
        filtered = blocks @ from_own
        filtered[1:] += blocks[:-1] @ from_previous
        filtered[:-1] += blocks[1:] @ from_next
        sound = filtered.reshape(-1)[: len(samples)]
        sound[:_BLOCK] = samples[: 3 * _BLOCK] @ weights[:, :_BLOCK]
        sound[-_BLOCK:] = samples[-3 * _BLOCK :] @ weights[:, -_BLOCK:]
        return sound


def _recursively(design: Butterworth, samples: np.ndarray) -> np.ndarray:
    """``sosfiltfilt`` along the last axis, which would solve for its starting state every time."""
    from scipy.signal import sosfilt

    sections, settled = _sections(design)
    edge = 3 * (design.order * (2 if isinstance(design.cutoff, tuple) else 1) + 1)
    before = 2 * samples[..., :1] - samples[..., edge:0:-1]
    after = 2 * samples[..., -1:] - samples[..., -2 : -edge - 2 : -1]
    sound = np.concatenate([before, samples, after], axis=-1, dtype=float)
    for _ in range(2):
        start = np.einsum("sd,...->s...d", settled, sound[..., 0])
        sound = sosfilt(sections, sound, zi=start)[0][..., ::-1]
    return sound[..., before.shape[-1] :][..., : samples.shape[-1]]


@cache
def _sections(design: Butterworth) -> tuple[np.ndarray, np.ndarray]:
    """Its second-order sections, and their state after a long run of ones."""
    from scipy.signal import butter, sosfilt_zi

    kind = "bandpass" if isinstance(design.cutoff, tuple) else "lowpass"
    sections = butter(design.order, design.cutoff, kind, fs=design.rate, output="sos")
    return sections, sosfilt_zi(sections)


@cache
def _block_weights(design: Butterworth) -> np.ndarray | None:
    """The filter as a matrix, for a sound of three blocks. None if it rings beyond one block."""
    responses = _recursively(design, np.eye(3 * _BLOCK))
    if np.abs(responses[_BLOCK, 2 * _BLOCK :]).max() > _FADED * responses[_BLOCK, _BLOCK]:
        return None
    # Numbers too small for single precision would be slow to multiply.
    return np.where(np.abs(responses) > _FADED**2, responses, 0).astype(np.float32)
