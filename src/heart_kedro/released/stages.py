"""The stages and run helpers of the first release, which took all of ``Parameters``."""

from collections.abc import Callable
from functools import partial, reduce
from pathlib import Path
from typing import Any

import mlflow
import pandas as pd

from heart_kedro.datasets.base import traced
from heart_kedro.datasets.corpus import CorpusDataset
from heart_kedro.evaluation import scoring
from heart_kedro.framework import lineage, summary
from heart_kedro.framework.configuration import ExperimentConfigLoader
from heart_kedro.framework.registry import experiment_pipeline
from heart_kedro.parameters import CorpusParameters, Parameters
from heart_kedro.pipelines.feature_extraction import needs
from heart_kedro.ready.training import segmenter_study
from heart_kedro.released import nodes
from heart_kedro.storage.project import conf_folder
from heart_kedro.storage.store import Store
from heart_kedro.tracking import tracker
from heart_kedro.tracking.experiment_log import ExperimentLog
from heart_kedro.tracking.outbox import Outbox
from heart_kedro.tracking.registration import register_model
from heart_kedro.tracking.run_tree import RunTree
from heart_kedro.tracking.tracker import flatten

SEGMENTER_TRAINING = "segmenter_training"
_REPORTED = (
    "recordings audit audio quality segments plan trace fits predictions external_predictions "
    "metrics robustness comparisons"
)


def _run_node(name: str, datasets: str, experiment: str, *values: Any, **keywords: Any) -> Any:
    """Call today's node of that name with the sections that its pipeline gives it."""
    given = nodes.bind(f"{datasets} parameters", values, keywords)
    parameters = given["parameters"]
    node = next(each for each in experiment_pipeline(experiment).nodes if each.name.endswith(name))
    inputs = {}
    for each in node.inputs:
        prefix, *keys = each.split(".")
        if prefix.startswith("params:"):
            inputs[each] = reduce(getattr, keys, parameters)
        elif keys == ["corpus"]:
            inputs[each] = Path(str(corpus_or_demo(parameters).path))
        else:  # Only the audit can be absent: the metrics did not read it then.
            inputs[each] = given.get(keys[0], pd.DataFrame(columns=["kind", "severity"]))
    outputs = tuple(node.run(inputs).values())
    return outputs if len(outputs) > 1 else outputs[0]


def _stage(name: str, datasets: str = "", experiment: str = "released") -> Callable[..., Any]:
    return partial(_run_node, name, datasets, experiment)


ingest_corpus = _stage("ingest_corpus")
clean_recordings = _stage("clean_recordings", "recordings")
cut_segments = _stage("cut_segments", "audio recordings")
extract_features = _stage("extract_features", "audio segments")
plan_folds = _stage("plan_folds", "recordings segments features")
fit_models = _stage("fit_models", "plan segments features recordings")
collect_predictions = _stage("collect_predictions", "fits recordings")
bundle_model = _stage("bundle_model", "fits predictions recordings audit")
validate_externally = _stage("validate_externally", "model recordings")
compute_metrics = _stage("compute_metrics", "predictions recordings")
score_robustness = _stage("score_robustness", "noisy_predictions external_predictions recordings")
write_report = _stage("write_report", _REPORTED)
gather_annotated = _stage("gather_annotated", "", SEGMENTER_TRAINING)
train_segmenter = _stage("train_segmenter", "annotated", SEGMENTER_TRAINING)
score_segmenter = _stage("score_segmenter", "annotated weights", SEGMENTER_TRAINING)


def corpus_or_demo(parameters: Parameters) -> CorpusParameters:
    demo, corpus = parameters.demo.model_dump(), parameters.corpus
    folder = CorpusDataset(folder=corpus.path, data_dir=parameters.data_dir, demo=demo).load()
    return corpus.model_copy(update={"path": str(folder)})


def needed_features(parameters: Parameters) -> list[str]:
    return needs.needed_features(parameters, parameters)


def score_with_patients(predictions: Any, recordings: Any, parameters: Parameters) -> Any:
    resamples, seed = parameters.evaluation.bootstrap, parameters.seed
    return scoring.score_with_patients(predictions, recordings, resamples=resamples, seed=seed)


def fill_store(jobs: nodes.Jobs, parameters: Parameters, **options: Any) -> Store:
    writer = nodes.Writer.of(Store(parameters.data_dir), nodes.Code(()))
    nodes.fill_store(jobs, writer, parameters.compute, **options)
    return writer.store


def experiment_names() -> list[str]:
    return ExperimentConfigLoader(conf_folder()).experiments


def trace_node(node: Any, catalog: Any, parameters: Parameters, run_id: str) -> Parameters:
    lineage.trace_node(node, catalog, {parameters.experiment: parameters}, run_id)
    return lineage.inherit(parameters, node.inputs, catalog)


def print_summary(pipeline: Any, catalog: Any, parameters: Parameters) -> None:
    summary.print_summary(pipeline, catalog, {parameters.experiment: parameters})


def log_results(pipeline: Any, catalog: Any, parameters: Parameters, tags: dict[str, str]) -> None:
    run: Any = mlflow.active_run()
    tree, outbox = RunTree(run.info, flatten(parameters.model_dump()), tags), Outbox()
    log = ExperimentLog(
        tree, outbox, ("patient", parameters.final_model, parameters.final_balancing)
    )
    tree.describe_parent("")
    for name in sorted(traced(catalog, pipeline.datasets()), key=lambda n: "recordings" not in n):
        log.note(name.partition(".")[2], catalog.load(name))
    outbox.close()
    tree.close("FINISHED")
    if (model := f"{parameters.experiment}.model") in pipeline.all_outputs():
        register_model(catalog.load(model), parameters.experiment)


def train_segmenters(
    recordings: pd.DataFrame, parameters: Any = None, **later: Any
) -> dict[str, bytes]:
    if isinstance(parameters, Parameters):
        later = {"seed": parameters.seed, "compute": parameters.compute}
        parameters = parameters.segmenter
    return segmenter_study.train_segmenters(recordings, later.pop("options", parameters), **later)


class Tracker(tracker.Tracker):
    def start(  # type: ignore[override]
        self, run_params: Any, pipeline: Any, catalog: Any, parameters: Any = None, **later: Any
    ) -> None:
        is_one = isinstance(parameters, Parameters)
        given = (
            {parameters.experiment: parameters} if is_one else later.get("experiments", parameters)
        )
        super().start(run_params, pipeline, catalog, given)

    def finish(self, pipeline: Any, catalog: Any, parameters: Parameters) -> None:
        for name in sorted(
            traced(catalog, pipeline.datasets()), key=lambda n: "recordings" not in n
        ):
            self.note(name, catalog.load(name), saved=name in pipeline.all_outputs())
        self.end("FINISHED")
