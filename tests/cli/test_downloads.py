import hashlib
import io
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import h5py
import pytest

from heart_kedro.cli.downloads import DOWNLOADS
from heart_kedro.storage.archives import pack_files
from tests.helpers import invoke

GOOD = pack_files({"data/a.txt": b"heart"})
CIRCOR_ZIP = "the-circor-digiscope-phonocardiogram-dataset-1.0.3.zip"
with h5py.File(_buffer := io.BytesIO(), "w") as _file:
    _file["kernel"] = [1.0]
WEIGHTS = _buffer.getvalue()


@pytest.fixture
def download(tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)  # The pause between tries.
    answers, paths = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            answer = answers.pop(0)
            self.send_response(200 if answer else 503)
            self.send_header("Content-Length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer)

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()

    address = f"http://127.0.0.1:{server.server_port}"

    def run(name, *replies, mirror=True):
        answers.extend(replies)
        if not mirror:
            files = [
                file._replace(urls=[address + urlsplit(url).path for url in file.urls])
                for file in DOWNLOADS[name].files
            ]
            monkeypatch.setitem(DOWNLOADS, name, DOWNLOADS[name]._replace(files=files))
        return invoke("download", name, "--out", tmp_path / "out", *["--mirror", address] * mirror)

    run.paths = paths
    yield run
    server.shutdown()


def test_retries_unpacks_and_shows_the_licence(download, tmp_path):
    result = download("circor", b"", GOOD)
    assert (tmp_path / "out/data/a.txt").read_text() == "heart"
    assert "Open Data Commons" in result.stderr
    assert download.paths == [f"/{CIRCOR_ZIP}"] * 2
    assert "Oliveira" in result.stderr
    assert "already exists" in download("circor").stderr


@pytest.mark.parametrize(
    ("name", "replies", "words"),
    [
        ("circor", [b""] * 3, "three tries (HTTP 503)"),
        ("circor", [GOOD[:-9]], "damaged"),
        ("circor", [pack_files({"../../outside.txt": b"x"})], "leads out of the folder"),
        ("vgg16", [b"<html>"], "not a weights file"),
        ("vgg16", [WEIGHTS], "not the published 6d6bbae1"),
        ("convnext_small", [WEIGHTS], hashlib.sha256(WEIGHTS).hexdigest()),
        ("bmd_hs", [], "mHealthBuet/BMD-HS-Dataset"),
    ],
)
def test_a_failed_download_leaves_nothing(download, tmp_path, name, replies, words):
    result = download(name, *replies)
    assert (result.exit_code, words in result.stderr) == (1, True)
    assert not any(path.is_file() for path in tmp_path.rglob("*"))


@pytest.mark.parametrize("refusals", [[], [b""] * 3, [b"<html>Log in</html>"]])
def test_circor_s_old_address_is_tried_when_the_new_one_fails(download, tmp_path, refusals):
    download("circor", *refusals, GOOD, mirror=False)
    assert (tmp_path / "out/data/a.txt").read_text() == "heart"
    new = "/content/circor-heart-sound/get-zip/1.0.3/"
    old = f"/static/published-projects/circor-heart-sound/{CIRCOR_ZIP}"
    assert download.paths == [new] * len(refusals) + [old if refusals else new]


@pytest.mark.parametrize(
    ("name", "algorithm"), [("vgg16", "md5"), ("vgg16", "sha256"), ("mobilenet_v2", None)]
)
def test_weights_are_kept_if_they_match_or_have_no_checksum(
    download, tmp_path, monkeypatch, name, algorithm
):
    (file,) = DOWNLOADS[name].files
    if algorithm:
        file = file._replace(checksum=hashlib.new(algorithm, WEIGHTS).hexdigest())
        monkeypatch.setitem(DOWNLOADS, name, DOWNLOADS[name]._replace(files=[file]))
    download(name, WEIGHTS)
    assert (tmp_path / "out" / file.name).read_bytes() == WEIGHTS
