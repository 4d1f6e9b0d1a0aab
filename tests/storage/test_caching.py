"""A job runs once for the same inputs, and again when any of them changes."""

import numpy as np
import pandas as pd
import pytest

from heart_kedro.errors import CorpusError
from heart_kedro.features import compute_features
from heart_kedro.parameters import ComputeParameters, PreprocessingParameters, parse_parameters
from heart_kedro.pipelines.augmentation.jobs import cutting
from heart_kedro.pipelines.feature_extraction.jobs import extracting
from heart_kedro.ready.murmur.model import SHIPPED_BUNDLE
from heart_kedro.runtime import heads
from heart_kedro.runtime.portable import PortableNetwork
from heart_kedro.segmentation import find_cycles, load_segmenter
from heart_kedro.storage.archives import pack_files, unpack_files
from heart_kedro.storage.caching import Cache, Job, KnownBy, RawFile, Stored
from heart_kedro.storage.store import Store, file_digest
from tests.helpers import heartbeat, run_nodes, settings

CALLS = []


def note(*arguments, **keywords):
    CALLS.append(arguments)
    return len(CALLS)


def double(number):
    CALLS.append("prepared")
    return 2 * number


@pytest.fixture
def cache(tmp_path):
    CALLS.clear()
    return Cache(Store(str(tmp_path)), ComputeParameters(workers=1))


@pytest.mark.parametrize(
    "argument",
    [
        lambda n: n,
        lambda n: pd.DataFrame({"a": [n]}),
        lambda n: pd.DataFrame({f"a{n}": [0]}),
        lambda n: PreprocessingParameters(filter_order=n),
        lambda n: Stored(Store("data"), f"audio/{n}.wav"),
        lambda n: RawFile("a.wav", f"content {n}"),
        lambda n: KnownBy("same", n),
    ],
)
def test_each_kind_of_argument_decides_the_key_wherever_it_is_given(cache, argument):
    job = Job(note, "calls/*.json")
    assert [cache.call(job, argument(n)) for n in (1, 2, 1)] == [1, 2, 1]
    shared = [cache.call(Job(note, "calls/*.json", shared=argument(n)), 0) for n in (1, 2, 1)]
    assert shared == [3, 4, 3]
    assert cache.plan(job, 0, by=argument(1)).key != cache.plan(job, 0, by=argument(2)).key


def test_a_moved_file_or_store_keeps_its_results(cache):
    job = Job(note, "calls/*.json")
    for place in ("here", "there"):
        cache.call(job, RawFile(place, "content"), Stored(Store(place), "key"), KnownBy(place, 1))
    assert len(CALLS) == 1


def test_only_what_is_missing_is_made_and_shared_work_is_prepared_once(cache):
    jobs = [Job(note, "calls/*.json", prepare=double, name=name) for name in "abc"]
    cache.map(jobs[0], [1], title="First")
    cache.run([cache.plan(job, 1) for job in [*jobs, jobs[1]]], title="Second")
    assert CALLS == ["prepared", (2,), "prepared", (2,), (2,)]


def test_a_file_that_changed_after_ingestion_is_refused(tmp_path):
    path = tmp_path / "a.wav"
    path.write_bytes(b"first")
    file = RawFile(path, file_digest(path))
    assert file.unchanged_path() == path
    path.write_bytes(b"second")
    with pytest.raises(CorpusError, match="Run ingestion again"):
        file.unchanged_path()


@pytest.mark.parametrize(
    ("change", "remade"),
    [
        ({"evaluation__bootstrap": 20}, []),
        ({"training__learning_rate": 0.5}, ["fits"]),
        ({"seed": 1}, ["fits"]),
        ({"features__n_fft": 128}, ["features", "fits"]),
        ({"augmentation__cycles": 2}, ["segments", "features", "fits"]),
        ({"preprocessing__lowpass_hz": 500}, ["quality", "segments", "features", "fits"]),
    ],
)
def test_a_setting_remakes_its_own_stage_and_those_after_it(corpus, data_dir, change, remade):
    def keys(**changes):
        data = run_nodes(settings(corpus, data_dir, **changes), "fits")
        tables = data | {"features": data["features"].index}
        return {n: set(tables[n].store_key) for n in ("quality", "segments", "features", "fits")}

    before, after = keys(), keys(**change)
    assert [name for name in before if before[name] != after[name]] == remade


