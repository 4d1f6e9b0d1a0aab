import os
import pty
import subprocess

from tests.helpers import BIN, invoke, shell, versions, write_sounds


def test_a_table_is_aligned_in_a_terminal_and_csv_in_a_pipe(tmp_path):
    write_sounds(tmp_path, "a.wav", "a_longer_name.wav")
    screen, terminal = pty.openpty()
    command = [BIN / "heart-kedro", "measure", tmp_path]
    subprocess.run(command, stdout=terminal, stderr=subprocess.DEVNULL, check=True)
    header, _, *rows = os.read(screen, 4096).decode().splitlines()
    assert [row.index("ok") for row in rows] == [header.index("status")] * 2
    assert invoke("measure", tmp_path).stdout.startswith("recording_id,patient_id,")


def test_the_help_of_run_lists_nothing_that_is_refused(tmp_path):
    text = shell(tmp_path, "heart-kedro", "run", "--help").stdout
    assert "--runner" in text
    assert "ParallelRunner" not in text
    assert "--only-missing-outputs" not in text


def test_a_run_command_from_kedro_viz_finds_its_experiment(corpus, tmp_path):
    options = ["--to-outputs=binary.recordings", "--params", f"corpus.path={corpus}"]
    assert shell(tmp_path, "heart-kedro", "run", *options).returncode == 0
    assert versions(tmp_path / "data", "recordings.parquet")[0].parts[-4] == "binary"
    options[0] = "--to-nodes=ingestion.ingest_corpus"
    assert "Add --pipeline=NAME" in shell(tmp_path, "heart-kedro", "run", *options).stderr
