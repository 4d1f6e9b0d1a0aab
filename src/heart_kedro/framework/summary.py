"""The few lines that end a run."""

from collections.abc import Mapping

from kedro.io import CatalogProtocol
from kedro.pipeline import Pipeline

from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.datasets.base import traced
from heart_kedro.evaluation.feasibility import concessions, few_patients_caution
from heart_kedro.evaluation.protocols import OPTIMISTIC
from heart_kedro.parameters import Parameters
from heart_kedro.report.gains import gain_table, split_gains
from heart_kedro.report.subgroups import source_table
from heart_kedro.report.tables import (
    SHORTCUT_MEANING,
    headline,
    honest_level,
    marked,
    of_final_model,
)
from heart_kedro.text import NOTICE
from heart_kedro.text.terminal import print_table, say

_ANNOUNCED = {"model": "Model", "segmenter": "Weights", "report": "Report"}
_MEANINGS = {
    "patient": "unseen patients",
    "source": "an unseen source",
    "recording": "unseen recordings, whose patients may be known",
    "published": "the paper's way, which is optimistic",
}


def print_summary(
    pipeline: Pipeline, catalog: CatalogProtocol, experiments: Mapping[str, Parameters]
) -> None:
    outputs = traced(catalog, [name for node in pipeline.nodes for name in node.outputs])
    for experiment, parameters in experiments.items():
        if f"{experiment}.metrics" in outputs:
            _print_scores(catalog, parameters, with_sources=f"{experiment}.subgroups" in outputs)
        if (name := f"{experiment}.segmenter_scores") in outputs:
            print_table(catalog.load(name).query("source == 'all'").drop(columns="source").round(3))
        if (name := f"{experiment}.murmur_scores") in outputs:
            print_table(catalog.load(name).round(3))
    written = [(name.rpartition(".")[2], each.url) for name, each in outputs.items()]
    announced = [(_ANNOUNCED[name], url) for name, url in written if name in _ANNOUNCED]
    say(NOTICE)
    for title, url in announced or written:
        print(f"{title}: {url}")
    if not written:
        say(f"Ran {', '.join(node.name for node in pipeline.nodes)}.")


def _print_scores(catalog: CatalogProtocol, parameters: Parameters, *, with_sources: bool) -> None:
    metrics, recordings = (
        catalog.load(f"{parameters.experiment}.{name}") for name in ("metrics", "recordings")
    )
    if with_sources and (metrics.protocol == "source").any():
        subgroups = catalog.load(f"{parameters.experiment}.subgroups")
        groups, scores = (of_final_model(each, parameters) for each in (subgroups, metrics))
        model, level = marked(scores).model.iloc[0], honest_level(recordings)
        print(f"{model} with {parameters.final_balancing}, per {level}, on each unseen source:")
        print_table(source_table(groups, scores, recordings))
        print()
    elif "pooled" in recordings and "source" not in parameters.evaluation.protocols:
        say("To score each corpus as a new clinic, add source to evaluation.protocols.")
    print_table(headline(metrics, recordings, intervals=False))
    if len(gains := split_gains(metrics, recordings).query("metric == 'weighted_f1'")):
        print()
        print_table(gain_table(gains))
    if metrics.protocol.isin(OPTIMISTIC).any():
        say(" ".join(f"{name}: {_MEANINGS[name]}." for name in metrics.protocol.unique()))
    for concession in concessions(recordings, parameters.evaluation):
        say(concession)
    if metrics.metric.str.startswith("within_").any():
        say(SHORTCUT_MEANING)
    if caution := few_patients_caution(recordings[recordings.status == "ok"]):
        say(caution)
    say("Read each score with its 95% interval, which the report gives.")
    if "value" in recordings:
        say('The scores "of the median" are those of always guessing the training median.')
    elif healthy := stored_healthy_class(recordings, parameters.classes.normal):
        say(f'The healthy class is "{healthy}".')
    else:
        say("It cannot be told which class is healthy. Name it with classes.normal.")
    if recordings.synthetic.any():
        say("SYNTHETIC DATA: these scores say nothing about real patients.")
