import io
import struct

import h5py
import numpy as np
import pytest
import scipy.io
import soundfile
import wfdb

import heart_kedro as hk
from heart_kedro.audio.decoding import decode
from heart_kedro.corpora.files import Folder
from heart_kedro.errors import AudioError
from tests.helpers import csv_rows, heartbeat, invoke, run_nodes, settings, write_sounds

RATE = 4000


def counts(seed=0, **traits):
    samples = heartbeat(seed, **traits)[0]
    return np.round(20_000 * samples / np.abs(samples).max()).astype(np.int16)


COUNTS = counts(diagnosis="aortic_stenosis", seconds=5)
NUMBERS = np.arange(len(COUNTS))


def lines(*columns, header="", delimiter=",", end="\n"):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    return header + end.join(rows) + end


def write_record(folder, name, samples=COUNTS, names=("ECG", "PCG")):
    pulse = (np.sin(np.arange(len(samples)) / 300) * 30_000).astype(np.int16)
    columns = np.column_stack([samples if each == "PCG" else pulse for each in names])
    many = len(names)
    wfdb.wrsamp(
        name,
        RATE,
        ["mV"] * many,
        list(names),
        d_signal=columns,
        fmt=["16"] * many,
        adc_gain=[1] * many,
        baseline=[0] * many,
        write_dir=str(folder),
    )
    return folder / f"{name}.hea"


def assert_same_sound(sound):
    expected = (COUNTS - COUNTS.mean()) / 2**15
    assert sound.native_rate == RATE
    assert sound.samples == pytest.approx(expected, abs=1e-4)


def refusal(source, **options):
    with pytest.raises(AudioError) as caught:
        decode(source, **options)
    return caught.value


def test_every_format_gets_the_answer_of_the_wav_file(tmp_path):
    soundfile.write(tmp_path / "a.wav", COUNTS, RATE)
    np.save(tmp_path / "b.npy", COUNTS)
    scipy.io.savemat(tmp_path / "c.mat", {"x": COUNTS / 2**15, "Fs": RATE})
    offset = COUNTS.astype(int) + 30_000
    (tmp_path / "d.csv").write_text(lines(NUMBERS / RATE, offset, header="time,value\n"))
    write_record(tmp_path, "e")
    result = invoke("predict", tmp_path, "--model", "murmur", "--sample-rate", RATE)
    rows = csv_rows(result.stdout)
    assert [(row["recording_id"], row["label"]) for row in rows] == [
        (n, "Present") for n in "abcde"
    ]
    chances = [float(row["p_Present"]) for row in rows]
    assert chances == pytest.approx([chances[0]] * 5, abs=0.005)
    assert "channel 2 was used" in rows[-1]["reason"]


