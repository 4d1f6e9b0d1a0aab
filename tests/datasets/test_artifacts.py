"""Versions hold what they say, wherever data_dir lies."""

import os
import shutil
from typing import ClassVar

import fsspec
import h5py
import numpy as np
import pandas as pd
import pytest
import soundfile
from fsspec.implementations.memory import MemoryFileSystem
from kedro.io import DataCatalog

from heart_kedro.datasets import features
from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.storage.versions import latest
from tests.helpers import ROOT, invoke, run_nodes, settings, versions


def catalog(data_dir):
    loader = ExperimentConfigLoader(ROOT / "conf", "base", {"data_dir": str(data_dir)})
    return DataCatalog.from_config(loader["catalog"])


@pytest.fixture
def saved(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(features, "_RECORDINGS_A_PART", 30)
    changes = {"models": "compact_cnn+logistic+vgg16", "training__fine_tune": True}
    changes["features"] = {"image_size": 32}
    data = run_nodes(settings(corpus, tmp_path / "data", **changes), "features")
    for name in ("audio", "features", "audio"):
        catalog(tmp_path / "data").save(f"binary.{name}", data[name])
    return data


def test_plain_tools_read_a_version_after_pruning_and_moving(saved, tmp_path):
    index, sound = saved["features"].index, saved["audio"].read("p03_mitral")[0]
    expected = {
        name: [saved["features"].get(name, each) for each in rows.segment_id]
        for name, rows in index.groupby("feature")
    }
    mine = tmp_path / "data/08_reporting/mine/counts.csv/2020-01-01T00.00.00.000Z/counts.csv"
    mine.parent.mkdir(parents=True)
    mine.write_text("the user's own versioned dataset")
    assert invoke("prune", "--data-dir", tmp_path / "data", "--yes").exit_code == 0
    assert mine.exists()
    moved = shutil.move(tmp_path / "data", tmp_path / "moved [2]")

    (version,) = (path.parent for path in versions(moved, "audio.parquet"))
    assert list(version.parent.iterdir()) == [version]
    assert {path.stat().st_nlink for path in version.glob("*.wav")} == {2}
    np.testing.assert_array_equal(
        soundfile.read(version / "p03_mitral.wav", dtype="float32")[0], sound
    )
    with h5py.File(versions(moved, "features.h5")[0]) as file:
        assert set(file["features"]) == {"log_mel", "band_statistics", "mel_image"}
        for name, parts in file["features"].items():
            ids, arrays = [], []
            for part in parts.values():
                values = part["values"][:]
                ids += list(part["segment_id"].asstr())
                arrays += np.split(values, part["ends"][:-1]) if "ends" in part else list(values)
            assert (len(parts), ids) == (2, list(index.segment_id[index.feature == name]))
            np.testing.assert_equal(arrays, expected[name])
    assert len(catalog(moved).load("binary.audio").keys) == 38
    assert latest(str(moved), "03_primary", None, "audio.parquet").endswith("audio.parquet")


def test_without_links_the_sounds_are_copied_and_it_is_said(corpus, data_dir, monkeypatch, caplog):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    audio = run_nodes(settings(corpus, data_dir), "audio")["audio"]
    monkeypatch.setattr(os, "link", refuse)
    catalog(data_dir).save("copied.audio", audio)
    assert len(list(data_dir.glob("03_primary/copied/*/*/*.wav"))) == 38
    assert "38 WAV files were copied" in caplog.text


class Hosted(MemoryFileSystem):
    """Like SFTP, it takes its host from the URL and leaves it out of its paths."""

    protocol = "hosted"
    store: ClassVar = {}
    pseudo_dirs: ClassVar = [""]

    def __init__(self, host=None, **options):
        assert host == "lab", "the host was lost"
        super().__init__(**options)

    @staticmethod
    def _get_kwargs_from_urls(url):
        host = fsspec.utils.infer_storage_options(url).get("host")
        return {"host": host} if host else {}

    @classmethod
    def _strip_protocol(cls, url):
        return fsspec.utils.infer_storage_options(url)["path"].rstrip("/")


def test_a_url_keeps_its_host():
    fsspec.register_implementation("hosted", Hosted, clobber=True)
    table = pd.DataFrame({"a": [1, 2]})
    for scale in (5, 1):
        catalog("hosted://lab/study").save("binary.audit", scale * table)
    pd.testing.assert_frame_equal(catalog("hosted://lab/study").load("binary.audit"), table)
    url = latest("hosted://lab/study", "02_intermediate", None, "audit.parquet")
    assert url == catalog("hosted://lab/study").get("binary.audit").url
    assert url.startswith("hosted://lab/study/02_intermediate/binary/")
