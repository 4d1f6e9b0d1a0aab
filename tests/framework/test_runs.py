"""Whole runs through Kedro, in this process."""

import shutil

import pandas as pd
import pytest

from heart_kedro.parameters.experiment import STAGES
from heart_kedro.storage import store
from heart_kedro.storage.pruning import in_use
from tests.helpers import (
    QUICK,
    csv_rows,
    free_port,
    invoke,
    shell,
    versions,
    write_corpus,
    write_sounds,
)


@pytest.fixture(scope="module")
def tracking(tmp_path_factory):
    return f"sqlite:///{tmp_path_factory.mktemp('mlflow')}/mlflow.db"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch, tracking):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", tracking)


def run(corpus, *options, params="", quick=QUICK):
    return invoke(
        "run",
        *options,
        "--params",
        ",".join(filter(None, [quick, f"corpus.path={corpus}", params])),
    )


def succeed(*arguments, **options):
    result = run(*arguments, **options)
    assert result.exit_code == 0, result.stderr
    return result


def stored(name, version=-1):
    return pd.read_parquet(versions("data", f"{name}.parquet")[version])


def test_stages_run_alone_and_keep_the_parameters_of_their_inputs(corpus):
    assert "has not been made yet" in run(corpus, "--pipeline=training").stderr
    for stage in STAGES:
        result = succeed(
            corpus,
            f"--pipelines={stage}",
            params="preprocessing.lowpass_hz=500" * (stage == "preprocessing"),
        )
    assert "Report: " in result.stdout
    assert "keeps the preprocessing parameters" in result.stderr
    from heart_kedro import load_model

    assert load_model(versions("data", "model.zip")[0]).parameters.preprocessing.lowpass_hz == 500
    assert [
        row["label"] for row in csv_rows(invoke("predict", corpus / "p09_mitral.wav").stdout)
    ] == ["aortic_stenosis"]


def test_mixed_inputs_are_refused_and_load_versions_reproduces(corpus, tmp_path):
    succeed(corpus, "--to-outputs=multiclass_augmented.predictions")
    first = versions("data", "plan.parquet")[0].parent.name
    succeed(write_corpus(tmp_path / "other", seed=2), "--pipeline=ingestion")
    assert "come from different runs" in run(corpus, "--pipeline=training").stderr
    succeed(corpus, "--pipeline=training", f"--load-versions=multiclass_augmented.plan:{first}")
    pd.testing.assert_frame_equal(stored("predictions", 0), stored("predictions", 1))


def test_only_new_work_is_done_and_prune_keeps_what_the_last_run_needs(corpus, tmp_path):
    root = shutil.copytree(corpus, tmp_path / "corpus")
    to = "--to-outputs=multiclass_augmented.predictions"
    succeed(root, to)
    again = succeed(root, to, params="training.epochs=2").stderr
    assert "Training" in again
    assert not any(word in again for word in ("Reading", "Cleaning", "Cutting", "Features"))
    write_sounds(root, "new.wav", first_seed=77)
    with (root / "labels.csv").open("a") as sheet:
        sheet.write("new.wav,normal,p99,mitral,a,30\n")
    assert succeed(root, to).stderr.count(" 1/1 ") == 4

    mine = tmp_path / "work/data/02_intermediate/mine.txt"
    mine.write_text("keep")
    assert "store/fits" in invoke("prune").stdout
    assert len(versions("data", "plan.parquet")) == 3
    with in_use("data"):
        assert "A run is using" in invoke("prune", "--yes").stderr
    invoke("prune", "--yes")
    assert (len(versions("data", "plan.parquet")), mine.exists()) == (1, True)
    redone = [line.split()[0] for line in succeed(root, to).stderr.splitlines() if "━" in line]
    assert set(redone) <= {"Balancing"}


