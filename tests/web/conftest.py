import pytest
from playwright.sync_api import sync_playwright

from tests.helpers import background, free_port, write_sounds
from tests.web.browsing import open_page


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    port, folder = free_port(), tmp_path_factory.mktemp("listen")
    with background(folder, "heart-kedro", "listen", "--no-browser", "--port", port, port=port):
        yield f"http://127.0.0.1:{port}"


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("clinic")
    write_sounds(root, "=1+1.wav", "<img src=x onerror=alert(1)>.wav", seconds=6)
    write_sounds(root, "ill.wav", first_seed=5, seconds=6, diagnosis="aortic_stenosis")
    (root / "broken.wav").write_text("no sound")
    return root


@pytest.fixture(scope="module")
def playwright():
    with sync_playwright() as started:
        yield started


@pytest.fixture
def page(playwright, server, tmp_path_factory):
    sound = write_sounds(tmp_path_factory.mktemp("device"), "a.wav", seconds=10) / "a.wav"
    with open_page(playwright, server, sound) as page:
        yield page
