import shutil
import subprocess

import numpy as np
import pytest
import soundfile
import soxr

from heart_kedro import load_model, segment
from heart_kedro.audio.decoding import decode
from heart_kedro.audio.recording import Recording
from heart_kedro.errors import CorpusError
from heart_kedro.parameters import AugmentationParameters, SegmenterParameters
from heart_kedro.pipelines.segmenter_training import nodes
from heart_kedro.prediction import Predictor
from heart_kedro.released import segmenter as first_segmenter
from heart_kedro.released.segmenter import (
    load_network,
    segment_learned,
    segment_power,
    state_probabilities,
)
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.segmentation import (
    FALLBACK,
    NONE,
    Segmentation,
    Span,
    count_hits,
    f1_score,
)
from heart_kedro.segmentation._cutting import cut_spans
from heart_kedro.segmentation._decoder import decode_states, decode_weighing_swaps
from heart_kedro.segmentation._scoring import match_times
from heart_kedro.segmentation._sixteen_bands import band_power
from heart_kedro.segmentation._weights import SHIPPED_WEIGHTS
from tests.helpers import csv_rows, heartbeat, invoke, run_nodes, settings, shell, write_sounds


def f1(found, truth):
    return f1_score(count_hits(found, truth, tolerance_s=0.06))


@pytest.mark.parametrize("rate", [40, 60, 100, 150, 200])
def test_heart_rates(rate):
    samples, truth = heartbeat(seconds=15, beats_per_minute=rate)
    found = segment(samples, 4000)
    assert f1(found, truth) > 0.93
    assert found.heart_rate == pytest.approx(rate, rel=0.05)


@pytest.mark.parametrize(
    "traits",
    [
        {"diagnosis": "aortic_stenosis", "grade": 0.8},
        {"diagnosis": "aortic_regurgitation", "grade": 0.5},
        {"irregularity": 0.2},
        {"seconds": 600},
    ],
    ids=str,
)
def test_hard_recordings(traits):
    samples, truth = heartbeat(**{"seconds": 15} | traits)
    assert f1(segment(samples, 4000), truth) > 0.93


@pytest.mark.parametrize("diagnosis", ["aortic_stenosis", "mitral_regurgitation"])
def test_a_murmur_that_buries_s1_and_s2_is_still_a_heart(diagnosis):
    assert segment(heartbeat(seconds=8, diagnosis=diagnosis, grade=10)[0], 4000).holds_heartbeat


def test_a_one_second_clip():
    samples, truth = heartbeat(seconds=1, beats_per_minute=80)
    assert f1(segment(samples, 4000), truth) >= 0.8


@pytest.mark.parametrize(("rate", "gain"), [(1000, 1), (44100, 1e-6), (192000, 3e4)])
def test_any_rate_and_gain(rate, gain):
    samples, truth = heartbeat(seconds=8)
    assert f1(segment(gain * soxr.resample(samples, 4000, rate), rate), truth) > 0.93


def test_the_envelope_method():
    samples, truth = heartbeat(seconds=15, beats_per_minute=70)
    assert f1(segment(samples, 4000, method="envelope"), truth) > 0.9


@pytest.mark.parametrize("method", ["learned", "envelope"])
@pytest.mark.parametrize("gain", [0, 1])
def test_silence_and_noise_have_no_cycles(gain, method):
    assert (
        segment(
            gain * np.random.default_rng(0).standard_normal(40000), 4000, method=method
        ).confident_cycles()
        == []
    )


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_speech_has_no_cycles(tmp_path):
    subprocess.run(
        ["espeak-ng", "-w", tmp_path / "a.wav", "Lub dub, lub dub. Now breathe in and hold it."],
        check=True,
    )
    assert segment(decode(tmp_path / "a.wav").samples, 4000).confident_cycles() == []


def test_a_gap_gets_no_beats():
    samples, _ = heartbeat(seconds=16)
    samples[24000:40000] = 0
    found = segment(samples, 4000)
    assert set(found.states_at(np.arange(6.9, 9.2, 0.1))) == {NONE}
    assert len(found.confident_cycles()) >= 10


def test_decoding_keeps_the_order_of_states_whatever_the_network_says():
    found = decode_states(np.random.default_rng(0).dirichlet([0.1, 1, 1, 1, 1], 500), 10)
    states = found.intervals[:, 2]
    assert len(states) > 12
    assert (states[1:] == states[:-1] % 4 + 1).all()
    assert np.diff(found.intervals[1:-1, :2]).min() >= 0.06 - 1e-9


def beats(frames, *, leaning):
    """A network's output that is sure of the beats, and leans towards the true S1 by so much."""
    states = np.tile(np.repeat([1, 2, 3, 4], frames), 20)
    leaning = np.broadcast_to(leaning, states.shape)[:, None]
    return leaning * np.eye(5)[states] + (1 - leaning) * np.eye(5)[(states + 1) % 4 + 1]


