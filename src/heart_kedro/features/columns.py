"""The name of each column of the built-in vectors, in the order that each feature gives them.

A band is named by its middle frequency, as in ``85hz``.
"""

from collections.abc import Iterable
from itertools import combinations, pairwise, product

import numpy as np

from heart_kedro.audio.spectra import heart_band_edges
from heart_kedro.examination import MEASUREMENTS
from heart_kedro.features import compact, descriptors, murmurs, phases, scattering, spectral
from heart_kedro.parameters import FeatureOptions
from heart_kedro.ready.murmur.model import Scores

_PHASES = ("s1", "systole", "s2", "diastole")
_CONFIDENCE = [
    "confidence",
    *("log_doubt", "log_doubt_p10", "log_doubt_p50"),
    *("unmarked_share", "confident_cycles_share"),
]
_NOTES = ("c", "c#", "d", "d#", "e", "f", "f#", "g", "g#", "a", "a#", "b")
_SUMMARIES = ("mean", "sd", "median", "skew")


def _each(*parts: Iterable[str]) -> list[str]:
    """Every combination, with the last part changing fastest."""
    return ["_".join(words) for words in product(*parts)]


def _numbered(name: str, count: int) -> list[str]:
    return [f"{name}_{number}" for number in range(count)]


def _hertz(frequencies: Iterable[float]) -> list[str]:
    return [f"{each:.0f}hz" for each in frequencies]


def _bands(count: int, *, joining: int = 1) -> list[str]:
    middles = heart_band_edges(count, compact.LOW_HZ, compact.HIGH_HZ)[1:-1]
    return _hertz(np.reshape(middles, (-1, joining)).mean(axis=1))


def band_statistics(_: int, __: FeatureOptions) -> list[str]:
    levels = ["median", *(f"p{each}_less_median" for each in (10, 30, 70, 90, 98)), "sd"]
    edges, coarse = (*compact.MODULATION_EDGES_HZ, 50), _bands(compact.BANDS, joining=3)
    return [
        *_each(levels, _bands(compact.BANDS)),
        *_each((f"modulation_{low}to{high}hz_of" for low, high in pairwise(edges)), coarse),
        *(f"correlation_{one}_{other}" for one, other in combinations(coarse, 2)),
    ]


def phase_statistics(_: int, __: FeatureOptions) -> list[str]:
    bands, counts = _bands(compact.BANDS, joining=2), zip(_PHASES, phases.SLICES, strict=True)
    slices = [f"{phase}_slice{n}" for phase, count in counts for n in range(1, count + 1)]
    pairs = [f"{first}and{second[-1]}" for first, second in np.reshape(slices, (-1, 2))]
    contrasts = ["systole_less_s1", "s1_less_s2", "early_less_late_systole"]
    peaks = ["peak_less_median", "peak_less_p90", "peak_less_overall_p90"]
    irregularity = ["sd", "shortest", "longest", "median_jump", "largest_jump"]
    return [
        *_each(["s1_peak", "mid_systole", "s2_peak", "quiet"], bands),
        *_each(slices, ["less_quiet"], bands),
        *_each(contrasts, bands),
        *_each(pairs, ["iqr"], _bands(compact.BANDS, joining=8)),
        *_each(["steadiness"], bands),
        *_each(["systole", "diastole"], peaks, _bands(compact.BANDS, joining=3)),
        *_CONFIDENCE,
        *_each(["log_seconds", "log_variation"], _PHASES),
        *("log_seconds_cycle", "log_share_to_s2"),
        *_each(["log_cycle"], irregularity),
    ]


def murmur_contrasts(_: int, __: FeatureOptions) -> list[str]:
    bands = _bands(murmurs.BANDS)
    contrasts = [
        *("systole_less_diastole", "quiet_systole_less_diastole"),
        *("early_systole_less_pause", "late_systole_less_pause"),
    ]
    return [
        *_each(["median", "median_by_iqr"], contrasts, bands),
        *_each(["p25", "p75"], contrasts[:2], bands),
        *_CONFIDENCE,
    ]


def measurements(_: int, __: FeatureOptions) -> list[str]:
    return list(MEASUREMENTS)


def murmur_scores(_: int, __: FeatureOptions) -> list[str]:
    return _each(Scores._fields, ["logit"])


def murmur_overlap(_: int, __: FeatureOptions) -> list[str]:
    return ["trained_on"]


def scattering_statistics(_: int, options: FeatureOptions) -> list[str]:
    """A path is named by its order and by the numbers of its wavelets, from the highest pitch."""
    keys = scattering.paths(options.features.scattering_j, options.features.scattering_q)
    return _each(["mean", "sd"], ("_".join([f"order{len(key)}", *map(str, key)]) for key in keys))


def descriptor_statistics(_: int, options: FeatureOptions) -> list[str]:
    return _each(_SUMMARIES, _tracks(options))


def full_descriptor_statistics(_: int, options: FeatureOptions) -> list[str]:
    return _each(_SUMMARIES, _tracks(options) + _numbered("mfcc_second_delta", descriptors.MFCCS))


def _tracks(options: FeatureOptions) -> list[str]:
    return [
        *_numbered("mfcc", descriptors.MFCCS),
        *_numbered("mfcc_delta", descriptors.MFCCS),
        *("zero_crossing_rate", "rolloff_hz", "centroid_hz"),
        *_numbered("contrast", descriptors.CONTRAST_BANDS + 1),
        "bandwidth_hz",
        *_each(["chroma"], _NOTES),
        "rms",
        *_numbered("mel", max(options.features.mel_bands, descriptors.MFCCS)),
    ]


def mfcc_statistics(_: int, __: FeatureOptions) -> list[str]:
    return _each(["mean", "sd"], _numbered("mfcc", 13))


def smoothed_welch(rate: int, options: FeatureOptions) -> list[str]:
    frequencies = np.fft.rfftfreq(options.features.welch_frame, 1 / rate)
    return [f"density_db_{each:.6g}hz" for each in frequencies]


def wavelet_statistics(_: int, __: FeatureOptions) -> list[str]:
    levels = ["approximation", *(f"detail{level}" for level in range(6, 0, -1))]
    return _each(levels, ["log_energy", "log_magnitude", "entropy"])


def linear_gabor_bank(rate: int, _: FeatureOptions) -> list[str]:
    return _each(["log_energy", "entropy"], _hertz(spectral.linear_edges(rate)[1:-1]))


def mel_gabor_bank(rate: int, _: FeatureOptions) -> list[str]:
    return _each(["log_energy", "entropy"], _hertz(spectral.mel_edges(rate)[1:-1]))


def gabor_bank_and_mfcc(rate: int, options: FeatureOptions) -> list[str]:
    return [*linear_gabor_bank(rate, options), *mfcc_statistics(rate, options)]
