"""The same hard recordings get the same answers from every command, route and function."""

import html
import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import requests
import soundfile

import heart_kedro as hk
from heart_kedro.audio.decoding import decode, resample
from heart_kedro.audio.recording import Recording
from heart_kedro.explanation import Explainer
from heart_kedro.export import ServedModel
from heart_kedro.prediction import Predictor
from heart_kedro.simulation.threshold_rooms import in_counts, mains_buzz, mix
from tests.helpers import background, free_port, heartbeat, invoke, run_nodes, settings

TEXTS = ["label", "status", "reason", "remarks", "familiar"]


def heart(seed, diagnosis="normal", seconds=8):
    return heartbeat(seed, seconds=seconds, diagnosis=diagnosis, grade=0.3)[0]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Each patient's folder has a recording that is hard in its own way."""
    root, rng, ill = tmp_path_factory.mktemp("hard"), np.random.default_rng(0), "aortic_stenosis"
    noise = rng.normal(0, 0.1, 32_000)
    sounds = {
        "p1/parts": np.concatenate([heart(n, ill if n == 2 else "normal", 6) for n in range(4)]),
        "p1/hum": mix(heart(4, ill), mains_buzz(32_000, rng, rate=4000), -5),
        "p2/quiet": in_counts(heart(5), 30) / 2**15,
        "p2/channels": np.column_stack([noise, 0.2 * heart(6)]),
        "p2/noise": noise,
        "p3/scarce": np.concatenate([heart(7, seconds=4), noise / 3, noise[::-1] / 3]),
        "p3/plain": heart(8),
    }
    if shutil.which("espeak-ng"):
        words = "Now lie back and breathe as you normally would, while we are all in the room. " * 3
        subprocess.run(["espeak-ng", "-w", root / "words", words], check=True)
        sounds["p4/voice"] = mix(heart(9, ill), decode(root / "words").samples[:32_000], -12)
        (root / "words").unlink()
    for name, samples in sounds.items():
        (root / name).parent.mkdir(exist_ok=True)
        soundfile.write(root / f"{name}.wav", samples / max(np.abs(samples).max(), 1), 4000)
    soundfile.write(root / "p3/phone.wav", 0.5 * resample(heart(10), 4000, 44_100), 44_100)
    rows = [
        (
            file.relative_to(root),
            file.parent.name,
            ill if file.parent.name in ("p1", "p4") else "normal",
        )
        for file in sorted(root.rglob("*.wav"))
    ]
    pd.DataFrame(rows, columns=["file", "patient", "label"]).to_csv(
        root / "labels.csv", index=False
    )
    return root


@pytest.fixture(scope="module", params=["murmur", "experiment"])
def model(request, corpus, data_dir, tmp_path_factory):
    """The experiment's bundle reads an age, which the lab's sheet lacks."""
    if request.param == "murmur":
        return "murmur"
    path = tmp_path_factory.mktemp("bundle") / "model.zip"
    path.write_bytes(
        run_nodes(settings(corpus, data_dir, covariates=["age"]), "model")["model"].to_bytes()
    )
    return str(path)


def read(text):
    table = pd.read_csv(io.StringIO(text))
    return table.assign(
        **{name: table[name].astype(object).fillna("") for name in TEXTS if name in table}
    )


@pytest.fixture(scope="module")
def expected(lab, model):
    return {
        by: read(invoke("predict", lab, "--model", model, "--by", by).stdout).set_index(f"{by}_id")
        for by in ("recording", "patient")
    }


def assert_same(found, table):
    """``found`` has the rows of ``table`` in their order."""
    numbers = ["heart_rate", *table.filter(like="p_")]
    assert found[TEXTS].to_numpy().tolist() == table[TEXTS].to_numpy().tolist()
    np.testing.assert_allclose(found[numbers].astype(float), table[numbers], atol=1e-5)


def test_the_recordings_are_hard_and_their_remarks_reach_the_patient(expected, model):
    recordings, patients = expected["recording"], expected["patient"]
    codes = set(" ".join(recordings.remarks).split())
    own = {"parts_disagree", "hum", "too_quiet"} if model == "murmur" else {"covariate_missing"}
    assert codes >= {"channel", "no_heartbeat", *own}
    assert np.isnan(recordings.heart_rate["p3/scarce"])
    for name, row in recordings.iterrows():
        assert set(row.remarks.split()) - {"poor_sound"} <= set(patients.remarks[name[:2]].split())
    assert "in 1 of 3 recordings, channel 2 was used" in patients.reason["p2"]


