"""One patient's findings and measurements, from those of their recordings."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from heart_kedro.examination._rhythm import IRREGULAR, PREMATURE_BEATS, REGULAR
from heart_kedro.remarks import Remark

_DISAGREE = Remark("rhythms_disagree", "the rhythm is irregular in only some of the recordings")


def pool_findings(
    findings: Sequence[Mapping[str, str]],
) -> tuple[dict[str, str], tuple[Remark, ...]]:
    """With a remark if the recordings disagree too much to name the rhythm."""
    rhythms, sounds = (
        [each[name] for each in findings if each.get(name)] for name in ("rhythm", "extra_sound")
    )
    # A gallop is often heard at the apex alone.
    heard = "+".join(name for name in ("S3", "S4") if any(name in each for each in sounds))
    pooled = {"rhythm": _pool_rhythms(rhythms), "extra_sound": heard or ("none" if sounds else "")}
    return pooled, (_DISAGREE,) if rhythms and not pooled["rhythm"] else ()


def pool_values(values: Iterable[float]) -> float:
    """The median of those that are known, or NaN."""
    known = [each for each in values if np.isfinite(each)]
    return round(float(np.median(known)), 2) if known else np.nan


def _pool_rhythms(rhythms: list[str]) -> str:
    """Premature beats come and go. Fibrillation lasts, so a minority that hears it is in doubt."""
    if 2 * rhythms.count(IRREGULAR) > len(rhythms):
        return IRREGULAR
    if PREMATURE_BEATS in rhythms:
        return PREMATURE_BEATS
    return REGULAR if set(rhythms) == {REGULAR} else ""
