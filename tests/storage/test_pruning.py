"""Pruning deletes nothing that a kept run needs, whichever folder is a link."""

import os
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
from kedro.io import DataCatalog, DatasetError

from heart_kedro.errors import StorageError
from heart_kedro.features.shards import INDEX_COLUMNS, FeatureSet, encode_shard
from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.storage.pruning import delete_files, in_use, unneeded_files
from heart_kedro.storage.store import Store
from tests.helpers import ROOT, invoke

OLD, NEW = "2026-01-01T00.00.00.000Z", "2026-01-02T00.00.00.000Z"
VERSION = f"data/04_feature/binary/features.h5/{NEW}"
FOLDERS = [VERSION.rsplit("/", depth)[0] for depth in range(5)]
STORE_FOLDERS = ["data/store", "data/store/features"]
CATALOG = ExperimentConfigLoader(ROOT / "conf", "base", {"data_dir": "/DATA"})["catalog"]


def dataset(data_dir, name, version=None):
    entry = CATALOG[f"{{experiment}}.{name}"]
    path = entry["filepath"].replace("/DATA", str(data_dir)).format(experiment="binary")
    entries = {name: entry | {"filepath": path}}
    return DataCatalog.from_config(entries, save_version=version).get(name)


def shard(data_dir, version):
    return Store(str(data_dir)).url(Store.key("features", ".h5", version))


def run(data_dir, version):
    """One segment's features, which are the day of the month, and a plan made from them."""
    store, key = Store(str(data_dir)), Store.key("features", ".h5", version)
    with in_use(str(data_dir)):
        store.write(key, encode_shard([np.full(3, float(version[8:10]))]))
        index = pd.DataFrame([("welch", "a", key, 0)], columns=INDEX_COLUMNS)
        dataset(data_dir, "features", version).save(FeatureSet(store, index))
        plan = dataset(data_dir, "plan", version)
        plan.lineage = {"versions": {"binary.features": version}}
        plan.save(pd.DataFrame({"fold": [0]}))


def link(path, target):
    """Move a folder elsewhere, and leave a link."""
    target.parent.mkdir(parents=True, exist_ok=True)
    path.mkdir(parents=True, exist_ok=True)
    path.rename(target)
    path.symlink_to(target)


def prune(data_dir):
    return invoke("prune", "--data-dir", data_dir, "--yes")


@pytest.fixture
def data(tmp_path):
    run(tmp_path / "data", OLD)
    run(tmp_path / "data", NEW)
    return tmp_path / "data"


def assert_refused(data_dir, cause):
    result = prune(data_dir)
    assert (result.exit_code, str(cause) in result.stderr) == (1, True), result.stderr
    assert os.path.exists(shard(data_dir, OLD))


@pytest.mark.parametrize("folder", FOLDERS + STORE_FOLDERS)
def test_behind_a_link_the_old_goes_and_the_kept_reads(tmp_path, folder):
    data = tmp_path / "data"
    run(data, OLD)
    link(tmp_path / folder, tmp_path / "another/disk")
    run(data, NEW)
    assert prune(data).exit_code == 0
    assert not os.path.exists(shard(data, OLD))
    assert os.listdir((tmp_path / VERSION).parent) == [NEW]
    with h5py.File(tmp_path / VERSION / "features.h5") as file:
        assert file["features/welch/0000/values"][:].tolist() == [[2, 2, 2]]
    assert dataset(data, "features").load().get("welch", "a").tolist() == [2, 2, 2]


@pytest.mark.parametrize("folder", [*FOLDERS[:-1], f"{VERSION}/features.h5"])
@pytest.mark.parametrize("target", ["unmounted", "itself"])
def test_a_broken_link_is_refused(data, tmp_path, folder, target):
    path = tmp_path / folder
    path.rename(tmp_path / "away")
    path.symlink_to(path if target == "itself" else tmp_path / target)
    assert_refused(data, path)


@pytest.mark.parametrize("is_link", [True, False])
def test_an_empty_mount_point_is_refused(data, tmp_path, is_link):
    (data / "04_feature").rename(tmp_path / "away")
    (data / "04_feature").mkdir()
    if is_link:
        link(data / "04_feature", tmp_path / "mount")
    assert_refused(data, "04_feature is empty")


@pytest.mark.parametrize(
    "text",
    [
        None,
        "{",
        "[]",
        '{"format_version": 2}',
        '{"format_version": 2, "versions": {}, "parameters": {}, "store_keys": "lost"}',
    ],
)
def test_a_lost_or_damaged_lineage_is_refused(data, tmp_path, text):
    path = tmp_path / VERSION / "_lineage.json"
    path.unlink()
    if text:
        path.write_text(text)
    assert_refused(data, path)


def test_a_second_name_for_a_kept_folder_deletes_nothing_of_it(data, tmp_path):
    (tmp_path / VERSION).with_name("2025-01-01T00.00.00.000Z").symlink_to(tmp_path / VERSION)
    (data / "store/shards").symlink_to(data / "store/features")
    (data / "04_feature/up").symlink_to(data)
    (tmp_path / VERSION).with_name(OLD).joinpath("mine").symlink_to(tmp_path / VERSION)
    assert prune(data).exit_code == 0
    assert not os.path.exists(shard(data, OLD))
    assert dataset(data, "features").load().get("welch", "a").tolist() == [2, 2, 2]


@pytest.mark.parametrize("folder", ["store", "04_feature"])
def test_a_folder_shared_with_a_copy_is_refused_until_the_copy_goes(tmp_path, folder):
    data = tmp_path / "data"
    link(data / folder, tmp_path / "disk")
    run(data, OLD)
    copy = shutil.copytree(data, tmp_path / "copy", symlinks=True)
    run(copy, NEW)
    assert_refused(copy, f"{data} uses the same {folder}")
    assert_refused(data, f"{copy} uses the same {folder}")
    shutil.rmtree(data)
    assert prune(copy).exit_code == 0


def test_an_object_store_is_pruned():
    data = "memory://pruned/data"
    run(data, OLD)
    run(data, NEW)
    delete_files(data, list(unneeded_files(data, keep=1)))
    kept = [Store.key("features", ".h5", each) in Store(data) for each in (OLD, NEW)]
    assert kept == [False, True]


def test_a_run_stops_at_once_on_an_unmounted_disk(data, tmp_path):
    (data / "06_models").symlink_to(tmp_path / "unmounted")
    with pytest.raises(StorageError, match=r"06_models.*mount its disk"):
        run(data, "2026-01-03T00.00.00.000Z")


def test_a_missing_shard_is_named_on_loading(data):
    os.remove(shard(data, NEW))
    with pytest.raises(DatasetError, match=f"{shard(data, NEW)} is missing.*run the whole"):
        dataset(data, "features").load()