def test_other_weights_under_the_same_name_remake_only_what_runs_them(tmp_path):
    segmenter, murmur, network = (
        tmp_path / "segmenter.npz",
        tmp_path / "model.zip",
        load_segmenter().network,
    )
    options = parse_parameters(
        {
            "augmentation": {"segmenter_weights": str(segmenter)},
            "features": {"murmur_weights": str(murmur)},
        }
    )

    def identities(segmenter_edition, murmur_edition):
        weights = network.weights | {"edition": np.full(1, segmenter_edition)}
        segmenter.write_bytes(PortableNetwork(network.layers, weights).to_bytes())
        murmur.write_text(str(murmur_edition))
        features = ("mfcc", "phase_statistics", "murmur_scores")
        jobs = {name: extracting(name, options) for name in features}
        jobs["segments"] = cutting(options.augmentation)
        return {name: job.identity for name, job in jobs.items()}

    before = identities(1, 1)
    for editions, remade in (
        ((2, 1), ["phase_statistics", "segments"]),
        ((1, 2), ["murmur_scores"]),
    ):
        after = identities(*editions)
        assert [name for name in before if before[name] != after[name]] == remade


def test_a_balancer_s_setting_remakes_its_plan(corpus, data_dir):
    def made_up_points(neighbours):
        changes = {"balancing__methods": ["smote"], "balancing__smote_neighbours": neighbours}
        plan = run_nodes(settings(corpus, data_dir, **changes), "plan")["plan"]
        return list(plan.partner_id.dropna())

    assert made_up_points(1) != made_up_points(5)


def test_weights_that_are_rewritten_under_one_name_are_the_ones_that_run(tmp_path):
    segmenter, murmur = tmp_path / "segmenter.npz", tmp_path / "model.zip"
    options = parse_parameters(
        {
            "augmentation": {"segmenter_weights": str(segmenter)},
            "features": {"murmur_weights": str(murmur)},
        }
    )
    samples, files = heartbeat(seconds=5)[0], unpack_files(SHIPPED_BUNDLE.read_bytes())

    def shifted(network, head, by):
        last = f"{len(network.layers)}.1"
        bias = network.weights[last] + by * np.eye(heads.OUTPUTS, dtype=np.float32)[head]
        return PortableNetwork(network.layers, network.weights | {last: bias}).to_bytes()

    def results(by):
        segmenter.write_bytes(shifted(load_segmenter().network, heads.DROWNED, by))
        networks = {
            name: shifted(PortableNetwork.from_bytes(content), heads.MURMUR, by)
            for name, content in files.items()
            if name.startswith("model/networks/")
        }
        murmur.write_bytes(pack_files(files | networks))
        scores = compute_features("murmur_scores", [samples], 4000, options)[0]
        return find_cycles(samples, 4000, options.augmentation).holds_heartbeat, scores[
            heads.MURMUR
        ]

    (heard, logit), (heard_after, logit_after) = results(0), results(50)
    assert (heard, heard_after) == (True, False)
    assert logit_after - logit == pytest.approx(50, abs=0.01)


def test_backbones_share_their_images_which_are_not_drawn_again_once_read(corpus, tmp_path):
    def stored_after(*models):
        changes = {"features__weights": "none", "features__image_size": 32}
        changes |= {"augmentation__cut": "whole", "balancing__methods": ["none"]}
        parameters = settings(corpus, tmp_path, models=list(models), **changes)
        features = run_nodes(parameters, "features")["features"]
        files = {str(file.relative_to(tmp_path / "store")) for file in tmp_path.rglob("*.h5")}
        embeddings = set(features.index.store_key)
        return embeddings, files - embeddings

    embeddings, images = stored_after("squeezenet", "mobilenet")
    assert len(embeddings) == 2 * len(images) > 0
    for key in images:
        (tmp_path / "store" / key).unlink()
    assert stored_after("squeezenet", "mobilenet") == (embeddings, set())
