"""The parts of the screening model; test_predictor.py runs the whole."""

import numpy as np
import pandas as pd
import pytest
import soundfile

from heart_kedro import compute_feature, predict
from heart_kedro.audio.decoding import resample
from heart_kedro.features import murmur_logits
from heart_kedro.models.screening.decision import apply_blend, fit_blend, fit_shares
from heart_kedro.models.screening.murmur_member import (
    fit_murmur_member,
    murmur_signs,
    predict_murmur_member,
)
from heart_kedro.models.screening.new_source import chance_of_new_source, fit_gate
from heart_kedro.models.screening.stacking import Stack, pool_patients
from heart_kedro.ready.murmur.fingerprints import pack_fingerprints
from heart_kedro.storage.archives import pack_files, unpack_files
from tests.helpers import heartbeat, run_nodes, settings

WHOLE = {"models": "screening", "augmentation__cut": "whole", "preprocessing__steps": []}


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


def test_unlucky_inner_folds_flatten_the_answers_and_never_reverse_them():
    truth = np.tile([0, 0, 0, 1], 10)
    backwards = np.random.default_rng(0).normal(size=40) - truth
    blend = fit_blend(backwards[:, None, None] * np.array([[-1], [1]]), truth, np.ones(1))
    well, ill = apply_blend(blend, np.array([[[1], [-1]], [[-1], [1]]]))[:, 1]
    assert 0.2 < well < 0.25 < ill < 0.3


def test_a_patient_is_pooled_by_mean_highest_recording_and_site():
    sites = np.array(["aortic", "mitral", ""])
    pooled = pool_patients(np.array([[3.0], [1.0], [5.0]]), np.array([0, 0, 1]), sites)
    assert pooled.tolist() == [[2, 1, 2, 0, 0, -2], [5, 0, 0, 0, 0, 0]]


def test_the_murmur_member_starts_from_its_prior_and_yields_to_many_patients():
    def chance_of_ill_by_murmur(count):
        logits = np.random.default_rng(0).normal(size=(count, 6))
        contrary = np.eye(2)[(logits[:, murmur_logits.MURMUR] > 0).astype(int)]
        member = fit_murmur_member(
            logits, contrary, np.ones(count), murmur_signs(["ill", "well"], "well", 0)
        )
        return np.diff(
            predict_murmur_member(member, np.outer([-1, 1], np.eye(6)[murmur_logits.MURMUR]))[:, 0]
        )[0]

    assert chance_of_ill_by_murmur(8) > 0.3 > -0.3 > chance_of_ill_by_murmur(2000)


def test_a_new_source_is_told_from_new_patients_of_known_ones():
    rng = np.random.default_rng(0)
    devices, sources = rng.normal(size=(5, 244)), np.arange(200) % 5
    heard = devices[sources] + rng.normal(0, 0.5, (200, 244))
    known = (sources < 4) & (np.arange(200) < 150)
    gate = fit_gate(heard[known], sources[known], np.arange(known.sum()) % 3, seed=0)
    chance = chance_of_new_source(gate, heard)
    assert chance[sources == 4].min() > 0.7 > 0.2 > chance[~known & (sources < 4)].max()


def test_a_learning_curve_with_and_without_the_murmur_model(corpus, data_dir, tmp_path):
    sheet = pd.read_csv(corpus / "labels.csv")
    sheet["label"] = np.where(sheet.label == "normal", "normal", "ill")
    sheet.assign(source=sheet.index // 2 % 3).to_csv(tmp_path / "labels.csv", index=False)
    changes = {"corpus__labels": str(tmp_path / "labels.csv"), "evaluation__learning_curve": [6]}
    data = run_nodes(settings(corpus, data_dir, **WHOLE, **changes), "report model")
    plan = data["plan"].query("protocol == 'patient+6_patients'")
    patients = plan.segment_id.str[:3].groupby([plan.role, plan.fold]).agg(set)
    assert [len(each) for each in patients["train"]] == [6, 6]
    assert not patients["train", 0] & patients["test", 0]
    assert set(data["robustness"].model) == {"screening", "screening_scratch"}
    assert set(data["predictions"].protocol) == {"patient"}
    assert b"screening without the murmur model" in data["report"]
    # The final fit has three sources of six patients, so it also knows a new one.
    assert "model/gate.npz" in data["model"].files
    for by in ("recording", "patient"):
        table = predict(data["model"], corpus, by=by)
        assert (table.label == "normal").mean() == pytest.approx(9 / 19, abs=0.06)


def test_an_extra_member_reads_its_feature_and_survives_the_bundle(corpus, data_dir):
    changes = {
        "models": "screening",
        "augmentation__cut": "whole",
        "training__extra_member": "mfcc",
    }
    bundle = run_nodes(settings(corpus, data_dir, **changes), "model")["model"]
    assert bundle.model.members["extra.slopes"].shape == (26, 3)
    before = predict(bundle, corpus / "p00_aortic.wav").p_normal
    bundle.model.members["extra.offset"] += [-9, -9, 9]
    assert (predict(bundle, corpus / "p00_aortic.wav").p_normal > before).all()


def test_a_corpus_that_the_murmur_model_heard_goes_without_it(corpus, tmp_path):
    heard = soundfile.read(corpus / "p03_mitral.wav", dtype="float32")[0]
    files = unpack_files(murmur_logits.read_weights(None))
    files["model/fingerprints.npz"] = pack_fingerprints([resample(0.5 * heard, 4000, 2000)])
    (tmp_path / "mine.zip").write_bytes(pack_files(files))
    mine = {"features__murmur_weights": str(tmp_path / "mine.zip")}
    data = run_nodes(settings(corpus, tmp_path, **WHOLE, **mine), "model")
    assert "trained on 1 of these 38 recordings" in data["fits"].caveat[0]
    assert murmur_logits.SCORES not in data["model"].model.features
