import asyncio
import http.client
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import requests
from starlette.requests import Request

import heart_kedro
from heart_kedro.audio.decoding import decode, encode_wav
from heart_kedro.bundles import read_bundle
from heart_kedro.corpora.inputs import list_inputs
from heart_kedro.examination._averaged_beat import average_beat
from heart_kedro.parameters import CorpusParameters
from heart_kedro.prediction import Predictor
from heart_kedro.report.beat import MURMUR_COLOUR, draw_beat
from heart_kedro.segmentation import Segmentation
from heart_kedro.web.answers import Listener
from heart_kedro.web.guards import MAX_BYTES
from heart_kedro.web.names import read_names
from heart_kedro.web.sheets import Labelled, label_sheet
from heart_kedro.web.sounds import raise_pitch
from heart_kedro.web.uploads import Upload, read_upload
from tests.helpers import ROOT, csv_rows, heartbeat, invoke, write_sounds

FORM = {"Content-Type": "multipart/form-data; boundary=b"}
PART = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.wav"\r\n\r\n'


def test_answers_equal_predicts(server, folder):
    for row in heart_kedro.predict("murmur", folder).to_dict("records"):
        file = {"file": (folder / f"{row['recording_id']}.wav").read_bytes()}
        answer = requests.post(f"{server}/api/listen", files=file).json()
        for key in ("label", "status", "reason", "timing"):
            assert answer[key] == row[key]
        for name, share in answer["probabilities"].items():
            assert share == pytest.approx(row[f"p_{name}"], abs=1e-5)


@pytest.mark.parametrize("model", ["murmur", "screening.zip"])
def test_a_patients_answer_equals_predicts(tmp_path, model):
    with tarfile.open(ROOT / "tests/stored/format_1.tar.xz") as archive:
        archive.extract("screening.zip", tmp_path, filter="data")
    predictor = Predictor(read_bundle(model if model == "murmur" else str(tmp_path / model)))
    names = ["123_AV.wav", "123_MV.wav"]
    root, listener = write_sounds(tmp_path / "sounds", *names, seconds=6), Listener(predictor)
    assert [each[1:] for each in read_names(names)] == [("123", "aortic"), ("123", "mitral")]
    uploads = [Upload(name, (root / name).read_bytes(), None) for name in names]
    answer = listener.patient([listener.recording(u, view=True)["receipt"] for u in uploads])
    inputs = list_inputs([root], CorpusParameters())
    (row,) = predictor.table(inputs, by="patient").to_dict("records")
    assert answer["label"] == row["label"] != ""
    for name, share in answer["probabilities"].items():
        assert share == pytest.approx(row[f"p_{name}"], abs=1e-5)


def test_other_sites_and_bad_requests_are_refused(server):
    assert "default-src 'none'" in requests.get(server).headers["Content-Security-Policy"]
    for header in ({"Host": "a.invalid"}, {"Origin": "http://a.invalid"}, {"Origin": "null"}):
        assert requests.get(f"{server}/api/model", headers=header).status_code == 403
    assert "multipart" in requests.post(f"{server}/api/listen", data=b"x").json()["reason"]
    assert requests.post(f"{server}/api/patient", json={"receipts": ["a:{}"]}).status_code == 409


@pytest.mark.parametrize("chunked", [False, True])
def test_an_oversized_upload_is_refused_before_its_end(server, chunked):
    connection = http.client.HTTPConnection(server.removeprefix("http://"), timeout=90)
    size = {"Transfer-Encoding": "chunked"} if chunked else {"Content-Length": MAX_BYTES + 1}
    connection.request("POST", "/api/listen", headers=FORM | size)
    if chunked:
        connection.send(b"%x\r\n" % (2 * MAX_BYTES) + PART.ljust(MAX_BYTES + 1, b"0"))
    assert connection.getresponse().status == 413


def test_a_large_upload_never_touches_the_disk(monkeypatch):
    async def receive():
        return {"type": "http.request", "body": PART + bytes(2**22) + b"\r\n--b--\r\n"}

    monkeypatch.delattr(tempfile.SpooledTemporaryFile, "rollover")
    scope = {"type": "http", "headers": [(b"content-type", FORM["Content-Type"].encode())]}
    # Its own thread, since Playwright may be running an event loop in this one.
    with ThreadPoolExecutor(1) as thread:
        upload = thread.submit(asyncio.run, read_upload(Request(scope, receive))).result()
    assert len(upload.content) == 2**22


@pytest.mark.parametrize("labelled", [0, 1, 4])
def test_suggestions_are_never_read_as_labels(tmp_path, labelled):
    names = ["=a.wav", "-b.wav", "@c.wav", "d.wav"]
    labels = ["well", "ill", "well", "ill"][:labelled] + [""] * (4 - labelled)
    rows = [
        Labelled(path=f"top/{name}", label=label, suggestion=suggestion, probability=0.9)
        for name, label, suggestion in zip(names, labels, ["Absent", "Present"] * 2, strict=True)
    ]
    (write_sounds(tmp_path, *names) / "labels.csv").write_text(label_sheet(rows))
    result = invoke("check", tmp_path, "--csv")
    if labelled:
        # check's own CSV guards the ids with an apostrophe.
        rows = csv_rows(result.stdout)
        read = {row["recording_id"].lstrip("'") + ".wav": row["label"] for row in rows}
        assert read == dict(zip(names, labels, strict=True))
    else:
        assert 'the column "label" is empty' in result.stderr


def test_raising_moves_a_tone_up_by_200_hz():
    tone = 0.5 * np.sin(2 * np.pi * 50 * np.arange(4000) / 4000)
    raised = decode(raise_pitch(encode_wav(tone, 4000))).samples
    assert np.abs(np.fft.rfft(raised)).argmax() == 250


@pytest.mark.parametrize(("diagnosis", "loud"), [("aortic_stenosis", 1), ("mitral_stenosis", 3)])
def test_the_averaged_beat_shows_a_murmur_in_its_phase(diagnosis, loud):
    samples, truth = heartbeat(seconds=10, diagnosis=diagnosis, grade=0.6, irregularity=0.1)
    beat = average_beat(samples, 4000, truth)
    phase = np.searchsorted(beat.edges, beat.seconds, side="right") - 1
    assert beat.level[phase == loud].mean() > 2 * np.median(beat.level[phase == 4 - loud])
    assert MURMUR_COLOUR in draw_beat(beat, "systolic")
    assert MURMUR_COLOUR not in draw_beat(beat)
    assert average_beat(samples, 4000, Segmentation.from_intervals(truth.intervals[:9])) is None
