from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile

from heart_kedro.audio.bands import band_power
from heart_kedro.audio.decoding import decode, resample
from heart_kedro.bundles import Bundle, shipped_bundle
from heart_kedro.errors import CorpusError, ParameterError
from heart_kedro.parameters import ComputeParameters, CorpusParameters, MurmurParameters
from heart_kedro.pipelines.murmur_training.nodes import gather_circor, hear_held_out
from heart_kedro.prediction import Predictor
from heart_kedro.ready.murmur.decision import timing
from heart_kedro.ready.murmur.ensemble import WINDOW_FRAMES, run_networks, window_index
from heart_kedro.ready.murmur.fingerprints import Fingerprints, pack_fingerprints
from heart_kedro.ready.murmur.model import shipped_model
from heart_kedro.ready.training import murmur_network
from heart_kedro.ready.training.intruders import RoomSounds
from heart_kedro.ready.training.partner import side_by_side
from heart_kedro.ready.training.recordings import assign_folds, list_circor
from heart_kedro.runtime import heads
from tests.helpers import answer, heartbeat, run_nodes, settings

LOUD = "#Systolic murmur grading: III/VI\n#Systolic murmur timing: Holosystolic"
SOFT = "#Systolic murmur grading: I/VI\n#Systolic murmur timing: Early-systolic"


@pytest.fixture(scope="module")
def circor(tmp_path_factory):
    """Twelve synthetic visits in CirCor's layout; the first two are of one child."""
    root = tmp_path_factory.mktemp("circor")
    for visit, label in enumerate(["Absent"] * 5 + ["Present"] * 4 + ["Unknown"] * 3):
        lines = [f"{visit} 2 4000"]
        for turn, site in enumerate(("AV", "MV")):
            diagnosis = "aortic_stenosis" if (label, site) == ("Present", "AV") else "normal"
            samples, marks = heartbeat(2 * visit + turn, seconds=5, diagnosis=diagnosis)
            soundfile.write(root / f"{visit}_{site}.wav", samples, 4000)
            (root / f"{visit}_{site}.tsv").write_text(marks.to_tsv())
            lines.append(f"{site} {visit}_{site}.hea {visit}_{site}.wav {visit}_{site}.tsv")
        lines += [f"#Murmur: {label}", f"#Additional ID: {1 if visit == 0 else 'nan'}"]
        lines += ["#Murmur locations: AV", LOUD if visit % 2 else SOFT] * (label == "Present")
        (root / f"{visit}.txt").write_text("\n".join(lines))
    return root


def test_murmurs_are_read_by_site_and_linked_ids_share_a_fold(circor):
    table = list_circor([circor]).set_index("name")
    assert list(table.loc["5_AV", ["audible", "part", "loud"]]) == [True, "holo", True]
    assert list(table.loc["6_MV", ["audible", "part", "loud"]]) == [False, "early", False]
    for seed in range(5):
        folds = assign_folds(table, 3, seed)
        assert folds["0_AV"] == folds["1_MV"]
        assert pd.crosstab(table.label, folds).to_numpy().all()
    with pytest.raises(CorpusError, match="3 are Unknown"):
        assign_folds(table, 4, 0)


def test_letter_case_means_nothing(circor, tmp_path):
    for file in circor.iterdir():
        if file.suffix == ".txt":
            header, _, facts = file.read_text().partition("#")
            (tmp_path / file.name).write_text(f"{header}#{facts.lower()}")
        else:
            (tmp_path / file.name).write_bytes(file.read_bytes())
    lower, usual = (list_circor([each]).drop(columns="path") for each in (tmp_path, circor))
    pd.testing.assert_frame_equal(lower, usual)


def test_another_corpus_is_refused(corpus):
    with pytest.raises(CorpusError, match="CirCor alone"):
        list_circor([corpus])


def test_the_pipeline_makes_a_working_bundle(circor, corpus, tmp_path, monkeypatch):
    # One length is one graph to trace.
    monkeypatch.setattr(murmur_network, "_RECIPE", murmur_network._RECIPE._replace(lengths=(160,)))
    monkeypatch.setattr("heart_kedro.ready.training.calibration._RANGE_CROPS", 100)
    # After 20 steps, all sounds score alike, and any of them may seem to be a voice.
    monkeypatch.setattr("heart_kedro.ready.training.calibration._DOUBTFUL_HEART", 0)
    options = {"folds": 2, "steps": 20, "refused": 0, "noises": [str(corpus)], "credit": "Ours."}
    data = run_nodes(
        settings(circor, tmp_path, experiment="murmur_training", murmur=options), "model"
    )
    bundle = Bundle.from_bytes(data["model"].to_bytes())
    assert len(bundle.model.networks) == 2
    assert answer(Predictor(bundle), circor / "5_AV.wav", refuse=False).status == "ok"
    assert bundle.model.trained_on(*soundfile.read(circor / "5_AV.wav"))
    assert str(circor) not in str(bundle.manifest)
    assert (data["held_out_logits"].groupby("name").size() == 8).all()
    assert "added in training. Ours." in bundle.card
    scores = data["murmur_scores"].set_index(["condition", "metric"])
    assert scores["count"]["phone", "sensitivity"] == 4
    assert scores["count"]["everyday sound", "refused"] == len(list(corpus.rglob("*.wav")))


