import numpy as np
import soundfile

from heart_kedro import load_corpus
from tests.helpers import heartbeat, write_sounds


def test_copies_are_found_and_bad_files_set_aside(tmp_path):
    write_sounds(tmp_path, "ill/a.wav", "ill/b.wav", "well/=c.wav", seconds=6)
    first, second = (heartbeat(seed, seconds=6)[0] for seed in (0, 1))
    soundfile.write(tmp_path / "ill/a_copy.mp3", 0.3 * np.repeat(first, 2), 8000)
    soundfile.write(tmp_path / "well/b_copy.flac", second, 4000)
    (tmp_path / "well/broken.wav").write_text("?")
    table = load_corpus(tmp_path).set_index("recording_id")
    assert table.status.to_dict() == {
        "ill/a": "ok",
        "ill/a_copy": "ok",
        "ill/b": "conflicting_duplicate",
        "well/=c": "ok",
        "well/b_copy": "conflicting_duplicate",
        "well/broken": "undecodable",
    }
    assert table.group["ill/a"] == table.group["ill/a_copy"] != table.group["well/=c"]
    assert table.reason["ill/a_copy"] == "duplicate of ill/a"


def test_the_same_beats_with_another_murmur_are_no_copy(tmp_path):
    for label in ("normal", "aortic_stenosis", "aortic_regurgitation"):
        write_sounds(tmp_path / label, "a.wav", diagnosis=label)
    assert load_corpus(tmp_path).group.nunique() == 3