def test_a_full_disk_leaves_nothing_half_written(corpus, monkeypatch):
    real = store.Path.write_bytes

    def fill_up(path, content):
        if "plan.parquet." in path.name:
            real(path, content[:10])
            raise OSError(28, "No space left on device")
        return real(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(store.Path, "write_bytes", fill_up)
        assert "No space left on device. Free some" in run(corpus).stderr
    assert versions("data", "plan.parquet") == list(store.Path("data").rglob("*.partial")) == []
    assert "Cleaning" not in succeed(corpus, "--to-outputs=multiclass_augmented.plan").stderr


def test_tracking_faults(corpus, monkeypatch):
    import mlflow

    def fail(*_, **__):
        raise ConnectionError("the server went away")

    monkeypatch.setattr(mlflow.MlflowClient, "log_batch", fail)
    assert "MLflow failed" in succeed(corpus, "--to-outputs=multiclass_augmented.model").stderr
    assert versions("data", "model.zip")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    result = run(corpus, params="seed=1")
    assert (result.exit_code, "━" in result.stderr) == (1, False)
    assert "cannot be reached" in result.stderr


TINY = (
    "evaluation.folds=2,evaluation.bootstrap=20,compute.workers=1,"
    "training.epochs=1,training.min_epoch_steps=1"
)


@pytest.mark.parametrize(
    ("name", "params", "models"),
    [
        ("binary", "models=logistic", 1),
        ("fuzzy_ensemble", "models=svm@welch+knn@mfcc,preprocessing.length_samples=16000", 5),
        (
            "spectrogram_transfer",
            "training.min_epoch_steps=80,augmentation.transforms=time_mask",
            1,
        ),
        ("feature_ensemble", "models=knn", 1),
        ("multibranch", "models=svm+knn@memfb", 2),
    ],
)
def test_each_paper_runs_under_both_protocols(corpus, name, params, models):
    succeed(corpus, f"--pipeline={name}", f"--to-outputs={name}.metrics", quick=TINY, params=params)
    scores = stored("metrics").query("metric == 'accuracy'")
    assert (set(scores.protocol), scores.model.nunique()) == ({"patient", "published"}, models)
    # The classes are easy to tell apart, and always giving the commonest scores about a half.
    assert scores.query("level == 'recording'").groupby("protocol").value.max().min() > 0.7
    assert stored("predictions").label.nunique() == (2 if name == "binary" else 3)


def test_empty_mel_bands_are_warned_of(corpus):
    params = "features.vector=descriptors,features.n_fft=64,features.mel_bands=128"
    result = succeed(corpus, "--to-outputs=multiclass_augmented.features", params=params)
    assert "empty mel bands" in result.stderr


def test_settings_without_effect_are_warned_of(corpus):
    params = "models=lscn,training.model_epochs.lscn=99,augmentation.copies.time_mask=2"
    result = succeed(corpus, "--tags=ingestion", params=params)
    assert result.stderr.count("model_epochs.lscn is 99") == 1
    assert "copies.time_mask has no effect" in result.stderr


def test_compare(corpus):
    succeed(
        corpus,
        "--pipelines=multiclass,multiclass_augmented",
        "--tags=" + ",".join(list(STAGES)[:-1]),
    )
    (row,) = csv_rows(invoke("compare", "multiclass", "multiclass_augmented").stdout)
    assert row["patients"] == "19"
    assert invoke("run", "--nodes=reporting.compare_pairs").exit_code == 0
    assert len(versions("data", "comparisons.parquet")) == 1
    table = stored("predictions")
    table[table.label != "aortic_stenosis"].to_parquet("fewer.parquet")
    assert "recordings are left out" in invoke("compare", "multiclass", "fewer.parquet").stderr
    table.assign(label=table.label.where(table.label == "normal", "ill")).to_parquet("two.parquet")
    assert "different tasks" in invoke("compare", "multiclass", "two.parquet").stderr


def test_a_run_says_when_the_demo_takes_the_place_of_the_last_corpus(corpus):
    assert "SYNTHETIC demo" not in succeed(corpus, "--pipeline=binary", "--tags=ingestion").stderr
    small = "demo.patients=18,demo.recordings=1,demo.seconds=3"
    pasted = invoke("run", "--to-outputs=binary.recordings", "--params", small)
    assert f"the last run of binary read {corpus}" in pasted.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run --params corpus.path=nowhere", "nowhere does not exist"),
        ("run --params corpus.path=../empty", "holds no recordings"),
        ("run --params corpus.path=../one", "two classes are needed"),
        ("run --params training.model_epochs.lsnc=3", 'Did you mean "lscn"'),
        ("run --params training.model_epochs.lscn@mfc=3", 'Did you mean "mfcc"'),
        ("run --params training.l2=inf", "finite number"),
        ("run --params augmentation.copies.noise=3", "gaussian_noise"),
        (
            "run --params corpus.path=CORPUS,evaluation.folds=2,preprocessing.min_snr_db=90",
            "38 low_snr",
        ),
        ("run --params corpus.path=CORPUS,target=valve", "The choices are: diagnosis"),
        ("run --params models=mobilnet_v2", 'Did you mean "mobilenet_v2"'),
        ("run --params models=vgg19", "heart-kedro download vgg19"),
        ("run --params models=vgg19+vgg16", "heart-kedro download vgg16 vgg19"),
        ("run --params models=resnet18", 'Did you mean "resnet18_timm"'),
        ("run --params models=mine,extractors.mine.hub=a/b", "as in logistic@mine"),
        ("run --params evaluation.fold=3", 'Did you mean "folds"'),
        ("run --params sed=3", 'Did you mean "seed"'),
        ("run --params augmentation.cut=beats", "'cycles', 'windows' or 'whole'"),
        ("run --params balancing.methods=none+silhuette", 'Did you mean "silhouette"'),
        ("run --pipeline=screen", 'Did you mean "screening"'),
        ("run --tags=trainig", 'Did you mean "training"'),
        ("run --nodes=fit_models", 'Did you mean "training.fit_models"'),
        ("run --runner=ParallelRunner", "Leave out ParallelRunner"),
        ("run --runner-params max_workers=4", 'SequentialRunner called "max_workers"'),
        ("run --params folds=3", "evaluation: {folds"),
        ("run --params colour=3", 'there is no key "colour"'),
        ("run --params models=svm,estimators.svm.options.C=-1", "estimators.svm.options"),
        ("run --params estimators.svn.options.C=1", 'Did you mean "svm"'),
        ("run --params models=a,estimators.a.type=nowhere.Model", "cannot be imported"),
        ("run --env papers", 'Did you mean "paper"'),
        ("predict CORPUS", "Train first"),
        ("predict CORPUS --model CORPUS/labels.csv", "not a model bundle"),
        ("check CORPUS --labels missing.csv", "Check the path"),
        ("download bmd_hs", "Get it from its authors"),
    ],
)
def test_a_newcomer_s_mistakes(corpus, tmp_path, arguments, words):
    (tmp_path / "empty").mkdir()
    (write_sounds(tmp_path / "one", "a.wav", "b.wav") / "labels.csv").write_text(
        "file,label\na,x\nb,x\n"
    )
    result = invoke(
        *arguments.replace("CORPUS", str(corpus))
        .replace("--params ", "--params compute.workers=1,")
        .split()
    )
    assert result.exit_code == 1
    assert words in result.stderr
    assert len(result.stderr.splitlines()) <= 8


def test_a_conf_folder_outside_a_project_is_not_ignored_in_silence(tmp_path):
    (tmp_path / "conf/local").mkdir(parents=True)
    result = shell(tmp_path, "heart-kedro", "run", "--pipeline=no_such_one")
    assert "the folder conf here is NOT read" in result.stderr