def test_doubt_about_the_swap_lowers_confidence_and_refuses_nothing():
    sure = decode_weighing_swaps(beats([5, 10, 5, 20], leaning=0.99), 16)
    torn = decode_weighing_swaps(beats([5, 5, 5, 5], leaning=0.55), 8)
    assert sure.confidence > 0.98
    assert torn.swap_probability > 0.2
    assert torn.confidence < 0.8
    assert torn.holds_heartbeat
    assert torn.heart_rate == pytest.approx(150)


def test_a_few_misheard_beats_do_not_swap_part_of_a_run():
    leaning = np.repeat([0.95, 0.02, 0.95], [180, 40, 180])
    found = decode_weighing_swaps(beats([5, 5, 5, 5], leaning=leaning), 8)
    assert found.centres(1)[1:] == pytest.approx(0.04 + 0.4 * np.arange(1, 20))


def test_unmarked_weights_are_decoded_as_they_were():
    marked = load_network(str(first_segmenter.WEIGHTS))
    arrays = {name: array for name, array in marked.weights.items() if name[0].isdigit()}
    unmarked = PortableNetwork(marked.layers, arrays)
    samples, _ = heartbeat(seconds=5, beats_per_minute=170)
    found = segment_learned(samples, 4000, network=unmarked)
    expected = decode_states(state_probabilities(band_power(samples, 4000), unmarked), 5)
    assert (found.confidence, found.swap_probability) == (expected.audibility, 0)
    assert segment_learned(samples, 4000, network=marked).swap_probability > 0


@pytest.mark.parametrize("cycles", [3, 10])
@pytest.mark.parametrize("levels", [(0, 1, 1, 1, 0), (0, 0.3, 0.6, 1, 0.4)], ids=["holo", "whole"])
def test_a_murmur_louder_than_both_sounds_is_still_a_heartbeat(levels, cycles):
    samples, truth = heartbeat(seconds=0.75 * cycles, beats_per_minute=80)
    swell = np.array(levels)[truth.states_at(np.arange(len(samples)) / 4000)]
    noise = np.convolve(np.random.default_rng(0).standard_normal(len(samples)), [1] * 8, "same")
    murmur = noise / noise.std() * np.convolve(swell, np.ones(200) / 200, "same")
    assert segment(samples + 0.7 * np.abs(samples).max() * murmur, 4000).holds_heartbeat


def test_the_sixteen_bands_of_an_earlier_release_are_still_read():
    samples, truth = heartbeat(seconds=10)
    assert f1(segment_power(band_power(samples, 4000), load_network()), truth) > 0.93


def test_training_goes_on_from_an_older_bundle_s_segmenter(tmp_path):
    parameters = settings("", tmp_path)
    marked = write_marked(tmp_path / "marked", range(5))
    options = SegmenterParameters(
        corpora=[str(marked)], steps=2, start=str(first_segmenter.WEIGHTS)
    )
    final, _ = nodes.train_segmenter(gather(parameters, options), options, 0, parameters.compute)
    samples, truth = heartbeat(seconds=10)
    network = PortableNetwork.from_bytes(final)
    assert first_segmenter.is_first_kind(network)
    assert f1(segment_learned(samples, 4000, network=network), truth) > 0.93


def test_matching_is_one_to_one():
    assert match_times(np.array([1.0, 1.02, 2.1]), np.array([1.01, 2.0]), 0.06) == 1


def test_cutting_leaves_out_doubtful_cycles_and_falls_back_to_windows():
    rows = np.array([(n / 4, (n + 1) / 4, (n - 1) % 4 + 1) for n in range(26)])
    certainty = np.where((rows[:, 0] >= 2.25) & (rows[:, 0] < 3.25), 0.2, 0.9)
    options = AugmentationParameters(cycles=2)
    assert cut_spans(6.5, Segmentation(rows, certainty), options) == [
        Span(0.25, 2.25, "cycles"),
        Span(3.25, 5.25, "cycles"),
    ]
    assert cut_spans(6.5, Segmentation(rows, certainty / 2), options) == [
        Span(0, 2.5, FALLBACK),
        Span(2.5, 5, FALLBACK),
    ]


def test_annotations_decide_the_cuts(tmp_path):
    marked = write_marked(tmp_path / "marked", range(6))
    parameters = settings(marked, tmp_path / "data", augmentation__segmenter="annotation")
    data = run_nodes(parameters, "segments")
    first, recording = data["segments"].iloc[0], data["recordings"].iloc[0]
    marks = np.loadtxt(recording.annotation)
    assert [first.start, first.end] == pytest.approx(marks[marks[:, 2] == 1, 0][[0, 3]])


def test_the_command(tmp_path):
    write_sounds(tmp_path / "in", "a.wav", "x/b.wav", "y/b.wav", seconds=8, beats_per_minute=75)
    (tmp_path / "in/bad.wav").touch()
    result = invoke(
        "segment", tmp_path / "in", "--out", tmp_path / "out", "--audacity", "--picture"
    )
    rows = {row["recording_id"]: row for row in csv_rows(result.stdout)}
    assert float(rows["a"]["heart_rate"]) == pytest.approx(75, abs=3)
    assert rows["bad"]["status"] == "empty"
    marks = np.loadtxt(tmp_path / "out/a.tsv")
    assert (marks[0, 0], marks[-1, 1]) == (0, 8)
    assert all(
        (tmp_path / "out" / name).exists()
        for name in ("x/b.tsv", "y/b.tsv", "a.labels.txt", "a.png")
    )


