"""docs/tutorial.md, command by command, in a copy of the project."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import requests

from tests.helpers import BIN, ROOT, background, csv_rows

pytestmark = pytest.mark.slow
SERVERS = {"make listen": 8741, "mlflow ui": 5000, "kedro viz run": 4141}
# make must take this environment as it is, and must not inherit the ARGS of `make test-slow`.
PRELUDE = (
    "unset MAKEFLAGS ARGS; export BROWSER=true; "
    'make() { command make -o .venv/installed -o .venv/light "$@"; }; '
)
SHORT_RUN = "evaluation: {folds: 2}\ntraining: {epochs: 1}\ndemo: {recordings: 1, seconds: 5}\n"


def test_every_command_of_the_tutorial_works(tmp_path):
    shutil.copytree(ROOT / "conf", tmp_path / "conf", ignore=shutil.ignore_patterns("local"))
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "src", tmp_path / "src")
    (tmp_path / ".venv").symlink_to(BIN.parent)
    (tmp_path / "conf/local").mkdir()
    (tmp_path / "conf/local/parameters.yml").write_text(SHORT_RUN)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    prelude, bash = PRELUDE, Path(shutil.which("bash"))
    for line in "".join(blocks).splitlines():
        if line.startswith("source"):
            prelude += f"{line}; "
        elif port := SERVERS.get(line):
            with background(tmp_path, bash, "-c", prelude + line, port=port):
                assert requests.get(f"http://127.0.0.1:{port}/", timeout=120).ok
        else:
            command = [bash, "-c", prelude + line]
            result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
            assert result.returncode == 0, f"{line}\n{result.stderr}"
    assert len(csv_rows((tmp_path / "answers.csv").read_text())) > 100
    assert len(list(tmp_path.glob("synthetic_050*.html"))) == 1
