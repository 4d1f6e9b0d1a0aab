import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile

import heart_kedro
from heart_kedro.audio.decoding import decode
from heart_kedro.bundles import Bundle
from heart_kedro.corpora.inputs import list_inputs
from heart_kedro.errors import CorpusError, ModelError
from heart_kedro.models.base import Examples
from heart_kedro.parameters import CorpusParameters
from heart_kedro.prediction import PROFILE_FILE, Predictor, TrainingProfile, describe
from heart_kedro.storage.archives import pack_files, unpack_files
from tests.helpers import csv_rows, invoke, run_nodes, settings, write_corpus, write_sounds

SCREENING = {
    "models": "screening",
    "augmentation__cut": "whole",
    "preprocessing__steps": [],
    "training__min_epoch_steps": 30,
}
RECIPES = {
    "cnn": {"models": "compact_cnn", "training__min_epoch_steps": 60},
    "screening": SCREENING,
    "ensemble": {
        "models": "xgboost@scattering+svm@welch",
        "training__ensembles": "fuzzy_rank",
        "balancing__methods": "silhouette",
    },
    "backbone": {"models": "squeezenet", "features": {"weights": "none", "image_size": 48}},
}


@pytest.fixture(scope="module")
def trained(corpus, data_dir, tmp_path_factory):
    root, done = shutil.copytree(corpus, tmp_path_factory.mktemp("flags") / "corpus"), {}
    sheet = pd.read_csv(root / "labels.csv")
    sheet.assign(leak=np.where(sheet.label == "aortic_regurgitation", "present", "absent")).to_csv(
        root / "labels.csv", index=False
    )

    def train(name):
        if name not in done:
            done[name] = run_nodes(settings(root, data_dir, **RECIPES[name]), "model")
            done[name]["path"] = root.with_name(f"{name}.zip")
            done[name]["path"].write_bytes(done[name]["model"].to_bytes())
        return done[name]

    return train


@pytest.fixture(scope="module")
def new_patients(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("new"), seed=1)


@pytest.mark.parametrize("name", RECIPES)
def test_predicting_from_files_equals_the_training_path(trained, corpus, name):
    data = trained(name)
    rows = data["segments"].merge(data["recordings"][["recording_id", "site"]])
    model = data["model"].model
    evidence = (
        pd.DataFrame(model.evidence(Examples(rows, data["features"])))
        .groupby(rows.recording_id)
        .mean()
    )
    expected = model.verdicts(evidence.to_numpy(), "recording")[""].probabilities
    table = heart_kedro.predict(data["path"], corpus)
    assert list(table.recording_id) == list(evidence.index)
    np.testing.assert_allclose(table.filter(like="p_"), expected, atol=1e-5)


def test_screening_knows_new_patients_and_their_flags(trained, new_patients, tmp_path):
    sheet = pd.read_csv(new_patients / "labels.csv")
    sheet[["file", "patient", "site"]].to_csv(tmp_path / "who.csv", index=False)
    command = [
        "predict",
        new_patients,
        "--model",
        trained("screening")["path"],
        "--labels",
        tmp_path / "who.csv",
        "--by",
        "patient",
    ]
    result, truth = invoke(*command), sheet.groupby("patient").label.first()
    assert result.stdout.startswith(
        "patient_id,label,p_aortic_regurgitation,p_aortic_stenosis,p_normal,status,"
    )
    assert "not a medical device" in result.stderr
    assert {row["patient_id"]: row["label"] for row in csv_rows(result.stdout)} == truth.to_dict()
    flags = [
        row["label"] == "present" for row in csv_rows(invoke(*command, "--target", "leak").stdout)
    ]
    assert flags == list(truth == "aortic_regurgitation")
    assert set(trained("screening")["predictions"].target) == {"diagnosis", "leak"}


def test_bad_files_get_a_reason_and_stop_nothing(trained, tmp_path):
    write_sounds(tmp_path, "123_AV.wav", seconds=8, beats_per_minute=80)
    soundfile.write(tmp_path / "123_MV.wav", np.random.default_rng(0).normal(0, 0.1, 30000), 4000)
    soundfile.write(tmp_path / "456_AV.wav", np.zeros(8000), 4000)
    (tmp_path / "broken.wav").write_text("?")
    table = heart_kedro.predict(trained("screening")["path"], tmp_path)
    assert list(table.status) == ["ok", "no_heartbeat", "silent", "undecodable"]
    assert list(table.label) == ["normal", "", "", ""]
    assert table.heart_rate[0] == pytest.approx(80, abs=3)
    assert list(table.reason.str.startswith("record again")) == [False, True, True, False]
    patients = heart_kedro.predict(
        trained("screening")["path"], *tmp_path.glob("*_*"), by="patient"
    )
    assert patients.set_index("patient_id").status.to_dict() == {"123": "ok", "456": "silent"}