def test_a_very_quiet_file_draws_a_warning_and_gets_the_page_s_marks(tmp_path):
    samples, _ = heartbeat(seconds=8)
    write_sounds(tmp_path, "loud.wav")
    quiet = np.round(3 * samples / np.abs(samples).max()).astype(np.int16)
    soundfile.write(tmp_path / "quiet.wav", quiet, 4000)
    result = invoke("segment", tmp_path, "--out", tmp_path / "out")
    (warning,) = [line for line in result.stderr.splitlines() if "level is too low" in line]
    assert "quiet.wav" in warning
    predictor = Predictor(load_model("murmur"))
    on_the_page = predictor.answer(Recording(tmp_path / "quiet.wav")).examination.marks
    assert (tmp_path / "out/quiet.tsv").read_text() == on_the_page.to_tsv()
    assert segment(quiet / 2**15, 4000).to_tsv() == on_the_page.to_tsv()


def test_the_command_keeps_a_corpus_s_own_marks(tmp_path):
    (write_sounds(tmp_path, "a.wav") / "a.tsv").write_text("theirs")
    assert invoke("segment", tmp_path, "--out", tmp_path).exit_code == 1
    assert (tmp_path / "a.tsv").read_text() == "theirs"


def test_segment_and_check_do_without_tensorflow(tmp_path, corpus):
    for arguments in (["segment", corpus, "--out", tmp_path], ["check", corpus]):
        result = shell(tmp_path, "heart-kedro", *arguments, PYTHONPROFILEIMPORTTIME="1")
        assert result.returncode == 0
        assert "numpy" in result.stderr
        assert "| tensorflow" not in result.stderr.replace("  ", "")
    assert SHIPPED_WEIGHTS.stat().st_size < 1e6


def test_training_learns_and_is_scored_on_other_patients(tmp_path):
    parameters = settings("", tmp_path, segmenter__steps=60, segmenter__holdout=0.3)
    marked = write_marked(tmp_path / "marked", range(20))
    options = parameters.segmenter.model_copy(update={"corpora": [str(marked)]})
    annotated = gather(parameters, options)
    assert annotated.groupby("patient_id").role.nunique().max() == 1
    final, weights = nodes.train_segmenter(annotated, options, 0, parameters.compute)
    scores = nodes.score_segmenter(annotated, weights, 0)
    assert scores.recordings[0] == (annotated.role == "test").sum() == 6
    assert scores.f1[0] > 0.7
    network = PortableNetwork.from_bytes(final)
    assert segment_learned(heartbeat()[0], 4000, network=network).swap_probability > 0


def write_marked(folder, seeds):
    for seed in seeds:
        write_sounds(folder, f"p{seed}.wav", first_seed=seed, seconds=8)
        (folder / f"p{seed}.tsv").write_text(heartbeat(seed, seconds=8)[1].to_tsv())
    (folder / "labels.csv").write_text(
        "file,label\n" + "".join(f"p{seed}.wav,{'ab'[seed % 2]}\n" for seed in seeds)
    )
    return folder


def gather(parameters, options):
    return nodes.gather_annotated(
        None, parameters.corpus, options, 0, parameters.compute, parameters.data_dir
    )


@pytest.mark.parametrize("key", ["train_only", "rehearsed"])
def test_train_only_recordings_are_never_scored(tmp_path, key):
    new, old = write_marked(tmp_path / "a", range(5)), write_marked(tmp_path / "b", range(5, 9))
    parameters = settings("", tmp_path / "data")
    options = SegmenterParameters(corpora=[str(new)], **{key: [str(old)]})
    annotated = gather(parameters, options)
    assert annotated.role.value_counts().to_dict() == {"train": 4, "test": 1, "train_only": 4}
    scores = nodes.score_segmenter(annotated, {"start": SHIPPED_WEIGHTS.read_bytes()}, 0)
    assert set(scores.recordings) == {1}
    with pytest.raises(CorpusError, match="also trained on"):
        gather(parameters, options.model_copy(update={key: [str(new)]}))


@pytest.mark.parametrize(("beats", "seconds", "rate"), [(3, 20, np.nan), (3, 6, 60), (6, 60, 60)])
def test_a_few_sure_beats_in_a_long_recording_give_no_heart_rate(beats, seconds, rate):
    edges = np.append(0, 0.5 + np.arange(4 * beats + 2) / 4)
    states = [NONE, *np.tile([1, 2, 3, 4], beats), 1]
    intervals = np.vstack(
        [np.column_stack([edges[:-1], edges[1:], states]), [edges[-1], seconds, NONE]]
    )
    assert Segmentation(intervals, np.full(len(intervals), 0.9)).heart_rate == pytest.approx(
        rate, nan_ok=True
    )
    assert Segmentation.from_intervals(intervals).heart_rate == pytest.approx(60)
