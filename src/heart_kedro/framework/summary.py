"""The few lines that end a run."""

from kedro.io import CatalogProtocol
from kedro.pipeline import Pipeline

from heart_kedro.framework.lineage import datasets
from heart_kedro.parameters import Parameters
from heart_kedro.report.tables import headline
from heart_kedro.text import NOTICE
from heart_kedro.text.terminal import print_table, say

_ANNOUNCED = {"model": "Model", "segmenter": "Weights", "report": "Report"}


def print_summary(pipeline: Pipeline, catalog: CatalogProtocol, parameters: Parameters) -> None:
    outputs = datasets(catalog, [name for node in pipeline.nodes for name in node.outputs])
    written = {name.partition(".")[2]: each for name, each in outputs.items()}
    if "metrics" in written:
        recordings = catalog.load(f"{parameters.experiment}.recordings")
        print_table(headline(written["metrics"].load(), recordings, intervals=False))
        if "published" in parameters.evaluation.protocols:
            say("patient: unseen patients. published: the paper's way, which is optimistic.")
        if recordings.synthetic.any():
            say("SYNTHETIC DATA: these scores say nothing about real patients.")
    if "segmenter_scores" in written:
        print_table(
            written["segmenter_scores"]
            .load()
            .query("source == 'all'")
            .drop(columns="source")
            .round(3)
        )
    announced = {title: written[name] for name, title in _ANNOUNCED.items() if name in written}
    say(NOTICE)
    for title, dataset in (announced or written).items():
        print(f"{title}: {dataset.url}")
