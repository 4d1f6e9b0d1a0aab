"""What ``check`` says of folders with one fault each."""

import shutil

import pytest

from heart_kedro.corpora.layouts import identify
from tests.helpers import invoke, write_sounds


def test_it_fails_when_no_recording_is_usable(tmp_path):
    for name in ("normal/a.wav", "murmur/b.wav"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("no sound")
    result = invoke("check", tmp_path)
    assert result.exit_code == 1
    assert "None of the 2 recordings is usable. 2 are set aside as undecodable" in result.stderr


def test_it_names_the_healthy_class(tmp_path):
    result = invoke("check", write_sounds(tmp_path, "well/a.wav", "ill/b.wav"))
    assert (result.exit_code, 'healthy class is "well"' in result.stdout) == (0, True)


def test_each_duplicate_is_named_with_its_own_label(tmp_path):
    write_sounds(tmp_path, "a.wav", "c.wav", "d.wav")
    shutil.copy(tmp_path / "a.wav", tmp_path / "b.wav")
    (tmp_path / "labels.csv").write_text("file,label\na,normal\nb,murmur\nc,normal\nd,murmur\n")
    said = invoke("check", tmp_path).stdout
    assert "a is normal and b is murmur" in said


def test_a_sheet_of_labels_alone_is_not_called_empty(tmp_path):
    write_sounds(tmp_path, "a.wav", "b.wav")
    (tmp_path / "labels.csv").write_text("label\nnormal\nmurmur\n")
    result = invoke("check", tmp_path)
    assert result.exit_code == 1
    assert "no column holds names of the recordings" in result.stderr
    assert "header only" not in result.stderr


@pytest.mark.parametrize(
    ("stem", "site"),
    [
        ("p01_aortic", "aortic"),
        ("Smith-MV-2", "mitral"),
        ("p3 apex", "mitral"),
        ("aortic_stenosis_01", ""),
        ("mitral valve prolapse 2", ""),
        ("mitral_regurgitation_p2_tricuspid", "tricuspid"),
        ("aortic_and_mitral", ""),
        ("trial_3", ""),
    ],
)
def test_a_site_in_a_name_is_taken_and_a_disease_is_not(stem, site):
    assert identify(stem, None).site == site
