"""Real processes: killed, interrupted, side by side, on Dask and on S3."""

import signal
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from tests.helpers import (
    QUICK,
    background,
    free_port,
    run_nodes,
    settings,
    shell,
    versions,
    wait_until,
    write_corpus,
)

pytestmark = pytest.mark.slow
TO_PREDICTIONS = "--to-outputs=multiclass_augmented.predictions"


def command(corpus, extra=""):
    return (
        "heart-kedro",
        "run",
        TO_PREDICTIONS,
        "--params",
        f"{QUICK},models=random_forest,evaluation.folds=4,corpus.path={corpus}{extra}",
    )


@pytest.fixture(scope="module")
def expected(corpus, data_dir):
    return run_nodes(
        settings(corpus, data_dir, models="random_forest", evaluation__folds=4), "predictions"
    )


def statuses(folder, *, children=False):
    query = "select name, status from runs order by start_time"
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        return [status for name, status in database.execute(query) if (" / " in name) == children]


def fits(folder):
    return list(folder.glob("data/store/fits/*/*.zip"))


def test_after_ctrl_c_and_kill_the_same_command_finishes_beside_another_run(
    corpus, tmp_path, expected
):
    for stop in (signal.SIGINT, signal.SIGKILL):
        done = len(fits(tmp_path))
        with background(tmp_path, *command(corpus)) as process:
            wait_until(lambda done=done: len(fits(tmp_path)) > done)
            process.send_signal(stop)
            assert process.wait() != 0
    assert statuses(tmp_path) == ["KILLED", "RUNNING"]
    finished = {path: path.stat().st_mtime_ns for path in fits(tmp_path)}

    with background(
        tmp_path, *command(write_corpus(tmp_path / "other", seed=3), ",seed=1")
    ) as other:
        assert shell(tmp_path, *command(corpus)).returncode == 0
        assert other.wait() == 0
    results = [pd.read_parquet(path) for path in versions(tmp_path / "data", "predictions.parquet")]
    assert sorted(each.equals(expected["predictions"]) for each in results) == [False, True]
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert statuses(tmp_path) == ["KILLED", "KILLED", "FINISHED", "FINISHED"]
    assert "RUNNING" not in statuses(tmp_path, children=True)


def test_dask_gives_the_local_result_even_when_a_worker_dies(corpus, tmp_path, expected):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    worker = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *local]
    with (
        background(tmp_path, "dask", "scheduler", "--port", port, *local, port=port),
        background(tmp_path, *worker),
        background(tmp_path, *worker) as doomed,
        background(tmp_path, *command(corpus, f",compute.scheduler={address}")) as run,
    ):
        wait_until(lambda: fits(tmp_path) or run.poll() is not None)
        doomed.kill()
        assert run.wait(timeout=300) == 0, (tmp_path / "heart-kedro.log").read_text()
    for name in ("plan", "predictions"):
        pd.testing.assert_frame_equal(
            pd.read_parquet(versions(tmp_path / "data", f"{name}.parquet")[0]), expected[name]
        )
    assert statuses(tmp_path) == statuses(tmp_path, children=True) == ["FINISHED"]


def test_the_catalog_on_s3(corpus, tmp_path):
    import s3fs

    port = free_port()
    keys = {
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    keys["FSSPEC_S3_ENDPOINT_URL"] = url = f"http://127.0.0.1:{port}"
    with background(tmp_path, "moto_server", "-H", "127.0.0.1", "-p", port, port=port):
        s3fs.S3FileSystem(key="test", secret="test", endpoint_url=url).mkdir("bucket")
        params = f"{QUICK},corpus.path={corpus},data_dir=s3://bucket/study"
        result = shell(
            tmp_path,
            "heart-kedro",
            "run",
            "--to-outputs=multiclass_augmented.model",
            "--params",
            params,
            **keys,
        )
        assert "Model: s3://bucket/study/06_models" in result.stdout, result.stderr
        result = shell(
            tmp_path,
            "heart-kedro",
            "predict",
            corpus / "p00_aortic.wav",
            "--data-dir",
            "s3://bucket/study",
            **keys,
        )
        assert "p00_aortic,normal," in result.stdout
    assert not (tmp_path / "data").exists()