SECONDS = NUMBERS / RATE
COMMAS = [f"{each:.6f}".replace(".", ",") for each in COUNTS / 2**15]
STATED = {
    "seconds": lines(SECONDS, COUNTS),
    "microseconds": lines(NUMBERS * 250 + 10**9, COUNTS + 2048),
    "milliseconds that stand still": lines(NUMBERS // 4, COUNTS, header="millis,adc\n"),
    "rounded seconds": lines(SECONDS.round(4), COUNTS, delimiter="\t", end="\r\n"),
    "a line of units": lines(SECONDS * 1e3, COUNTS, header="Time,Channel A\n(ms),(mV)\n\n"),
    "a comment": lines(COUNTS, header="# Sample rate: 4 kHz\n"),
    "decimal commas": lines([f"{t:.5f}".replace(".", ",") for t in SECONDS], COMMAS, delimiter=";"),
    "spaces": lines([f"{t:10.5f}" for t in SECONDS], COUNTS, delimiter="   "),
    "quotes": lines([f'"{t}"' for t in SECONDS], [f'"{v}"' for v in COUNTS], header='"t","x"\n'),
    "remarks": lines(SECONDS, COUNTS, ["ok"] * len(COUNTS), header="time,value,note\n"),
    "typeset minus signs": lines(SECONDS, COUNTS).replace("-", "\N{MINUS SIGN}"),
    "a trailing comma": lines(SECONDS, COUNTS, end=",\n"),
    "half a last line": lines(SECONDS, COUNTS) + "5.0",
    "times of day": lines([f"09:15:{t:08.5f}" for t in SECONDS], COUNTS),
    "an index too": lines(NUMBERS, SECONDS, COUNTS, header=",time,pcg\n"),
}
UNSTATED = {
    "one column": lines(COUNTS, header="amplitude\n"),
    "one row": ",".join(map(str, COUNTS)),
    "sample numbers": lines(NUMBERS, COUNTS),
    "one column with decimal commas": lines(COMMAS),
}


@pytest.mark.parametrize("name", STATED)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_that_states_its_rate_is_read_at_it(tmp_path, name, encoding):
    (tmp_path / "x.csv").write_bytes(STATED[name].encode(encoding))
    assert_same_sound(decode(tmp_path / "x.csv", sample_rate=8000))
    assert_same_sound(decode((tmp_path / "x.csv").read_bytes()))
    assert Folder(tmp_path).audio == [tmp_path / "x.csv"]


@pytest.mark.parametrize("name", UNSTATED)
def test_a_rate_is_never_guessed(tmp_path, name):
    (tmp_path / "x.txt").write_text(UNSTATED[name])
    assert "--sample-rate" in refusal(tmp_path / "x.txt").reason
    assert_same_sound(decode(tmp_path / "x.txt", sample_rate=RATE))


def test_a_gap_is_reported_and_keeps_the_rhythm():
    kept = (NUMBERS < 8000) | (NUMBERS >= 8400)
    sound = decode(lines(NUMBERS[kept] * 250, COUNTS[kept]).encode())
    assert len(sound.samples) == len(COUNTS)
    assert "1 gap, 0.1 s in all, the first at 2.00 s" in sound.repairs
    assert "read as microseconds" in sound.repairs


def test_times_that_fit_no_unit_are_refused():
    assert refusal(lines(NUMBERS / 500, COUNTS).encode()).status == "bad_rate"


def test_matlab_structures_and_version_7_3(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"take": {"pcg": COUNTS, "fs": RATE, "who": "x"}})
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file["signal"], file["sampleRate"] = COUNTS[None], [[RATE]]
    with (tmp_path / "b.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name in "ab":
        assert_same_sound(decode(tmp_path / f"{name}.mat"))


def test_a_record_is_read_by_either_file_or_as_an_upload(tmp_path):
    header = write_record(tmp_path, "r")
    samples = header.with_suffix(".dat")
    for source in (header, samples, header.read_bytes() + b"\0" + samples.read_bytes()):
        assert_same_sound(decode(source))
    assert "r.dat" in refusal(header.read_bytes()).reason
    assert refusal(write_record(tmp_path, "ecg", names=["ECG"])).status == "not_a_signal"


def test_a_pickle_is_never_opened(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.save(tmp_path / "x.npy", np.array([Trap()]), allow_pickle=True)
    assert "Python objects" in refusal(tmp_path / "x.npy", sample_rate=RATE).reason
    assert not (tmp_path / "ran").exists()


def test_a_small_file_that_claims_to_be_huge_is_refused_unread():
    claim = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (2**40,)}
    np.lib.format.write_array_header_1_0(claim, header)
    assert refusal(claim.getvalue(), sample_rate=RATE).status == "too_large"
    matlab = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 14, 2**31)
    assert refusal(matlab, sample_rate=RATE).status == "too_large"


def test_sheets_marks_and_features_are_not_recordings(tmp_path):
    rng, rows = np.random.default_rng(0), np.arange(600)
    write_sounds(tmp_path, "a.wav")
    np.save(tmp_path / "a.npy", COUNTS)
    np.save(tmp_path / "features.npy", rng.normal(size=(600, 40)))
    np.save(tmp_path / "states.npy", NUMBERS // 400 % 4)
    (tmp_path / "key.csv").write_text(lines(rows, rows % 2, rng.integers(18, 90, 600)))
    (tmp_path / "marks.txt").write_text(lines(rows * 0.2, rows * 0.2 + 0.1, rows % 4))
    (tmp_path / "order.txt").write_text(lines(rng.permutation(rows)))
    assert Folder(tmp_path).audio == [tmp_path / "a.wav"]
    assert refusal(tmp_path / "marks.txt", sample_rate=RATE).status == "not_a_signal"


def test_an_experiment_trains_on_them_and_sees_a_changed_record(tmp_path, data_dir):
    rows = ["file,label"]
    for number in range(8):
        label = ["normal", "aortic_stenosis"][number % 2]
        if number < 4:
            np.save(tmp_path / f"r{number}.npy", counts(number, diagnosis=label))
        else:
            write_record(tmp_path, f"r{number}", counts(number, diagnosis=label))
        rows.append(f"r{number}.{'npy' if number < 4 else 'dat'},{label}")
    (tmp_path / "labels.csv").write_text("\n".join(rows))
    assert list(hk.load_corpus(tmp_path).status) == ["no_sample_rate"] * 4 + ["ok"] * 4
    run = run_nodes(settings(tmp_path, data_dir, corpus__sample_rate=RATE), "model")
    assert run["predictions"].query("level == 'recording'").recording_id.nunique() == 8
    (tmp_path / "r7.dat").write_bytes((tmp_path / "r6.dat").read_bytes())
    changed = hk.load_corpus(tmp_path, sample_rate=RATE).content != run["recordings"].content
    assert list(changed) == [False] * 7 + [True]


def test_a_damaged_file_and_a_header_without_its_samples_each_get_a_reason(tmp_path):
    write_sounds(tmp_path, "a.wav")
    write_record(tmp_path, "b").with_suffix(".dat").unlink()
    np.save(tmp_path / "c.npy", COUNTS)
    (tmp_path / "c.npy").write_bytes((tmp_path / "c.npy").read_bytes()[:999])
    reasons = hk.predict("murmur", tmp_path).set_index("recording_id").reason
    assert "its samples are in b.dat" in reasons["b"]
    assert "cut short" in reasons["c"]
