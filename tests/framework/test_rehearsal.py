import re
from functools import partial
from types import SimpleNamespace

import pandas as pd
import pytest

from heart_kedro.framework.estimate import Rehearsed, planned_sizes
from heart_kedro.framework.memory_check import check_memory, training_bytes
from heart_kedro.models.costs import Costs
from heart_kedro.parameters import TrainingParameters
from heart_kedro.runtime.workers import one_at_a_time
from tests.helpers import invoke, run_nodes, settings


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rehearse(corpus, params, *options):
    shared = f"rehearse=true,compute.workers=1,corpus.path={corpus}"
    return invoke("run", *options, "--params", f"{shared},{params}")


def test_it_tries_every_model_without_weights_counts_the_fits_and_keeps_nothing(corpus, tmp_path):
    params = "models=knn+mobilenet_025,features.image_size=32,evaluation.folds=10"
    result = rehearse(corpus, params, "--pipeline=multiclass")
    assert result.exit_code == 0, result.stderr
    # Three balancers on 4 patient folds and on 10 published ones, 8 after selection; one final fit.
    assert re.search(r"knn +41 .*\nmobilenet_025 +40 .*\nFits: 81, on 38 recordings", result.stdout)
    assert re.search(r"Time: [1-9].*\nMemory: \d+\.\d GB\nDisk: \d", result.stdout)
    assert "In the full run: The patient protocol uses 4 folds" in result.stderr
    assert "heart-kedro download mobilenet_025" in result.stderr
    assert [path for path in tmp_path.rglob("*") if path.is_file() and "data" in path.parts] == []
    assert not (tmp_path / "mlflow.db").exists()


def test_it_fails_where_the_full_run_would(corpus, tmp_path):
    params = "models=knn+inception_v3,features.image_size=32"
    result = rehearse(corpus, params, "--pipeline=multiclass")
    assert (result.exit_code, "cannot take 32-pixel images" in result.stderr) == (1, True)
    assert list((tmp_path / "data").iterdir()) == []


@pytest.mark.parametrize("option", ["--tags=ingestion", "--pipeline=segmenter_training"])
def test_it_takes_one_whole_experiment(corpus, option):
    assert "one whole experiment" in rehearse(corpus, "seed=0", option).stderr


def test_the_planned_sizes_are_the_real_plan_s(corpus, data_dir):
    parameters = settings(
        corpus,
        data_dir,
        augmentation={"cut": "windows", "transforms": "time_mask", "copies": {"time_mask": 2}},
        balancing__methods="uncut+smote+silhouette+original",
        evaluation__protocols="patient+published",
        evaluation__validation=0.2,
    )
    data = run_nodes(parameters, "plan")
    rehearsed = Rehearsed(None, data["recordings"], data["segments"], None, {}, 0)
    planned = planned_sizes(parameters, data["recordings"], rehearsed).stack()
    real = data["plan"].groupby(["protocol", "balancing", "fold", "role"]).size()
    pd.testing.assert_series_equal(planned[planned > 0].sort_index(), real)


def test_costs_scale_with_steps_epochs_and_rows():
    options = TrainingParameters(epochs=10, batch_size=5, min_epoch_steps=1)
    network = Costs(fixed=3, scoring_a_row=0.01, peak_memory_mb=0, step=0.2, networks=1)
    assert network.seconds(options, 100, 20, 50) == pytest.approx(3 + 200 * 0.2 + 250 * 0.01)
    classical = Costs(fixed=3, scoring_a_row=0.01, peak_memory_mb=0, power=2)
    assert classical.seconds(options, 1600, 20, 50) == pytest.approx(12.5)


def test_it_says_beforehand_that_a_backbone_is_too_large(corpus, tmp_path, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=8e9))
    params = "models=efficientnet_b2+convnext_large,features.image_size=128,training.batch_size=64"
    result = rehearse(corpus, f"{params},training.fine_tune=true", "--pipeline=multiclass")
    assert result.exit_code == 1
    assert re.search(
        r"convnext_large takes about 1\d.\d GB, and this machine has 8.0", result.stderr
    )
    assert "Reading recordings" not in result.stderr
    fitting = int(re.search(r"batch_size to (\d+) or less", " ".join(result.stderr.split()))[1])
    need = partial(training_bytes, "convnext_large", 128)
    fits, too_much = one_at_a_time([partial(need, fitting), partial(need, fitting + 1)])
    assert fits <= 8e9 < too_much


def test_it_says_how_many_workers_the_memory_holds(corpus, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=8e9))
    changes = {"training__fine_tune": True, "training__batch_size": 64, "features__image_size": 128}
    check_memory(settings(corpus, tmp_path, models=["resnet50"], compute__workers=4, **changes))
    assert "Set compute.workers=2," in caplog.text
