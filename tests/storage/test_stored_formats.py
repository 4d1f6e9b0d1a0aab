"""Results stored by each format, from synthetic sounds. Every later release must open them.

Never regenerate an archive: add another beside it when a format changes.
"""

import json
import tarfile

import h5py
import numpy as np
import pandas as pd
import pytest
import soundfile
from kedro.io import DataCatalog

import heart_kedro
from heart_kedro.errors import StorageError
from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.framework.registry import experiment_pipeline
from heart_kedro.ready.murmur.model import SHIPPED_BUNDLE, MurmurModel
from heart_kedro.runtime import heads
from heart_kedro.storage.archives import unpack_files
from tests.helpers import ROOT, invoke


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    root = tmp_path_factory.mktemp("stored")
    with tarfile.open(ROOT / "tests/stored/format_1.tar.xz") as archive:
        archive.extractall(root, filter="data")
    return root


def catalog(stored):
    loader = ExperimentConfigLoader(ROOT / "conf", "base", {"data_dir": str(stored / "data")})
    return DataCatalog.from_config(loader["catalog"])


def test_every_dataset_opens(stored):
    data = {
        name.partition(".")[2]: catalog(stored).load(name)
        for name in experiment_pipeline("multiclass_augmented").all_outputs()
        - {"multiclass_augmented.subgroups"}
    }
    assert len(data["recordings"]) == 4
    assert data["audio"].read(data["recordings"].recording_id[0])[1] == 4000
    assert data["features"].get("log_mel", data["segments"].segment_id[0]).shape[1] == 24
    assert data["model"].classes == ["ill", "well"]


@pytest.mark.parametrize("name", ["compact_cnn", "screening", "cnn_1d", "fuzzy_rank"])
def test_bundles_give_the_answers_that_they_gave(stored, name):
    expected = pd.read_csv(stored / f"{name}.csv")
    table = heart_kedro.predict(stored / f"{name}.zip", stored / "sounds")
    # That bundle's scalers magnify rounding error, by up to 0.026 between processors. New fits
    # treat such columns as constant, which tests/models/test_rounding.py checks.
    slack = 0.06 if name == "fuzzy_rank" else 1e-3
    np.testing.assert_allclose(table.filter(like="p_"), expected.filter(like="p_"), atol=slack)


def test_features_keep_the_values_that_bundles_were_trained_on(stored):
    from heart_kedro.audio.decoding import from_array
    from heart_kedro.features import compute_features
    from heart_kedro.parameters import parse_parameters

    sound = from_array(*soundfile.read(stored / "sounds/ill/a.wav"))
    # A bundle finds its cycles with its own segmenter.
    weights = heart_kedro.load_model(stored / "screening.zip").parameters.augmentation
    options = parse_parameters(
        {
            "features": {"image_size": 32},
            "augmentation": {"segmenter_weights": weights.segmenter_weights},
        }
    )
    for name, expected in np.load(stored / "features.npz").items():
        found = compute_features(name, [sound.samples], sound.rate, options)[0]
        slack = 1 if name.endswith("image") else 0.02
        np.testing.assert_allclose(1.0 * found, expected, rtol=0.01, atol=slack, err_msg=name)


def test_format_2_opens_and_answers_as_it_did(tmp_path):
    with tarfile.open(ROOT / "tests/stored/format_2.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    data = {
        name.partition(".")[2]: catalog(tmp_path).load(name)
        for name in experiment_pipeline("screening").all_outputs()
        - {"screening.figures", "screening.report", "screening.subgroups"}
    }
    assert (len(data["audio"].keys), data["model"].healthy) == (12, "well")
    with h5py.File(catalog(tmp_path).get("screening.features").url) as file:
        assert np.isfinite(file["features/murmur_scores/0000/values"][:]).sum() == 12 * 6
    expected = pd.read_csv(tmp_path / "screening.csv")
    table = heart_kedro.predict(data["model"], tmp_path / "sounds")
    np.testing.assert_allclose(table.filter(like="p_"), expected.filter(like="p_"), atol=1e-3)
    assert list(table.familiar) == list(expected.familiar)


@pytest.mark.parametrize("name", ["murmur", "screening"])
def test_format_3_answers_as_it_did(tmp_path, name):
    """The murmur bundle is calibrated, and the screening bundle reads a covariate."""
    with tarfile.open(ROOT / "tests/stored/format_3.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    expected = pd.read_csv(tmp_path / f"{name}.csv", keep_default_na=False)
    table = heart_kedro.predict(tmp_path / f"{name}.zip", tmp_path / "sounds")
    np.testing.assert_allclose(table.filter(like="p_"), expected.filter(like="p_"), atol=2e-3)
    assert list(table.label) == list(expected.label)
    assert list(table.reason) == list(expected.reason)


def test_format_4_answers_with_the_numbers_that_it_gave(tmp_path):
    with tarfile.open(ROOT / "tests/stored/format_4.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    expected = pd.read_csv(tmp_path / "weight.csv")
    table = heart_kedro.predict(tmp_path / "weight.zip", tmp_path / "sounds")
    np.testing.assert_allclose(table.filter(like="p_"), expected.filter(like="p_"), atol=2e-3)
    np.testing.assert_allclose(table.value, expected.value, atol=0.1)


def test_a_newer_dataset_is_refused(tmp_path):
    from heart_kedro.storage.versions import read_lineage

    (tmp_path / "lineage").write_text('{"format_version": 99}')
    with pytest.raises(StorageError, match="Upgrade"):
        read_lineage(str(tmp_path / "lineage"))


def test_a_murmur_model_stored_without_the_newer_rules_keeps_its_own():
    files = unpack_files(SHIPPED_BUNDLE.read_bytes())
    settings = json.loads(files["model/settings.json"])
    released = {
        "refuses_doubtful_voice": False,
        "plain_murmur": 1.5,
        "counts_systoles": False,
        "voice_in_a_frame": 0.2,
        "voiced_share": 0.25,
    }
    assert all(settings["calibration"].pop(name) != value for name, value in released.items())
    old = MurmurModel.from_files(files | {"model/settings.json": json.dumps(settings).encode()})
    assert {name: getattr(old.calibration, name) for name in released} == released
    doubtful = np.zeros(heads.ANSWERS)
    doubtful[[heads.HEART, heads.MURMUR]] = old.calibration.heart_threshold + 0.5, -9
    assert old.calibration.refusal(doubtful, "voice") == ""
    assert MurmurModel.from_files(files).calibration.refusal(doubtful, "voice") == "no_heartbeat"


def test_a_run_of_format_1_can_be_published(stored, tmp_path):
    result = invoke("publish", "--data-dir", stored / "data", "--out", tmp_path)
    assert "recorded no versions" in result.stderr
    assert (tmp_path / "figures/roc_patient.pdf").exists()
