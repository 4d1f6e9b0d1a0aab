"""The stages and nodes of earlier releases, called as they were."""

from heart_kedro.parameters import ComputeParameters
from tests.helpers import run_nodes, settings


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
