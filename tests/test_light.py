"""The light install, in an environment of its own that has nothing else."""

import io
import shutil
import subprocess
import sys
import tarfile
import tomllib

import numpy as np
import pytest
import requests
import scipy.io
import soundfile

from tests.audio.test_sample_files import COUNTS, RATE, write_record
from tests.helpers import ROOT, background, csv_rows, free_port, shell, write_sounds

# With the clone itself, this stays under 550 MB.
MOST_BYTES = 490e6


def dependencies(project):
    return set(tomllib.loads((project / "pyproject.toml").read_text())["project"]["dependencies"])


def test_the_light_install_is_a_part_of_the_full_one():
    assert dependencies(ROOT / "light") < dependencies(ROOT)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    root = tmp_path_factory.mktemp("light")
    for name in ("src", "conf", "light"):
        shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Makefile", "pyproject.toml", "constraints.txt", "README.md"):
        shutil.copy(ROOT / name, root)
    subprocess.run(["make", "install-light", f"PYTHON={sys.executable}"], cwd=root, check=True)
    return root


def light(clone, *arguments):
    return shell(clone, clone / ".venv/bin/heart-kedro", *arguments, PYTHONPATH="")


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    root = write_sounds(tmp_path_factory.mktemp("formats"), "normal/a.wav", seconds=5)
    (ill := root / "murmur").mkdir()
    for suffix in ("flac", "ogg", "mp3"):
        soundfile.write(ill / f"as_{suffix}.{suffix}", COUNTS.repeat(2), 2 * RATE)
    scipy.io.savemat(ill / "matlab.mat", {"x": COUNTS, "fs": RATE})
    np.savetxt(ill / "text.csv", COUNTS, header="Sample rate: 4 kHz")
    write_record(ill, "record")
    return root


@pytest.mark.slow
def test_the_commands_for_listening_work(clone, recordings, tmp_path):
    result = light(clone, "predict", recordings, "--model", "murmur")
    assert [row["label"] for row in csv_rows(result.stdout)] == ["Present"] * 6 + ["Absent"]
    mapping = "--map", "normal=Absent", "--map", "murmur=Present"
    for arguments in (
        ("check", recordings),
        ("segment", recordings, "--out", tmp_path),
        ("evaluate", recordings, "--model", "murmur", *mapping),
    ):
        result = light(clone, *arguments)
        assert result.returncode == 0, result.stderr
    assert len(list(tmp_path.glob("*.tsv"))) == 7
    files = (file for file in (clone / ".venv").rglob("*") if not file.is_symlink())
    assert sum(file.stat().st_size for file in files) < MOST_BYTES


@pytest.mark.slow
def test_the_page_answers(clone, recordings):
    port, command = free_port(), clone / ".venv/bin/heart-kedro"
    address = f"http://127.0.0.1:{port}"
    arguments = "listen", "--no-browser", "--port", port
    with background(clone, command, *arguments, port=port, PYTHONPATH=""):
        assert "Hear and see" in requests.get(address).text
        file = {"file": requests.get(f"{address}/api/synthetic/murmur").content}
        answer = requests.post(f"{address}/api/listen?view=true", files=file).json()
        assert (answer["label"], bool(answer["view"])) == ("Present", True)
        rows = {"recordings": [{"path": "p01_aortic.wav", "receipt": answer["receipt"]}]}
        assert "Present" in requests.post(f"{address}/api/table", json=rows).text
        assert requests.post(f"{address}/api/monitor", files=file).ok
        raised = requests.post(f"{address}/api/raised", files=file).content
        assert soundfile.info(io.BytesIO(raised)).duration > 1


@pytest.mark.slow
def test_what_needs_more_names_one_command(clone, recordings, tmp_path):
    with tarfile.open(ROOT / "tests/stored/format_1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    bundles = [("predict", recordings, "--model", each) for each in tmp_path.glob("*.zip")]
    others = [("run",), ("export", "--model", "murmur"), ("download", "resnet18_timm")]
    results = [light(clone, *arguments) for arguments in [*bundles, *others]]
    failed = [each.stderr for each in results if each.returncode]
    assert len(failed) > 2
    for message in failed:
        assert message.endswith("Install the rest with: make install\n")
        assert "Traceback" not in message


@pytest.mark.slow
def test_pip_installs_it_from_a_git_url(clone, recordings, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path], check=True)
    (site,), (borrowed,) = (
        each.glob("lib/*/site-packages") for each in (tmp_path, clone / ".venv")
    )
    url = f"git+{ROOT.as_uri()}"
    pip = [tmp_path / "bin/pip", "install", "--no-deps", f"{url}#subdirectory=light"]
    subprocess.run(pip, check=True)
    (site / "dependencies.pth").write_text(str(borrowed))

    def installed(*arguments):
        return shell(tmp_path, tmp_path / "bin/heart-kedro", *arguments, PYTHONPATH="")

    assert ",Absent," in installed("predict", recordings / "normal", "--model", "murmur").stdout
    assert f"Install the rest with: pip install {url}@" in installed("run").stderr
