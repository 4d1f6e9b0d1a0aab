"""The product as installed elsewhere and run in an empty folder.

The new environment borrows this one's dependencies, but cannot see the checkout.
"""

import subprocess
import sys
import sysconfig
import zipfile

import pytest
import requests

from tests.helpers import ROOT, background, free_port, versions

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
    call(tools / "pip", "install", "--no-deps", wheel)
    (site,) = tools.parent.glob("lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert str(site) in call(tools / "python", "-c", "import heart_kedro; print(heart_kedro)")
    page, port = ROOT / "src/heart_kedro/web/page", free_port()
    with background(
        work, tools / "heart-kedro", "listen", "--no-browser", "--port", port, port=port
    ):
        for file in page.rglob("*.*"):
            name = file.relative_to(page).as_posix()
            assert f"heart_kedro/web/page/{name}" in zipfile.ZipFile(wheel).namelist()
            assert requests.get(f"http://127.0.0.1:{port}/{name}").content == file.read_bytes()
    short = "evaluation.folds=2,training.epochs=1,balancing.methods=none,compute.workers=1"
    output = call(
        tools / "heart-kedro",
        "run",
        "--pipeline=multiclass_augmented",
        "--params",
        f"{short},demo.patients=30",
    )
    assert "Report: " in output
    report = versions(work / "data", "report.html")[0].read_text()
    assert "Synthetic data" in report
    assert "Quote this" not in report
    assert "<b>difficult_rare</b> joins" in report

    call(tools / "pip", "install", "--ignore-installed", "--no-deps", f"git+{ROOT.as_uri()}")
    call(tools / "heart-kedro", "init")
    call(
        tools / "python",
        "-m",
        "kedro",
        "run",
        "--params",
        f"{short},models=logistic,corpus.path={corpus}",
    )
    assert "p00_aortic,normal" in call(tools / "heart-kedro", "predict", corpus / "p00_aortic.wav")
