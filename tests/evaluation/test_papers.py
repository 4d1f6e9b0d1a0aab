"""The steps that the papers need, and the comparisons that they make."""

import numpy as np
import pandas as pd
import pytest
import soundfile

from heart_kedro.audio.collection import read_wav
from heart_kedro.errors import CorpusError, StorageError
from heart_kedro.evaluation.feasibility import concessions
from heart_kedro.pipelines.augmentation.nodes import cut_segments
from heart_kedro.report.gains import split_gains
from tests.helpers import run_nodes, settings

BOTH = "patient+published"


def test_the_uncut_baseline_is_the_uncut_experiment_and_the_gain_is_split(corpus, data_dir):
    methods = {"balancing__methods": "uncut+none+silhouette", "evaluation__protocols": BOTH}
    cut = run_nodes(settings(corpus, data_dir, **methods), "report")
    whole = {"balancing__methods": "none", "augmentation__cut": "whole"}
    whole = run_nodes(settings(corpus, data_dir, **methods | whole), "predictions")
    ours, theirs = (
        data["predictions"].query("balancing == @name").drop(columns=["balancing", "segment_id"])
        for data, name in ((cut, "uncut"), (whole, "none"))
    )
    pd.testing.assert_frame_equal(ours.reset_index(drop=True), theirs, atol=1e-4)
    others = cut["plan"].query("balancing != 'uncut'")
    assert not others.segment_id.str.contains("uncut").any()
    assert set(others.query("protocol == 'final'").balancing) == {"none"}
    assert b"From selection" in cut["report"]

    values = {"uncut": 0.4, "none": 0.5, "silhouette": 0.67}
    metrics = cut["metrics"].assign(value=cut["metrics"].balancing.map(values))
    gains = split_gains(metrics, cut["recordings"])
    assert (len(gains), set(gains.protocol)) == (8, {"patient", "published"})
    np.testing.assert_allclose(gains[["total", "cutting", "selection"]], [[0.27, 0.1, 0.17]] * 8)
    assert split_gains(metrics.query("balancing != 'uncut'"), cut["recordings"]).empty


def test_a_final_model_of_uncut_recordings_predicts_on_uncut_ones(corpus, data_dir):
    model = run_nodes(settings(corpus, data_dir, balancing__methods="uncut"), "model")["model"]
    assert model.parameters.augmentation.cut == "whole"


def test_a_rare_class_lowers_the_folds_of_patient_alone(corpus, data_dir):
    parameters = settings(corpus, data_dir, evaluation__folds=10, evaluation__protocols=BOTH)
    data = run_nodes(parameters, "report")
    folds = data["predictions"].groupby("protocol").fold.nunique()
    assert folds.to_dict() == {"patient": 4, "published": 10}
    assert b"The patient protocol uses 4 folds, not 10" in data["report"]


def test_published_uses_fewer_folds_where_selection_leaves_too_little(corpus, data_dir):
    changes = {"evaluation__folds": 10, "evaluation__protocols": "published"}
    changes |= {"balancing__methods": "silhouette", "augmentation__cut": "whole"}
    data = run_nodes(settings(corpus, data_dir, **changes), "plan")
    (told,) = concessions(data["recordings"], data["parameters"].evaluation, data["plan"])
    assert "uses 8 folds with silhouette, not 10" in told


def test_a_class_of_one_patient_stops_only_patient(corpus, data_dir, tmp_path):
    sheet = pd.read_csv(corpus / "labels.csv").assign(source="a")
    sheet.loc[sheet.patient == "p18", "label"] = "rare"
    sheet.to_csv(tmp_path / "labels.csv", index=False)
    labels = {"corpus__labels": str(tmp_path / "labels.csv")}
    every = "patient+source+published"
    data = run_nodes(settings(corpus, data_dir, evaluation__protocols=every, **labels), "report")
    assert set(data["predictions"].protocol) == {"published"}
    assert data["report"].count(b"It is left out of this run") == 2
    with pytest.raises(CorpusError, match='"rare" has 1'):
        run_nodes(settings(corpus, data_dir, **labels), "recordings")