def test_a_batch_shared_among_workers_gets_the_same_answers(trained, corpus, monkeypatch):
    monkeypatch.setattr("heart_kedro.runtime.workers._ITEMS_A_JOB", 20)
    result = invoke("predict", corpus, "--model", trained("screening")["path"])
    assert "2/2" in result.stderr
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(result.stdout)).drop(columns=["reason", "remarks"]),
        heart_kedro.predict(trained("screening")["path"], corpus).drop(
            columns=["reason", "remarks"]
        ),
        check_dtype=False,
    )


def test_same_names_in_two_folders_stay_apart(tmp_path):
    write_sounds(tmp_path, "x/a.wav", "y/a.wav")
    assert list_inputs([tmp_path / "x", tmp_path / "y"], CorpusParameters()).visit_id.nunique() == 2


def test_newer_and_damaged_bundles_are_refused(trained):
    content = trained("cnn")["path"].read_bytes()
    files = unpack_files(content)
    newer = json.dumps(json.loads(files["manifest.json"]) | {"format_version": 99}).encode()
    with pytest.raises(ModelError, match="Upgrade"):
        Bundle.from_bytes(pack_files(files | {"manifest.json": newer}))
    for damaged in (
        b"",
        content[:5000],
        pack_files(files | {"model/network.npz": b"x"}),
        content[:900] + bytes(50) + content[950:],
    ):
        with pytest.raises(ModelError, match="damaged"):
            Bundle.from_bytes(damaged)


def test_a_pickle_in_a_bundle_is_not_loaded(trained, tmp_path):
    bundle = trained("cnn")["model"]
    np.savez(tmp_path / "objects.npz", header=np.array([{}], dtype=object))
    with pytest.raises(ModelError, match="allow_pickle=False"):
        Predictor(
            Bundle(
                bundle.manifest,
                bundle.files | {"model/network.npz": (tmp_path / "objects.npz").read_bytes()},
            )
        )


@pytest.mark.parametrize(
    ("name", "flags"), [("cnn", ["--quantise"]), ("screening", []), ("backbone", [])]
)
def test_export(trained, new_patients, tmp_path, name, flags):
    result = invoke(
        "export",
        "--model",
        trained(name)["path"],
        "--on",
        new_patients,
        "--out",
        tmp_path / "m.tflite",
        *flags,
    )
    assert result.exit_code == 0, result.stderr
    accuracy = json.loads((tmp_path / "m.json").read_text())["accuracy"]
    assert (tmp_path / "m.tflite").read_bytes()[4:8] == b"TFL3"
    assert accuracy["recordings"] == 38
    assert accuracy["same_answer"] >= 0.9
    assert accuracy["loss"] == pytest.approx(0, abs=0.06 if flags else 0)


def test_external_validation_and_the_noise_test(corpus, new_patients, data_dir, tmp_path):
    root = shutil.copytree(new_patients, tmp_path / "external")
    shutil.copy(corpus / "p00_aortic.wav", root)
    (root / "labels.csv").write_text((root / "labels.csv").read_text().replace("normal", "healthy"))
    with pytest.raises(CorpusError, match=r"labels healthy.*external\.mapping"):
        run_nodes(settings(corpus, data_dir, external={"path": str(root)}), "robustness")
    external = {"path": str(root), "mapping": {"healthy": "normal"}}
    data = run_nodes(
        settings(corpus, data_dir, external=external, evaluation__noise_levels=[3]), "robustness"
    )
    scores = (
        data["robustness"]
        .query("metric == 'balanced_accuracy' and level == 'recording'")
        .set_index("protocol")
        .value
    )
    assert scores["external"] > 0.9 > scores["patient+noise_test_3"]
    assert (data["external_predictions"].status == "patient_in_training").sum() == 2