@pytest.mark.parametrize("by", ["recording", "patient"])
def test_the_python_api(lab, model, expected, by):
    assert_same(hk.predict(model, lab, by=by), expected[by])


def test_segment(lab, expected, tmp_path):
    table = read(invoke("segment", lab, "--out", tmp_path).stdout).set_index("recording_id")
    answered = expected["recording"].query("status == 'ok'")
    assert list(table.index) == list(expected["recording"].index)
    np.testing.assert_array_equal(table.heart_rate[answered.index], answered.heart_rate)
    for name in ("p1/hum", "p2/channels", "p3/plain"):
        found = hk.segment(*soundfile.read(lab / f"{name}.wav")).heart_rate
        assert found == pytest.approx(answered.heart_rate[name], abs=0.05)


def test_evaluate(lab, model, expected, tmp_path):
    mapping = {"normal": "Absent", "aortic_stenosis": "Present"} if model == "murmur" else {}
    hk.evaluate(model, lab, mapping=mapping, out=tmp_path)
    rows = (
        pd.read_csv(tmp_path / "predictions.csv")
        .drop(columns="label")
        .rename(columns={"predicted": "label"})
    )
    for level, own in rows.groupby("level"):
        assert_same(read(own.to_csv(index=False)), expected[level].loc[own[f"{level}_id"]])


@pytest.mark.parametrize("name", ["p1/parts", "p1/hum", "p3/phone"])
def test_explain(lab, model, expected, name, tmp_path):
    row, predictor = expected["recording"].loc[name], Predictor(hk.load_model(model))
    recording = Recording(lab / f"{name}.wav")
    explainer = Explainer(predictor, recording, predictor.answer(recording))
    assert explainer.probability(explainer.assessment.samples) == pytest.approx(
        row[f"p_{row.label}"], abs=1e-5
    )
    invoke(
        "explain", recording.samples, "--model", model, "--trials", 80, "--out", tmp_path / "a.html"
    )
    page = html.unescape((tmp_path / "a.html").read_text())
    assert f"at {row.heart_rate} beats a minute" in page
    assert f"answers <b>{row.label}</b>" in page
    assert row.reason in page
    shown = re.search(rf"<td>{row.label}</td><td>([\d.]+)", page)[1]
    assert float(shown) == pytest.approx(row[f"p_{row.label}"], abs=6e-4)


def test_the_served_model(lab, model, expected):
    files = [(lab / f"{name}.wav").read_bytes() for name in expected["recording"].index]
    served = ServedModel(Predictor(hk.load_model(model))).predict({"audio": files})
    assert_same(served, expected["recording"])


@pytest.fixture
def post(model, tmp_path):
    port = free_port()
    with background(
        tmp_path,
        "heart-kedro",
        "listen",
        "--model",
        model,
        "--port",
        port,
        "--no-browser",
        port=port,
    ):
        yield lambda route, **body: requests.post(f"http://127.0.0.1:{port}{route}", **body)


def test_the_page_s_routes(lab, post, expected):
    answers = {
        name: post("/api/listen", files={"file": (lab / f"{name}.wav").read_bytes()}).json()
        for name in expected["recording"].index
    }
    patients = [
        post(
            "/api/patient",
            json={
                "receipts": [
                    each["receipt"] for name, each in answers.items() if name[:2] == patient
                ]
            },
        ).json()
        for patient in expected["patient"].index
    ]
    for level, found in (("recording", answers.values()), ("patient", patients)):
        rows = [
            each
            | {f"p_{name}": share for name, share in each["probabilities"].items()}
            | {"remarks": " ".join(dict.fromkeys(remark["code"] for remark in each["remarks"]))}
            for each in found
        ]
        assert_same(pd.DataFrame(rows), expected[level])
        for each in found:
            notes = " ".join(each["words"]["notes"]).casefold()
            assert all(remark["text"].casefold() in notes for remark in each["remarks"])
    asked = [
        {"path": f"lab/{name}.wav", "receipt": each["receipt"], "patient": name[:2]}
        for name, each in answers.items()
    ]
    table = read(post("/api/table", json={"recordings": asked}).content.decode("utf-8-sig"))
    for level, own in table.groupby("level"):
        assert_same(own, expected[level])