def test_the_recording_protocol_keeps_copies_out_of_the_test_but_not_patients(corpus, data_dir):
    copies = {"transforms": "gaussian_noise", "copies": {"gaussian_noise": 3}, "cut": "whole"}
    parameters = settings(corpus, data_dir, evaluation__protocols="recording", augmentation=copies)
    data = run_nodes(parameters, "report")
    assert (len(data["segments"]), data["segments"].seed.nunique()) == (38 * 4, 38 * 3 + 1)
    plan = data["plan"].query("protocol == 'recording'")
    assert plan.role.value_counts().to_dict() == {"train": 38 * 4, "test": 38}
    assert plan.groupby(["fold", plan.segment_id.str.partition("#")[0]]).role.nunique().max() == 1
    assert plan.groupby(["fold", plan.segment_id.str[:3]]).role.nunique().max() == 2
    assert b"recording (optimistic)" in data["report"]


def test_the_score_with_training_data_stands_apart(corpus, data_dir):
    split = {"split": "holdout", "test": 0.35, "with_training": True}
    changes = {"evaluation__protocols": "published", "evaluation__published": split}
    data = run_nodes(settings(corpus, data_dir, **changes), "report")
    tested, every = (
        data[name].query("level == 'segment'") for name in ("predictions", "noisy_predictions")
    )
    assert sorted(every.segment_id) == sorted(data["segments"].segment_id)
    assert len(tested) / len(every) == pytest.approx(0.35, abs=0.05)
    assert set(data["robustness"].protocol) == {"published+with_training"}


def test_the_noise_test_s_noise_goes_through_the_filter(corpus, data_dir):
    changes = {"evaluation__noise_levels": [0.5], "augmentation__cut": "whole"}
    data = run_nodes(settings(corpus, data_dir, **changes), "features")
    audio, name = data["audio"], "p00_aortic"
    noise = read_wav(audio.store, audio.keys_of("noise_test_0.5")[name])[0] - audio.read(name)[0]
    power, hertz = (
        np.abs(np.fft.rfft(noise)) ** 2 / len(noise),
        np.fft.rfftfreq(len(noise), 1 / 4000),
    )
    raw = soundfile.read(corpus / f"{name}.wav")[0]
    assert power[hertz < 300].mean() == pytest.approx((0.5 * raw.std()) ** 2, rel=0.15)
    assert power[hertz > 1200].mean() < 1e-3 * power[hertz < 300].mean()

    clean, noisy = (
        data["features"].get("band_statistics", f"{name}#0{end}") for end in ("", "+noise_test_0.5")
    )
    assert np.abs(clean - noisy).max() > 1
    parameters = data["parameters"]
    with pytest.raises(StorageError, match="Run preprocessing again"):
        cut_segments(
            audio, data["recordings"], parameters.augmentation, [0.2], [], 0, parameters.compute
        )


def test_smote_finds_neighbours_among_the_flattened_images(corpus, data_dir):
    balancing = {"methods": "smote", "embedder": "image", "smote_neighbours": 1}
    changes = {"balancing": balancing, "augmentation__cut": "whole", "features__image_size": 32}
    data = run_nodes(settings(corpus, data_dir, **changes), "plan")
    points = data["plan"].query("protocol == 'final' and partner_id != ''")
    labels = data["recordings"].set_index("recording_id").label.add_suffix("#0")
    assert len(points) == 6 + 10
    for row in points.itertuples():
        kin = labels.index[labels == labels[row.segment_id]].drop(row.segment_id)
        own, *others = (1.0 * data["features"].get("mel_image", n) for n in (row.segment_id, *kin))
        assert kin[np.argmin([np.linalg.norm(own - each) for each in others])] == row.partner_id


def test_training_accuracy_and_curves_are_reported(corpus, data_dir):
    changes = {"models": ["decision_tree", "deep_mlp"], "evaluation__validation": 0.25}
    data = run_nodes(settings(corpus, data_dir, **changes), "report")
    scores = data["metrics"].query("level == 'segment'").set_index(["metric", "model"]).value
    # A tree that is grown in full knows its training segments by heart.
    assert scores["training_accuracy", "decision_tree"] == 1 > scores["accuracy", "decision_tree"]
    curves = [name for name in data["figures"] if name.endswith("training.png")]
    assert curves == ["patient/deep_mlp/class_weight/training.png"]
    assert b'alt="Training curves"' in data["report"]
