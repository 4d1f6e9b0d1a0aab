"""Programs written against earlier releases, with their import paths, arguments and results."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import soundfile

import heart_kedro as hk
from heart_kedro.errors import AudioError, ModelError
from heart_kedro.parameters import parse_parameters
from tests.helpers import QUICK, ROOT, heartbeat, shell, write_sounds


@pytest.fixture(scope="module")
def murmur(tmp_path_factory):
    root = write_sounds(
        tmp_path_factory.mktemp("one"), "a.wav", seconds=6, diagnosis="aortic_stenosis", grade=0.3
    )
    return root / "a.wav", hk.predict("murmur", root).iloc[0]


def test_the_predictor_listens_hears_judges_and_combines(murmur):
    from heart_kedro.inference.inputs import list_inputs
    from heart_kedro.inference.predictor import Predictor
    from heart_kedro.inference.result import Result

    file, row = murmur
    predictor = Predictor(hk.load_model("murmur"))
    inputs = list_inputs([file], parse_parameters({}).corpus)
    result, heard = predictor.listen(file, "aortic"), predictor.hear(file)
    for each in (result, predictor.combine([result]), *predictor.judge(inputs, refuse=True)):
        assert isinstance(each, Result)
        assert (each.label, each.timing, each.heart_rate) == (row.label, row.timing, row.heart_rate)
    assert (result.segments, result.heard.room.remarks(), heard.room.fault) == (1, [], "")
    assert predictor.verdict(heard.samples, heard.spans).probabilities[0, 1] == pytest.approx(
        row.p_Present
    )
    assert predictor.run(inputs)[0].p_Present.tolist() == pytest.approx([row.p_Present] * 3)
    assert predictor.front_end.marks(heard).heart_rate == pytest.approx(row.heart_rate, abs=0.05)
    changed = replace(result, reason="mine", heard=None)
    assert (changed.reason, changed.heard, changed.timing) == ("mine", None, row.timing)
    assert (
        Result("ok", "", "Absent", {}, 60, "", "", "", "", "", np.zeros((2, 3)), None).segments == 2
    )
    with pytest.raises(AudioError):
        predictor.hear(b"?")


def test_the_explainer_and_the_export_take_what_was_heard(murmur):
    from heart_kedro.inference.explaining import Explainer
    from heart_kedro.inference.predictor import Predictor

    from heart_kedro.report.explanation import write_explanation
    from heart_kedro.runtime.litert import load_litert

    file, row = murmur
    predictor = Predictor(bundle := hk.load_model("murmur"))
    heard = predictor.hear(file)
    assert Explainer(predictor, heard, "", "Present").by_phase(20).weights.max() > 0
    assert b"Present" in write_explanation(predictor, file, trials=10)
    assert (bundle.kind.findings, bundle.kind.title) == (("timing", "loudness"), "Murmur model")
    network = bundle.kind.exportable(predictor.front_end)
    outputs = network.outputs(heard, load_litert(network.litert(quantise=False)))
    assert [bundle.classes[each] for each in network.choose(outputs)] == [row.label] * 2


def test_the_murmur_model_gives_its_evidence_in_every_released_way(murmur):
    from heart_kedro.models.murmur.bands import band_power
    from heart_kedro.models.murmur.model import SAMPLES, shipped_model

    from heart_kedro.audio.decoding import decode
    from heart_kedro.models.base import ArraySource, Examples

    file, row = murmur
    model, sound = shipped_model(), decode(file, rate=2000)
    examples = Examples(
        pd.DataFrame({"segment_id": ["a"]}), ArraySource({SAMPLES: {"a": sound.samples}})
    )
    ways = (
        model.evidence(examples),
        model.assess(sound).answers[None],
        model.logits(band_power(sound.samples, 2000)).answers[None],
    )
    for evidence in ways:
        assert model.verdicts(evidence, "recording")[""].probabilities[0, 1] == pytest.approx(
            row.p_Present, abs=2e-3
        )
    with pytest.raises(ModelError, match="murmur_training"):
        model.fit(examples, examples, seed=0)


def test_the_murmur_crops_have_their_four_parts_and_count_states_from_s1():
    from heart_kedro.models.murmur.training.crops import CropMaker, Material

    from heart_kedro.audio.decoding import resample

    samples, marks = heartbeat(seconds=8)
    facts = {
        "samples": resample(samples, 4000, 2000),
        "marks": marks,
        "audible": True,
        "loud": False,
    }
    facts |= {"part": "holo", "diastolic": False, "shape": ""}
    recordings = [
        SimpleNamespace(label=label, **facts) for label in ("Present", "Absent", "Unknown")
    ]
    crops = CropMaker(recordings, Material.prepare(recordings, 0), np.random.default_rng(0))
    inputs, answers, states, sounding = crops.batch(32, 96)
    assert (inputs.shape, answers.shape, sounding.shape) == ((32, 96, 26), (32, 10), (32, 96))
    assert set(np.unique(states)) == {-1, 0, 1, 2, 3}
    for kind in ("noise", "synthetic", "Absent"):
        power, _, states, _ = crops.draw(kind, 96)
        assert (power.shape, states.min() >= 0) == ((96, 24), True)


def test_the_segmenter_trains_from_all_of_the_parameters(tmp_path):
    from heart_kedro.audio.segmentation.learned import segment_learned
    from heart_kedro.evaluation.segmenter_study import train_segmenters
    from heart_kedro.portable import PortableNetwork

    samples, marks = heartbeat(seconds=8)
    soundfile.write(tmp_path / "a.wav", samples, 4000)
    (tmp_path / "a.tsv").write_text(marks.to_tsv())
    row = {"path": str(tmp_path / "a.wav"), "annotation": str(tmp_path / "a.tsv")}
    table = pd.DataFrame([row | {"role": "train", "corpus": "own", "layout": "own"}])
    weights = train_segmenters(
        table, parse_parameters({"segmenter": {"steps": 1}, "compute": {"workers": 1}})
    )
    found = segment_learned(samples, 4000, network=PortableNetwork.from_bytes(weights["segmenter"]))
    assert found.intervals[-1, 1] == 8


PROGRAM = """
import mlflow
from kedro.framework.project import pipelines
from kedro.framework.session import KedroSession
from kedro.framework.startup import bootstrap_project
from heart_kedro.pipelines.tracking import Tracker
from tests.helpers import settings

bootstrap_project(".")
with KedroSession.create(".") as session:
    context, tracker = session.load_context(), Tracker()
    pipeline, catalog = pipelines["multiclass_augmented"], context.catalog
    parameters = settings("corpus", "data")
    run = {"project_path": ".", "pipeline_names": ["multiclass_augmented"], "run_id": "one"}
    tracker.connect(context)
    tracker.start(run, pipeline, catalog, parameters)
    own = mlflow.active_run().info.run_id
    tracker.finish(pipeline, catalog, parameters)
print(mlflow.get_run(own).info.status, "balanced_accuracy" in str(mlflow.get_run(own).data.metrics))
"""


def test_the_tracker_finishes_a_run_from_its_stored_results(corpus, tmp_path):
    assert shell(tmp_path, "heart-kedro", "init", ".").returncode == 0
    assert (
        shell(
            tmp_path, "heart-kedro", "run", "--params", f"{QUICK},corpus.path={corpus}"
        ).returncode
        == 0
    )
    result = shell(tmp_path, "python", "-c", PROGRAM, PYTHONPATH=str(ROOT))
    assert result.stdout.endswith("FINISHED True\n"), result.stderr
