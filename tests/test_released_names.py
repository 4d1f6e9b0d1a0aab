"""tests/stored/names_<format>.txt has a line for each released module: its path and its names."""

from importlib import import_module

import pytest

from heart_kedro.moved import MOVED
from heart_kedro.parameters import ComputeParameters
from tests.helpers import ROOT, run_nodes, settings


@pytest.mark.parametrize("release", [1, 2, 3])
def test_every_released_name_imports(release):
    lines = (ROOT / f"tests/stored/names_{release}.txt").read_text().splitlines()
    missing = [
        f"{module}.{name}"
        for module, *names in map(str.split, lines)
        for name in ["__name__", *names]
        if not hasattr(import_module(module), name)
    ]
    assert missing == []


def test_an_old_path_gives_the_same_module():
    for old, new in MOVED.items():
        assert import_module(f"heart_kedro.{old}") is import_module(f"heart_kedro.{new}")


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from heart_kedro.inference.hearing import Nose  # noqa: F401


def test_the_stages_of_the_first_release_run_as_they_were_called(corpus, data_dir):
    from heart_kedro.stages import (
        augmentation,
        balancing,
        bundling,
        feature_extraction,
        ingestion,
        preprocessing,
        scoring,
        training,
    )

    parameters = settings(corpus, data_dir)
    recordings, audit = ingestion.ingest_corpus(parameters)
    audio, _ = preprocessing.clean_recordings(recordings, parameters=parameters)
    segments = augmentation.cut_segments(audio, recordings, parameters)
    features = feature_extraction.extract_features(audio, segments, parameters)
    plan, _ = balancing.plan_folds(recordings, segments, features, parameters)
    fits = training.fit_models(plan, segments, features, recordings, parameters)
    predictions, _ = training.collect_predictions(fits, recordings, parameters)
    today = run_nodes(parameters, "metrics")
    assert predictions.equals(today["predictions"])
    metrics = scoring.compute_metrics(predictions, recordings, parameters)
    assert metrics.value[0] == today["metrics"].value[0]
    bundle = bundling.bundle_model(fits, predictions, recordings, audit, parameters)
    assert bundle.classes == training.class_names(recordings)


def test_the_nodes_of_the_second_release_take_their_arguments(corpus, data_dir):
    from heart_kedro.pipelines.balancing.nodes import plan_folds
    from heart_kedro.pipelines.feature_extraction.nodes import extract_features
    from heart_kedro.pipelines.training.nodes import fit_models

    own = settings(corpus, data_dir)
    data = run_nodes(own, "fits")
    segments, recordings = data["segments"], data["recordings"]

    def sections(names):
        return [own[name] for name in names.split()]

    rest = sections("features extractors augmentation models estimators training balancing compute")
    features = extract_features(data["audio"], segments, *rest)
    rest = sections("balancing evaluation seed features augmentation compute")
    plan, _ = plan_folds(recordings, segments, features, *rest)
    rest = sections("models estimators training features extractors seed")
    fits = fit_models(plan, segments, features, recordings, *rest, compute=own.compute)
    assert fits.equals(data["fits"])


def test_the_caching_of_the_second_release_stores_once(tmp_path):
    from heart_kedro.storage.caching import Writer, fill_store
    from heart_kedro.storage.code import Code
    from heart_kedro.storage.store import Store

    writer = Writer.of(Store(str(tmp_path)), Code(("audio/filters", "corpora/cells")))
    for content in (b"first", b"second"):
        fill_store({"key": lambda c=content: c}, writer, ComputeParameters(), title="Writing")
    assert writer.store.read("key") == b"first"
