"""Nothing about a held-out patient may reach the training side."""

import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile

from heart_kedro.corpora.classes import class_names
from heart_kedro.models import make_model
from heart_kedro.models.base import Examples
from heart_kedro.models.fitting import Fit, fit_fold
from heart_kedro.pipelines.training.folds import fold_tables
from heart_kedro.runtime.portable import unpack_arrays
from heart_kedro.simulation.demo_hearts import Heart, synthesise
from tests.helpers import run_nodes, settings, write_sounds

EVERYTHING = {
    "balancing__methods": ["silhouette", "smote", "random_under"],
    "augmentation__transforms": ["gaussian_noise"],
    "evaluation__validation": 0.25,
}


def with_patients(data, column="segment_id"):
    rows = data["plan"][data["plan"][column] != ""]
    recordings = rows[column].str.partition("#")[0]
    return rows.assign(recording_id=recordings, patient=recordings.str[:3])


def test_patients_duplicates_copies_and_smote_points_stay_on_one_side(corpus, data_dir, tmp_path):
    root = shutil.copytree(corpus, tmp_path / "corpus")
    for first, second in (("p00", "p01"), ("p02", "p03"), ("p04", "p05")):
        soundfile.write(
            root / f"{second}_mitral.wav",
            0.5 * soundfile.read(root / f"{first}_mitral.wav")[0],
            4000,
        )
    data = run_nodes(
        settings(root, data_dir, evaluation__protocols="patient+source+published", **EVERYTHING),
        "plan",
    )
    rows = pd.concat([with_patients(data), with_patients(data, "partner_id")])
    rows["patient"] = rows.patient.replace({"p01": "p00", "p03": "p02", "p05": "p04"})
    sides = rows.groupby(["protocol", "balancing", "fold", "patient"]).role.nunique()
    assert sides[["patient", "source"]].max() == 1
    assert sides["published"].max() > 1

    honest = rows[rows.protocol == "patient"]
    synthetic = honest[(honest.partner_id != "") | honest.segment_id.str.endswith("noise")]
    assert set(synthetic.role) == {"train"}
    tested = honest[honest.role == "test"].groupby("recording_id").fold.nunique()
    assert (len(tested), tested.max()) == (38, 1)


def test_held_out_audio_changes_no_selection_and_no_scaler(corpus, data_dir, tmp_path):
    def first_fold(root):
        data = run_nodes(settings(root, data_dir, **EVERYTHING), "plan")
        rows = with_patients(data).query("protocol == 'patient' and fold == 0")
        train = rows.query("role == 'train' and balancing == 'smote'")
        train = train.merge(data["recordings"][["recording_id", "label"]])
        model = make_model("logistic", sorted(set(train.label)), data["parameters"])
        model.fit(Examples(train, data["features"]), None, seed=0)
        return rows, model.arrays

    before, scaler = first_fold(corpus)
    root = shutil.copytree(corpus, tmp_path / "corpus")
    held_out = [f"{name}.wav" for name in before.recording_id[before.role == "test"].unique()]
    write_sounds(root, *held_out, first_seed=500, diagnosis="mitral_stenosis", seconds=7)
    soundfile.write(root / held_out[0], np.random.default_rng(0).normal(0, 0.1, 20000), 4000)
    after, new_scaler = first_fold(root)
    assert (before.role == "test").sum() != (after.role == "test").sum()
    pd.testing.assert_frame_equal(
        *(each[each.role != "test"].reset_index(drop=True) for each in (before, after))
    )
    for name in ("mean", "scale"):
        np.testing.assert_array_equal(scaler[name], new_scaler[name])


def test_held_out_patients_change_nothing_that_screening_learns(corpus, data_dir, tmp_path):
    """Its members, calibration and thresholds, as the training node would fit them."""

    def first_fold(root):
        parameters = settings(root, data_dir, models="screening", augmentation__cut="whole")
        data = run_nodes(parameters, "plan")
        tables = fold_tables(data["plan"], data["segments"], data["recordings"])
        rows, classes = tables["patient", "class_weight", 0], class_names(data["recordings"])
        stored = fit_fold(
            "screening", rows, data["features"], classes, parameters, seed=0, keep=True
        )
        return rows, Fit.from_bytes(stored)

    rows, before = first_fold(corpus)
    root = shutil.copytree(corpus, tmp_path / "corpus")
    held_out = [f"{name}.wav" for name in rows.recording_id[rows.role == "test"]]
    after = first_fold(write_sounds(root, *held_out, first_seed=500, diagnosis="mitral_stenosis"))[
        1
    ]
    assert not before.predictions.equals(after.predictions)
    assert {"patient.blend.", "patient.worth."} < set(unpack_arrays(before.files["stack.npz"]))
    for name in (name for name in before.files if name.endswith(".npz")):
        np.testing.assert_equal(*(unpack_arrays(fit.files[name]) for fit in (before, after)))


def test_shuffled_labels_score_at_chance_on_unseen_patients_alone(tmp_path):
    rng = np.random.default_rng(0)
    for number, label in enumerate(rng.permutation(["a", "b"] * 30)):
        samples, _ = synthesise(Heart.draw("mitral_regurgitation", rng), seconds=12, rng=rng)
        (tmp_path / "corpus" / label).mkdir(parents=True, exist_ok=True)
        soundfile.write(tmp_path / "corpus" / label / f"{number}.wav", samples, 4000)
    parameters = settings(
        tmp_path / "corpus",
        tmp_path,
        models="random_forest",
        evaluation__protocols="patient+published",
        evaluation__folds=3,
        augmentation__cut="windows",
    )
    scores = run_nodes(parameters, "metrics")["metrics"].query(
        "metric == 'macro_auroc' and level == 'segment'"
    )
    patient, published = scores.set_index("protocol").value[["patient", "published"]]
    assert patient == pytest.approx(0.5, abs=0.17)
    assert published > 0.85


def test_the_same_seed_gives_the_same_plan_and_predictions(corpus, tmp_path):
    first, again, other = (
        run_nodes(
            settings(
                corpus,
                tmp_path / str(n),
                seed=seed,
                models="compact_cnn",
                balancing__methods="silhouette",
            ),
            "predictions",
        )
        for n, seed in enumerate((3, 3, 4))
    )
    for name in ("plan", "predictions"):
        pd.testing.assert_frame_equal(first[name], again[name], check_exact=True)
        assert not first[name].equals(other[name])
