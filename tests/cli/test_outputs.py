"""No command replaces what it did not write, unless it is told to; and none replaces an input."""

import shutil

import pytest

import heart_kedro as hk
from heart_kedro.errors import StorageError
from heart_kedro.prediction import Predictor
from tests.helpers import invoke, write_sounds

MODEL = ["--model", "murmur"]
# Each command, its --out, and the files that it writes.
COMMANDS = {
    "calibrate": (["calibrate", "lab", *MODEL], "out/m.zip", ["m.zip"]),
    "explain": (["explain", "lab/Absent/0.wav", *MODEL, "--trials", 80], "out/a.html", ["a.html"]),
    "export": (["export", *MODEL], "out/m.tflite", ["m.tflite", "m.json"]),
    "evaluate": (
        ["evaluate", "lab", *MODEL],
        "out",
        ["metrics.csv", "predictions.csv", "report.html"],
    ),
    "segment": (
        ["segment", "lab/Absent/0.wav", "--audacity", "--picture"],
        "out",
        ["0.tsv", "0.labels.txt", "0.png"],
    ),
}


@pytest.fixture(scope="module")
def sounds(tmp_path_factory):
    root = write_sounds(tmp_path_factory.mktemp("sounds"), *(f"Absent/{n}.wav" for n in range(6)))
    return write_sounds(
        root, *(f"Present/{n}.wav" for n in range(6, 12)), diagnosis="aortic_stenosis", grade=0.3
    )


@pytest.fixture(autouse=True)
def here(sounds, tmp_path, monkeypatch):
    shutil.copytree(sounds, tmp_path / "lab")
    (tmp_path / "out").mkdir()
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", COMMANDS)
def test_a_user_s_file_needs_overwrite_and_the_command_s_own_does_not(here, name, monkeypatch):
    command, out, files = COMMANDS[name]
    for file in files:
        (mine := here / "out" / file).write_text("file,label\na,b\n")
        with monkeypatch.context() as patch:
            patch.delattr(Predictor, "answer")  # It is refused before any work.
            result = invoke(*command, "--out", out)
        assert (result.exit_code, "--overwrite" in result.stderr) == (1, True)
        assert mine.read_text() == "file,label\na,b\n"
        mine.write_text("" if file != files[-1] else "mine")
    for flags in (["--overwrite"], []):
        assert invoke(*command, "--out", out, *flags).exit_code == 0
    assert all((here / "out" / file).stat().st_size > 9 for file in files)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_versioned_dataset_and_a_file_in_the_way_are_named_as_such(here, name):
    command, out, files = COMMANDS[name]
    for file in ("_lineage.json", files[0]):
        (here / "out" / file).write_text("{}")
    assert "versioned data" in invoke(*command, "--out", out, "--overwrite").stderr
    shutil.rmtree(here / "out")
    (here / "out").write_text("mine")
    said = invoke(*command, "--out", out, "--overwrite").stderr
    assert ("is a file, and a folder is needed" in said, "space" in said) == (True, False)


def test_no_input_is_replaced_even_with_overwrite(here):
    (here / "link.wav").symlink_to("lab/Absent/0.wav")
    assert invoke("calibrate", "lab", *MODEL, "--out", "own.zip").exit_code == 0
    assert invoke("evaluate", "lab", *MODEL, "--out", "out").exit_code == 0
    before = {file: file.read_bytes() for file in here.rglob("*.*")}
    for command in (
        ["calibrate", "lab", *MODEL, "--out", "lab/Absent/0.wav"],
        ["calibrate", "lab", "--model", "own.zip", "--out", "./own.zip"],
        ["explain", "lab/Absent/0.wav", *MODEL, "--out", "link.wav"],
        ["export", "--model", "own.zip", "--out", "own.zip"],
        ["evaluate", "lab", *MODEL, "--labels", "out/predictions.csv", "--out", "out"],
    ):
        assert "among the inputs" in invoke(*command, "--overwrite").stderr
    assert "must name the graph" in invoke("export", *MODEL, "--out", "m.json").stderr
    with pytest.raises(StorageError, match="among the inputs"):
        hk.calibrate(hk.load_model("own.zip"), "lab", out="own.zip", overwrite=True)
    assert before == {file: file.read_bytes() for file in here.rglob("*.*")}


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        ("segment", "0.labels.txt", "0000\t", "0731\t"),
        ("evaluate", "predictions.csv", ",Absent,", ",Present,"),
    ],
)
def test_an_output_that_the_user_corrected_is_theirs(here, name, file, old, new):
    command, out, _ = COMMANDS[name]
    invoke(*command, "--out", out)
    (here / out / file).write_text((here / out / file).read_text().replace(old, new, 3))
    assert "--overwrite" in invoke(*command, "--out", out).stderr
