"""The listening page's server beside the loaded model, and its memory over many files."""

import subprocess
import sys
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from statistics import median

import psutil
import requests

from benchmarks.racing import recordings, timed
from heart_kedro.bundles import read_bundle
from heart_kedro.prediction import Predictor
from heart_kedro.runtime.workers import one_thread

_FILES, _TIMED = 200, 20


def listening(corpus: Path, scratch: Path) -> str:
    """The timed answers include all that the page draws and plays."""
    command = [Path(sys.executable).with_name("heart-kedro"), "listen", "--no-browser", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            return _measure(recordings(corpus), address, psutil.Process(server.pid))
        finally:
            server.terminate()


def _measure(files: list[Path], address: str, server: psutil.Process) -> str:
    predictor, session = Predictor(read_bundle("murmur")), requests.Session()
    page, model, megabytes = [], [], []
    for number, file in enumerate(islice(cycle(files), _FILES)):
        content, is_timed = file.read_bytes(), number < _TIMED
        url = f"{address}api/listen?view={is_timed}"
        seconds, response = timed(partial(session.post, url, {"site": ""}, files={"file": content}))
        response.raise_for_status()
        megabytes.append(server.memory_info().rss / 1e6)
        if is_timed:
            with one_thread():
                alone, result = timed(partial(predictor.listen, content))
            assert response.json()["label"] == result.label
            page.append(seconds)
            model.append(alone)
    return (
        f"{1e3 * median(page):.0f} ms against {1e3 * median(model):.0f} ms for the loaded model, "
        f"{median(page) / median(model):.2f} times; {megabytes[_TIMED - 1]:.0f} MB after {_TIMED} "
        f"files and {megabytes[-1]:.0f} MB after {_FILES}"
    )
