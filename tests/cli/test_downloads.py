import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from heart_kedro.storage.archives import pack_files
from tests.helpers import invoke

GOOD = pack_files({"data/a.txt": b"heart"})


@pytest.fixture
def download(tmp_path):
    answers = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = answers.pop(0)
            self.send_response(200 if answer else 503)
            self.send_header("Content-Length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer)

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()

    def run(name, *replies):
        answers.extend(replies)
        return invoke(
            "download",
            name,
            "--out",
            tmp_path / "out",
            "--mirror",
            f"http://127.0.0.1:{server.server_port}",
        )

    yield run
    server.shutdown()


def test_retries_unpacks_and_shows_the_licence(download, tmp_path):
    result = download("circor", b"", GOOD)
    assert (tmp_path / "out/data/a.txt").read_text() == "heart"
    assert "Open Data Commons" in result.stderr
    assert "Oliveira" in result.stderr
    assert "already exists" in download("circor").stderr


@pytest.mark.parametrize(
    ("name", "replies", "words"),
    [
        ("circor", [b""] * 3, "three tries"),
        ("circor", [GOOD[:-9]], "damaged"),
        ("circor", [pack_files({"../../outside.txt": b"x"})], "leads out of the folder"),
        ("vgg16", [b"<html>"], "not a weights file"),
    ],
)
def test_a_failed_download_leaves_nothing(download, tmp_path, name, replies, words):
    result = download(name, *replies)
    assert (result.exit_code, words in result.stderr) == (1, True)
    assert not any(path.is_file() for path in tmp_path.rglob("*"))
