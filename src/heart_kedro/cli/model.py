"""Commands that use a trained model: predict, explain and export."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from heart_kedro.cli.common import (
    PATH,
    Command,
    by_option,
    channel_option,
    corpus_options,
    data_dir_option,
    overwrite_option,
    print_data,
    sample_rate_option,
    say_who_stands_alone,
    sheet_options,
    trust_option,
    trusted_code,
)
from heart_kedro.errors import StorageError
from heart_kedro.text import NOTICE
from heart_kedro.text.terminal import say

if TYPE_CHECKING:
    from heart_kedro.prediction import Predictor


def model_options(command: Callable[..., None]) -> Callable[..., None]:
    pipeline = click.option(
        "--pipeline", help="Use this experiment's latest model. [default: the last one trained]"
    )
    model = click.option("--model", help="Use this bundle instead, or murmur: the ready model.")
    reading = channel_option(sample_rate_option(command))
    return pipeline(data_dir_option(model(trust_option(reading))))


def open_predictor(
    pipeline: str | None,
    data_dir: str,
    model: str | None,
    prevalence: float | None = None,
    channel: int | None = None,
    sample_rate: int | None = None,
) -> "Predictor":
    from heart_kedro.bundles import names_shipped_model, read_bundle
    from heart_kedro.parameters import ComputeParameters
    from heart_kedro.prediction import Predictor
    from heart_kedro.storage.project import in_project
    from heart_kedro.storage.versions import latest

    try:
        url = model or latest(in_project(data_dir), "06_models", pipeline, "model.zip")
    except StorageError as error:
        raise StorageError(f"{error} For the ready model, add --model murmur.") from error
    bundle = read_bundle(url).trusting(*trusted_code())
    name = f"{url} (the ready model)" if names_shipped_model(url) else url
    say(f"Model: {name}\n{NOTICE}\n{bundle.wording.caveat}")
    if bundle.manifest["synthetic"]:
        say("This model was trained on SYNTHETIC data. Its answers mean nothing for real patients.")
    return Predictor(
        bundle, ComputeParameters(), prevalence=prevalence, channel=channel, sample_rate=sample_rate
    )


@click.command(cls=Command)
@click.argument("paths", nargs=-1, required=True, type=PATH)
@model_options
@sheet_options
@by_option
@click.option("--target", help="Another label that the model learned, such as one valve.")
@click.option(
    "--prevalence",
    type=float,
    help="For murmur: the share of your patients with a murmur, such as 0.05. It adjusts the "
    "probabilities, not the labels. [default: CirCor's, about 0.2]",
)
def predict(
    paths: tuple[Path, ...],
    pipeline: str | None,
    data_dir: str,
    model: str | None,
    channel: int | None,
    sample_rate: int | None,
    by: str,
    target: str | None,
    prevalence: float | None,
    **sheet: Any,
) -> None:
    """Classify files or folders, and print a table."""
    from heart_kedro.corpora.inputs import list_inputs

    predictor = open_predictor(pipeline, data_dir, model, prevalence, channel, sample_rate)
    inputs = list_inputs(paths, corpus_options(None, **sheet), predictor.bundle.covariates)
    say_who_stands_alone(inputs, by)
    table = predictor.table(inputs, by=by, target=target)
    print_data(table)
    if refused := (table.status != "ok").sum():
        say(f"{refused} of {len(table)} have no answer. The reason column says why.")


@click.command(cls=Command)
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@model_options
@sheet_options
@click.option("--out", type=PATH, help="The page to write. [default: <stem>.explanation.html]")
@overwrite_option
@click.option("--site", help="aortic, pulmonic, tricuspid or mitral. [default: from the file name]")
@click.option(
    "--trials",
    type=click.IntRange(80),
    default=400,
    show_default=True,
    help="Maskings of regions to try. Half as many more mask the beat's phases.",
)
@click.option(
    "--per-class",
    type=click.IntRange(1),
    default=10,
    show_default=True,
    help="For a folder: the recordings to explain of each class.",
)
def explain(
    file: Path,
    pipeline: str | None,
    data_dir: str,
    model: str | None,
    channel: int | None,
    sample_rate: int | None,
    out: Path | None,
    site: str | None,
    trials: int,
    per_class: int = 10,
    overwrite: bool = False,
    **sheet: Any,
) -> None:
    """Write a page that explains one prediction, or those of each class in a folder."""
    from heart_kedro.corpora.inputs import as_recordings, list_inputs
    from heart_kedro.corpora.listing import standard_site
    from heart_kedro.report.class_summary import write_class_summary
    from heart_kedro.report.explanation import explanation_page, is_explanation
    from heart_kedro.storage.outputs import check_outputs
    from heart_kedro.storage.store import write_whole

    predictor = open_predictor(pipeline, data_dir, model, channel=channel, sample_rate=sample_rate)
    out = out or Path(f"{file.absolute().stem}.explanation.html")
    options = corpus_options(file, **sheet)
    check_outputs(
        {out: is_explanation},
        inputs=[predictor.bundle.source, *options.inputs],
        overwrite=overwrite,
    )
    inputs = list_inputs([file], options, predictor.bundle.covariates)
    inputs = inputs.assign(site=standard_site(site)) if site else inputs
    if file.is_dir():
        name = file.absolute().name
        page = write_class_summary(predictor, inputs, name=name, per_class=per_class, trials=trials)
    else:
        say(f"Classifying {trials + trials // 2} masked copies of the recording.")
        page = explanation_page(predictor, as_recordings(inputs)[0], trials=trials)
    write_whole(str(out), page)
    click.echo(out)


@click.command(cls=Command)
@model_options
@click.option(
    "--out",
    type=PATH,
    default="model.tflite",
    show_default=True,
    help="Its specification goes beside it, as .json.",
)
@click.option(
    "--input",
    "takes",
    type=click.Choice(["feature", "sound"]),
    default="feature",
    show_default=True,
    help="sound: one graph from samples to probabilities, for murmur and compact_cnn.",
)
@overwrite_option
@click.option("--quantise", "--quantize", is_flag=True, help="Store the weights as 8-bit integers.")
@click.option(
    "--on",
    type=PATH,
    help="A labelled folder to measure accuracy on. [default: the training corpus]",
)
@sheet_options
def export(
    pipeline: str | None,
    data_dir: str,
    model: str | None,
    channel: int | None,
    sample_rate: int | None,
    out: Path,
    quantise: bool,
    on: Path | None,
    takes: Literal["feature", "sound"] = "feature",
    overwrite: bool = False,
    **sheet: Any,
) -> None:
    """Write a model as a LiteRT file, for a phone or a small device."""
    from heart_kedro.corpora.classes import assign_classes
    from heart_kedro.corpora.corpus import read_corpus
    from heart_kedro.corpora.numbers import read_values
    from heart_kedro.export import export_files, export_network, specification_json
    from heart_kedro.runtime.workers import one_thread
    from heart_kedro.storage.outputs import check_outputs
    from heart_kedro.storage.project import in_project
    from heart_kedro.storage.store import write_whole

    predictor = open_predictor(pipeline, data_dir, model, channel=channel, sample_rate=sample_rate)
    recordings, options = None, corpus_options(on, sample_rate=sample_rate, **sheet)
    check_outputs(
        export_files(out), inputs=[predictor.bundle.source, *options.inputs], overwrite=overwrite
    )
    if on:
        corpus = read_corpus(
            options,
            target=predictor.bundle.corpus_target,
        )
        if bins := predictor.bundle.bins:
            recordings = read_values(corpus.recordings)
            recordings["label"] = bins.ranges_of(recordings.value)
        else:
            recordings = assign_classes(corpus.recordings, predictor.parameters.classes)
        recordings = recordings[recordings.status == "ok"]
    with one_thread():
        content, specification = export_network(
            predictor, recordings, quantise=quantise, data_dir=in_project(data_dir), takes=takes
        )
    if accuracy := specification["accuracy"]:
        accuracy["measured_on"] = (
            on.name if on else "training recordings, so these figures are optimistic"
        )
    write_whole(str(out), content)
    write_whole(str(out.with_suffix(".json")), specification_json(specification))
    say(f"{len(content) / 1e3:,.0f} kB. {_describe_accuracy(accuracy)}")
    if specification["model"] in ("screening", "screening_scratch"):
        say(
            "Only the ensemble's networks are exported, without its other members and thresholds. "
            f"Their balanced accuracy is {accuracy['balanced']['litert']:.3f}, against "
            f"{accuracy['balanced']['bundle']:.3f} for the whole model."
        )
    click.echo(f"{out}\n{out.with_suffix('.json')}")


def _describe_accuracy(accuracy: dict[str, Any] | None) -> str:
    if not accuracy:
        return "Its accuracy was not measured. For that, give a labelled folder with --on."
    return (
        f"Conversion takes accuracy from {accuracy['network']:.3f} to {accuracy['litert']:.3f} on "
        f"{accuracy['recordings']} recordings ({accuracy['measured_on']}). From their raw audio, a "
        f"device gives the answer of predict for {accuracy['same_answer']:.0%}."
    )
