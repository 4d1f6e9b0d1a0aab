"""Rhythm and extra sounds, on hearts whose truth is known."""

import numpy as np
import pytest

from heart_kedro.audio.recording import Recording
from heart_kedro.examination import examine, pool_findings
from tests.examination import sounds
from tests.examination.sounds import RATE, REGULAR, beating, examined, starts

S3, S4 = (0.46, 0.07, 45, 0.4), (-0.09, 0.06, 40, 0.4)


@pytest.mark.parametrize(
    ("intervals", "rhythm", "early"),
    [
        (REGULAR, "regular", []),
        (sounds.SWAYING, "regular", []),
        (sounds.ONE_EARLY, "premature_beats", [11]),
        (sounds.BIGEMINY, "premature_beats", range(1, 24, 2)),
        (sounds.FIBRILLATION, "irregular", []),
        (sounds.FIBRILLATION[:5], "", []),
    ],
)
def test_the_rhythm_is_named_and_the_rate_is_the_mean(intervals, rhythm, early):
    found = examined(intervals)
    assert found.findings["rhythm"] == rhythm
    assert found.rhythm.premature == pytest.approx(starts(intervals)[list(early)], abs=0.04)
    assert found.heart_rate == pytest.approx(60 / intervals.mean(), abs=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_noise_raises_no_alarm(seed):
    rng = np.random.default_rng(seed)
    knocks = (rng.random(22 * RATE) < 3 / RATE) * rng.normal(0, 3, 22 * RATE)
    noise = np.convolve(knocks, np.hanning(120) * np.sin(np.arange(120) / 5), "same")
    assert examine(Recording(noise + rng.normal(0, 0.02, len(noise)), RATE)).rhythm.name == ""
    heart = beating(REGULAR)
    assert examine(Recording(heart + 0.1 * noise[: len(heart)], RATE)).rhythm.name in (
        "",
        "regular",
    )


@pytest.mark.parametrize("murmur", [0, 0.08])
@pytest.mark.parametrize(
    ("extra", "name"),
    [
        ([], "none"),
        ([S3], "S3"),
        ([S4], "S4"),
        ([S3, S4], "S3+S4"),
        ([(0.04, 0.08, 80, 1)], "none"),  # A split S1.
        ([(0.36, 0.06, 100, 0.5)], "none"),  # A split S2.
        ([(0.17, 0.025, 220, 0.6)], "none"),  # A click.
        ([(0.41, 0.035, 170, 0.5)], "none"),  # An opening snap.
        ([(0.42, 0.3, 55, 0.2)], "none"),  # A rumble.
    ],
)
def test_only_a_gallop_is_an_extra_sound(extra, name, murmur):
    assert examined(REGULAR, extra=extra, murmur=murmur).findings["extra_sound"] == name


def test_an_s3_is_found_in_an_irregular_rhythm_and_not_in_two_beats():
    found = examined(sounds.FIBRILLATION + 0.15, extra=[S3])
    assert found.findings["extra_sound"] == "S3"
    assert found.extra_sounds["S3"].seconds == pytest.approx(0.495, abs=0.03)
    assert examined(REGULAR[:2], extra=[S3]).findings["extra_sound"] == ""


@pytest.mark.parametrize(
    ("rhythms", "pooled", "codes"),
    [
        (["regular", "", "regular"], "regular", []),
        (["regular", "premature_beats", "regular"], "premature_beats", []),
        (["irregular", "", "irregular", "regular"], "irregular", []),
        (["irregular", "regular"], "", ["rhythms_disagree"]),
        (["", ""], "", []),
    ],
)
def test_a_patients_rhythm(rhythms, pooled, codes):
    findings, remarks = pool_findings([{"rhythm": each} for each in rhythms])
    assert (findings["rhythm"], [each.code for each in remarks]) == (pooled, codes)


def test_a_gallop_at_one_site_is_the_patients():
    findings, _ = pool_findings([{"extra_sound": each} for each in ("S4", "none", "", "S3")])
    assert findings["extra_sound"] == "S3+S4"