def test_familiar_follows_the_bundles_summary(trained, corpus, tmp_path, monkeypatch):
    warnings = []
    monkeypatch.setattr(
        "heart_kedro.prediction._predictor.logger.warning",
        lambda _, text: warnings.append(text.partition(" recordings")[0]),
    )
    bundle, files = trained("cnn")["model"], sorted(corpus.glob("*.wav"))
    descriptions = [describe(decode(file), 80) for file in files]
    profile = TrainingProfile.fit(descriptions, [file.name[:3] for file in files]).to_bytes()
    knowing = Bundle(bundle.manifest, bundle.files | {PROFILE_FILE: profile})
    unknowing = Bundle(
        bundle.manifest, {k: v for k, v in bundle.files.items() if k != PROFILE_FILE}
    )
    assert (heart_kedro.predict(knowing, corpus).familiar == "yes").mean() >= 0.9
    assert not warnings
    for site, file in zip(("AV", "MV"), files, strict=False):
        soundfile.write(tmp_path / f"1_{site}.wav", soundfile.read(file)[0][::4], 1000)
    assert list(heart_kedro.predict(knowing, tmp_path, by="patient").familiar) == ["no"]
    assert warnings == ["2 of 2"]
    table = heart_kedro.predict(unknowing, tmp_path)
    assert list(table.columns[-5:]) == ["status", "heart_rate", "reason", "familiar", "remarks"]
    assert list(table.familiar) == ["", ""]


def test_prevalence_is_refused_for_other_models(trained, corpus):
    result = invoke("predict", corpus, "--model", trained("cnn")["path"], "--prevalence", 0.1)
    assert result.exit_code == 1
    assert "prevalence is for the murmur model" in result.stderr


def test_an_external_corpus_whose_1_means_the_opposite_is_refused(corpus, data_dir, tmp_path):
    sheet = pd.read_csv(corpus / "labels.csv")[["file", "patient", "label"]]
    well = sheet.pop("label") == "normal"
    sheet.assign(label=1 - well).to_csv(tmp_path / "ours.csv", index=False)
    sheet.assign(is_normal=1 * well).to_csv(tmp_path / "theirs.csv", index=False)
    changes = {"corpus__labels": str(tmp_path / "ours.csv")}
    changes["external"] = {"path": str(corpus), "labels": str(tmp_path / "theirs.csv")}
    with pytest.raises(CorpusError, match='"1" means healthy in this corpus'):
        run_nodes(settings(corpus, data_dir, **changes), "external_predictions")


def test_every_model_and_ensemble_is_tested_on_the_external_corpus(corpus, new_patients, data_dir):
    models = ["logistic@mfcc", "knn@mfcc", "logistic@welch"]
    ensembles = ["mean_vote@mfcc", "mean_vote"]
    changes = {"models": models, "training__ensembles": ensembles}
    parameters = settings(corpus, data_dir, external={"path": str(new_patients)}, **changes)
    data = run_nodes(parameters, "external_predictions")
    assert len(data["model"].model.members) == 2
    for name in ("external_predictions", "predictions"):
        rows = data[name].query("level == 'segment'")
        chances = rows.pivot(index="segment_id", columns="model", values="p_normal")
        assert set(chances) == {*models, *ensembles}
        np.testing.assert_allclose(
            chances["mean_vote@mfcc"], chances[models[:2]].mean(axis=1), 1e-4
        )
        np.testing.assert_allclose(chances["mean_vote"], chances[models].mean(axis=1), 1e-4)
        assert not np.allclose(chances[models[0]], chances[models[2]])


def test_patients_of_one_name_in_two_folders_stay_apart_unless_a_sheet_joins_them(tmp_path):
    write_sounds(
        tmp_path, "north/p01/a.wav", "north/p02/a.wav", diagnosis="aortic_stenosis", grade=0.4
    )
    write_sounds(tmp_path, "south/p01/b.wav", "south/p03/c.wav")
    folders = tmp_path / "north", tmp_path / "south"
    table = heart_kedro.predict("murmur", *folders, by="patient").set_index("patient_id")
    assert table.label.to_dict() == {
        "north/p01": "Present",
        "p02": "Present",
        "p03": "Absent",
        "south/p01": "Absent",
    }
    (tmp_path / "who.csv").write_text(
        "file,patient\np01/a.wav,x\np02/a.wav,y\np01/b.wav,x\np03/c.wav,z\n"
    )
    joined = heart_kedro.predict("murmur", *folders, by="patient", labels=tmp_path / "who.csv")
    assert list(joined.patient_id) == ["x", "y", "z"]


def test_a_bundle_has_a_short_repr():
    assert (
        repr(heart_kedro.load_model("murmur"))
        == "<Bundle 'murmur', classes ['Absent', 'Present', 'Unknown']>"
    )
