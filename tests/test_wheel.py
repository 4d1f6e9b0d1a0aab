"""The product as installed elsewhere, in a clean environment and an empty folder."""

import subprocess
import sys
import zipfile

import pytest

from tests.helpers import ROOT, versions

pytestmark = pytest.mark.slow


def test_the_wheel_and_a_git_url_install_and_run(tmp_path, corpus):
    def call(*command):
        result = subprocess.run(command, cwd=work, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        return result.stdout

    work, tools = tmp_path / "work", tmp_path / "venv" / "bin"
    work.mkdir()
    call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    assert "heart_kedro/conf/paper/parameters_experiments.yml" in zipfile.ZipFile(wheel).namelist()
    call(sys.executable, "-m", "venv", tools.parent)
    call(tools / "pip", "install", "--no-compile", "--constraint", ROOT / "constraints.txt", wheel)
    short = "evaluation.folds=2,training.epochs=1"
    output = call(
        tools / "heart-kedro",
        "run",
        "--pipeline=multiclass_augmented",
        "--params",
        f"{short},demo.patients=30",
    )
    assert "Report: " in output
    assert "Synthetic data" in versions(work / "data", "report.html")[0].read_text()

    call(tools / "pip", "install", "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
    call(tools / "heart-kedro", "init")
    call(tools / "kedro", "run", "--params", f"{short},models=logistic,corpus.path={corpus}")
    assert "p00_aortic,normal" in call(tools / "heart-kedro", "predict", corpus / "p00_aortic.wav")
