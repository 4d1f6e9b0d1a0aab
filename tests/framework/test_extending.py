"""docs/extending.md, followed line by line, and other ordinary uses of Kedro."""

import re
import shlex
import shutil
import subprocess
import sys
import tarfile

import pandas as pd
import pytest

from tests.helpers import QUICK, ROOT, csv_rows, invoke, shell, versions

SMALL = """
corpus: {path: recordings}
evaluation: {folds: 2, bootstrap: 20, protocols: [patient]}
balancing: {methods: [class_weight]}
training: {epochs: 2}
compute: {workers: 2}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory, corpus):
    """The project that the page builds, and what its last command printed."""
    root = tmp_path_factory.mktemp("docs") / "study"
    page = (ROOT / "docs/extending.md").read_text()
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if kind != "sh":
            (root / block.partition("\n")[0].removeprefix("# ")).write_text(block)
        elif block.startswith("heart-kedro init study"):
            assert invoke("init", root).exit_code == 0
            shutil.copytree(corpus, root / "recordings")
            (root / "conf/local/parameters.yml").write_text(SMALL)
        else:
            for line in block.splitlines():
                result = shell(root, *shlex.split(line))
                assert result.returncode == 0, result.stderr
                assert "Warning" not in result.stderr
    return root, result.stdout


def test_the_page_s_node_estimators_and_feature(study):
    root, answers = study
    assert list(pd.read_csv(root / "data/08_reporting/long_counts.csv").recordings) == [20, 18]
    metrics = pd.read_parquet(versions(root / "data", "metrics.parquet")[0])
    scores = (
        metrics.query("metric == 'macro_auroc' and level == 'patient'").set_index("model").value
    )
    assert list(scores.index) == ["trees@shares", "small", "svm"]
    assert scores.min() > 0.8
    assert [row["label"] for row in csv_rows(answers)] == ["normal"] * 18 + ["abnormal"] * 20


def test_a_bundle_imports_no_code_unasked_and_tells_of_changed_code(study):
    root, _ = study
    with (root / "src/study/features.py").open("a") as module:
        module.write("\nopen('imported', 'w').close()\n")
    refused = shell(root, "heart-kedro", "predict", "recordings/p00_aortic.wav", "--trust", "stud")
    assert (refused.returncode, (root / "imported").exists()) == (1, False)
    assert "--trust study" in refused.stderr
    result = shell(
        root, "heart-kedro", "predict", "recordings/p00_aortic.wav", HEART_KEDRO_TRUST="study"
    )
    assert "study.features.band_shares has changed since training" in result.stderr


def test_a_session_from_another_folder_with_an_environment_and_threads(study, tmp_path):
    root, _ = study
    (root / "conf/clinic").mkdir()
    (root / "conf/clinic/parameters.yml").write_text(
        SMALL.replace("workers: 2", "workers: 1") + "experiments: {ward: {models: [logistic]}}"
    )
    script = f"""
from kedro.framework.session import KedroSession
from kedro.framework.startup import bootstrap_project
from kedro.runner import ThreadRunner

bootstrap_project({str(root)!r})
with KedroSession.create(project_path={str(root)!r}, env="clinic") as session:
    session.run(pipeline_names=["ward"], runner=ThreadRunner())
"""
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert result.returncode == 0, result.stderr.decode()
    assert list(tmp_path.iterdir()) == []
    assert len(list(root.glob("data/08_reporting/ward/report.html/*/report.html"))) == 1


@pytest.mark.parametrize("kind", ["gztar", "zip"])
def test_conf_from_an_archive(corpus, tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path.parent}/archives.db")
    shutil.copytree(ROOT / "conf/base", "conf/base")
    (tmp_path / "conf/clinic").mkdir()
    (tmp_path / "conf/clinic/parameters.yml").write_text("experiments: {ward: {}}")
    archive = shutil.make_archive("settings", kind, tmp_path, "conf")
    shutil.rmtree("conf")
    options = ["--conf-source", archive, "--env=clinic", "--pipeline=ward", "--tags=ingestion"]
    result = invoke("run", *options, "--params", f"{QUICK},corpus.path={corpus}")
    assert "02_intermediate/ward/recordings.parquet" in result.stdout, result.stderr


def test_a_project_of_format_1_runs_later_stages_on_its_stored_datasets(tmp_path):
    for name in ("project_1", "format_1"):
        with tarfile.open(ROOT / f"tests/stored/{name}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
    params = "training.epochs=1,training.min_epoch_steps=2,compute.workers=1"
    result = shell(tmp_path, "kedro", "run", "--tags=training,reporting", "--params", params)
    assert result.returncode == 0, result.stderr
    old, new = map(pd.read_parquet, versions(tmp_path / "data", "predictions.parquet"))
    pd.testing.assert_frame_equal(old.iloc[:, :10], new.iloc[:, :10])
    assert (
        "The healthy class is <b>well</b>"
        in versions(tmp_path / "data", "report.html")[-1].read_text()
    )
