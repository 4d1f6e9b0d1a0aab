import http.server
import threading

import pytest
from mlflow import MlflowClient

from heart_kedro.models import fitting
from heart_kedro.models.classical.model import Classical
from heart_kedro.models.networks.epochs import announce_epoch
from tests.helpers import QUICK, invoke, wait_until


@pytest.fixture
def train(corpus, data_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/mlflow.db")
    params = f"{QUICK},corpus.path={corpus},data_dir={data_dir},seed=71"
    return lambda: invoke(
        "run", "--to-outputs=multiclass_augmented.predictions", "--params", params
    )


def test_curves_appear_during_a_fit_and_a_stored_fit_replays_them(train, monkeypatch):
    def children():
        client = MlflowClient()
        experiment = client.get_experiment_by_name("heart-kedro").experiment_id
        return client.search_runs([experiment], "tags.protocol = 'patient'")

    def curve(run):
        points = MlflowClient().get_metric_history(run.info.run_id, "fold_0/loss")
        return sorted((point.step, point.value) for point in points)

    real_fit, seen = Classical.fit, []

    def slow_fit(self, train, validation, *, seed):
        announce_epoch({"loss": 0.9})
        if seed == 71 and len(set(train.table.patient_id)) < 19:
            wait_until(lambda: any(map(curve, children())), 60)
            seen.append((children()[0].info.status, curve(children()[0])))
        announce_epoch({"loss": 0.4})
        real_fit(self, train, validation, seed=seed)

    monkeypatch.setattr(Classical, "fit", slow_fit)
    assert train().exit_code == 0
    assert seen == [("RUNNING", [(1, 0.9)])]
    monkeypatch.setattr(fitting, "make_model", None)  # Nothing can be fitted again.
    assert train().exit_code == 0
    assert [curve(run) for run in children()] == [[(1, 0.9), (2, 0.4)]] * 2
    for child in children():
        assert child.info.status == "FINISHED"
        assert child.data.metrics["balanced_accuracy"] > 0.7
        parent = MlflowClient().get_run(child.data.tags["mlflow.parentRunId"])
        for run in (parent, MlflowClient().get_run(child.info.run_id)):
            (corpus,) = run.inputs.dataset_inputs
            assert corpus.dataset.digest == run.data.tags["corpus_fingerprint"]


def test_a_refusal_is_not_called_unreachable(train, monkeypatch):
    class Refusing(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(401, "Sign in first")

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv(
            "MLFLOW_TRACKING_URI", f"http://ann:secret@127.0.0.1:{server.server_port}"
        )
        message = train().stderr
        server.shutdown()
    assert "401" in message
    assert "MLFLOW_TRACKING_USERNAME" in message
    assert not any(words in message for words in ("cannot be reached", "secret"))


def test_the_gain_over_uncut_recordings_reaches_mlflow(corpus, data_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/mlflow.db")
    params = (
        f"models=knn,evaluation.folds=2,compute.workers=1,corpus.path={corpus},data_dir={data_dir}"
    )
    options = ("--pipeline=binary_augmented", "--to-outputs=binary_augmented.metrics")
    assert "From selection" in invoke("run", *options, "--params", params).stdout
    client = MlflowClient()
    runs = client.search_runs([client.get_experiment_by_name("heart-kedro").experiment_id])
    found = {(run.data.tags.get("protocol"), run.data.tags.get("balancing")): run for run in runs}
    for protocol in ("patient", "published"):
        uncut, cut, selected = (
            found[protocol, name].data.metrics["weighted_f1"]
            for name in ("uncut", "none", "silhouette")
        )
        parent, prefix = found[None, None].data.metrics, f"gain/{protocol}/knn/weighted_f1"
        gains = [parent[f"{prefix}/{part}"] for part in ("total", "cutting", "selection")]
        assert gains == pytest.approx([selected - uncut, cut - uncut, selected - cut])
