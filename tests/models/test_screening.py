"""The parts of the screening model; test_inference.py runs the whole."""

import numpy as np
import pandas as pd
import pytest

from heart_kedro import compute_feature
from heart_kedro.models.screening.calibration import fit_shares
from heart_kedro.models.screening.stacking import Stack, pool_patients
from tests.helpers import heartbeat


def test_murmur_contrasts_tell_systole_from_diastole():
    def contrast(diagnosis):
        sound = heartbeat(seconds=8, diagnosis=diagnosis)[0]
        return compute_feature("murmur_contrasts", sound, 4000)[2:6].mean()

    assert contrast("mitral_regurgitation") - 1 > contrast("normal")
    assert contrast("normal") > contrast("aortic_regurgitation") + 1


def test_a_member_that_knows_nothing_loses_its_share():
    rng = np.random.default_rng(0)
    truth, even = rng.integers(2, size=600), np.full(3, 1 / 3)
    scores = truth[:, None] * [2, 0, -1] + rng.normal(size=(600, 3))
    assert fit_shares(scores, truth, np.ones(600), even) == pytest.approx([1, 0, 0], abs=0.1)
    assert list(fit_shares(scores, 0 * truth, np.ones(600), even)) == list(even)


def test_probabilities_are_calibrated_and_the_metric_sets_the_threshold():
    rng = np.random.default_rng(0)
    truth = (rng.random(4000) < 0.2).astype(int)
    heard = (2 * truth + rng.normal(size=4000))[:, None, None] * np.array([[-1], [1]])
    ids = np.arange(2000)
    segments = pd.DataFrame({"recording_id": ids, "visit_id": ids, "label": truth[:2000]})
    stack = Stack(["well", "ill"], [])
    stack.weigh_members(heard[:2000], np.eye(2)[truth[:2000]], np.ones(2000), np.ones(1))
    known, new = np.split(stack.evidence(heard), 2)
    stack.calibrate(known, segments.assign(site=""), truth[:2000, None], "balanced_accuracy")
    verdict, value = stack.verdicts(new, "recording")[""], heard[2000:, 1, 0]
    exact = 1 / (1 + 4 * np.exp(2 - 2 * value))
    np.testing.assert_allclose(verdict.probabilities[:, 1], exact, atol=0.05)
    assert (verdict.chosen == (value > 1)).mean() > 0.98


def test_a_patient_is_pooled_by_mean_highest_recording_and_site():
    sites = np.array(["aortic", "mitral", ""])
    pooled = pool_patients(np.array([[3.0], [1.0], [5.0]]), np.array([0, 0, 1]), sites)
    assert pooled.tolist() == [[2, 1, 2, 0, 0, -2], [5, 0, 0, 0, 0, 0]]