def test_each_noise_is_kept_from_exactly_one_network():
    splits = [RoomSounds(["voice"], list("abcdefg")).split_noises(fold, 3) for fold in range(3)]
    assert [noise for _, unheard in splits for noise in unheard] == list("abcdefg")
    for heard, unheard in splits:
        assert sorted([*heard.noises, *unheard]) == list("abcdefg")
        assert heard.voices == ["voice"]


def test_windows_cover_every_frame():
    for frames in range(heads.STRIDE, 1_000):
        index = window_index(frames)
        assert set(index.ravel()) == set(range(frames))
        assert index.shape[1] % heads.STRIDE == 0
        assert index.shape[1] <= WINDOW_FRAMES


@pytest.mark.parametrize(
    ("systolic", "diastolic", "parts", "expected"),
    [
        (2, -2, [0, 0, 0, 3], "holosystolic"),
        (2, -2, [1, 0, 0, 1], "systolic"),
        (2, -2, [0, 0, 3, 0], "systolic"),
        (-2, -1, [3, 0, 0, 0], "diastolic"),
        (2, 1, [3, 0, 0, 0], "both"),
    ],
)
def test_timing(systolic, diastolic, parts, expected):
    assert timing(np.array([0, 0, 3, systolic, diastolic, 0, *parts], float)) == expected


def test_fingerprints_survive_gain_rate_and_trimming():
    hearts = [heartbeat(seed, seconds=10, beats_per_minute=70)[0] for seed in range(12)]
    stored = Fingerprints(pack_fingerprints(resample(each, 4000, 2000) for each in hearts[:6]))
    altered = [-0.01 * resample(each, 4000, 44_100)[54_321:200_000] for each in hearts]
    assert [stored.holds(each, 44_100) for each in altered] == [True] * 6 + [False] * 6
    assert not stored.holds(np.zeros(8000, np.float32), 4000)


def test_a_partner_has_no_say_on_the_room_and_half_a_say_on_the_murmur():
    own, partner = shipped_model().networks[:2]
    inputs = np.random.default_rng(0).normal(size=(64, 26))
    mixed = np.mean([each(inputs) for each in side_by_side([own], [partner])], axis=0)
    assert mixed[:, heads.VOICE] == pytest.approx(own(inputs)[:, heads.VOICE], abs=1e-3)
    both = (own(inputs) + partner(inputs)) / 2
    assert mixed[:, heads.MURMUR] == pytest.approx(both[:, heads.MURMUR], abs=1e-3)


def test_a_patient_is_scored_by_the_partners_network_that_left_them_out(circor, tmp_path):
    options = MurmurParameters(corpora=[str(circor)], folds=2)
    table = gather_circor(options, CorpusParameters(), 0)
    table.assign(fold=1 - table.fold).to_parquet(tmp_path / "folds.parquet")
    ready = shipped_bundle()
    files = {
        name: each for name, each in ready.files.items() if name[-5:] not in ("2.npz", "3.npz")
    }
    (tmp_path / "model.zip").write_bytes(Bundle(ready.manifest, files).to_bytes())
    options = options.model_copy(update={"partner": str(tmp_path / "model.zip")})
    with pytest.raises(ParameterError, match="partner_folds"):
        gather_circor(options, CorpusParameters(), 0)
    options = options.model_copy(update={"partner_folds": str(tmp_path / "folds.parquet")})
    table = gather_circor(options, CorpusParameters(), 0)
    assert (table.partner_fold == 1 - table.fold).all()
    networks = {f"{fold}.npz": files["model/networks/0.npz"] for fold in range(2)}
    held_out = hear_held_out(table, networks, 0, options, ComputeParameters(workers=1))
    row, own = table.iloc[0], shipped_model().networks
    power = band_power(decode(Path(row.path), rate=2000).samples, 2000)
    expected = run_networks(power, side_by_side(own[:1], [own[row.partner_fold]])).answers
    found = held_out[(held_out.name == row["name"]) & (held_out.condition == "as recorded")]
    assert found.murmur.item() == pytest.approx(expected[heads.MURMUR], abs=0.01)
