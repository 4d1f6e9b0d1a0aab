"""Commands that try a model on a lab's labelled recordings: evaluate and calibrate."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from heart_kedro.cli.common import (
    PATH,
    Command,
    corpus_options,
    overwrite_option,
    print_data,
    sheet_options,
)
from heart_kedro.cli.model import model_options, open_predictor
from heart_kedro.errors import ParameterError
from heart_kedro.text.terminal import say

if TYPE_CHECKING:
    from heart_kedro.prediction import Predictor
    from heart_kedro.storage.outputs import Recogniser
    from heart_kedro.validation import LabelledAnswers


def _labelled_options(command: Callable[..., None]) -> Callable[..., None]:
    target = click.option("--target", help="Which of the corpus's labels to compare with.")
    mapping = click.option(
        "--map",
        "pairs",
        multiple=True,
        metavar="LABEL=CLASS",
        help="Count one of your labels as a class of the model, or as drop. Repeatable.",
    )
    return click.argument("path", type=PATH)(
        model_options(sheet_options(target(mapping(overwrite_option(command)))))
    )


def _open(options: dict[str, Any]) -> "Predictor":
    """Takes the model's options out of ``options``."""
    names = ("pipeline", "data_dir", "model", "channel", "sample_rate")
    return open_predictor(**{name: options.pop(name) for name in names})


def _answer(
    predictor: "Predictor",
    path: Path,
    outputs: "dict[Path, Recogniser]",
    target: str | None,
    pairs: tuple[str, ...],
    overwrite: bool = False,
    **sheet: Any,
) -> "LabelledAnswers":
    from heart_kedro.storage.outputs import check_outputs
    from heart_kedro.validation import answer_corpus

    for pair in pairs:
        if not all(pair.rpartition("=")):
            raise ParameterError(f'--map takes LABEL=CLASS, as in normal=Absent, got "{pair}".')
    mapping = dict(pair.rpartition("=")[::2] for pair in pairs)
    options = corpus_options(path, **sheet)
    check_outputs(outputs, inputs=[predictor.bundle.source, *options.inputs], overwrite=overwrite)
    labelled = answer_corpus(predictor, options, target=target, mapping=mapping)
    for line in [*labelled.notes, *(f"Warning: {each}" for each in labelled.warnings)]:
        say(line)
    return labelled


@click.command(cls=Command)
@_labelled_options
@click.option("--out", type=PATH, help="A folder for the report, the scores and every answer.")
def evaluate(path: Path, out: Path | None, **options: Any) -> None:
    """Score a model on a labelled folder, with no training, and print a table."""
    if out:  # So that the light install says at once what the report needs.
        from heart_kedro.report.evaluation import evaluation_files, write_evaluation
    predictor = _open(options)
    labelled = _answer(predictor, path, evaluation_files(out) if out else {}, **options)
    print_data(labelled.scores)
    (_tell_errors if predictor.bundle.bins else _tell_rates)(labelled)
    if out:
        say(f"Report: {write_evaluation(labelled, predictor, path.resolve().name, out)}")
    else:
        say("Add --out DIR for a report with curves, subgroups and the worst mistakes.")


def _tell_errors(labelled: "LabelledAnswers") -> None:
    for level, rows in labelled.scores.groupby("level", sort=False):
        scores = rows.set_index("metric").value
        say(
            f"Per {level}, the mean absolute error is {scores['mae']:.3g}. Guessing the training "
            f"median gives {scores['median_mae']:.3g}, and stands in for {scores['refused']:.0f} "
            "refusals."
        )


def _tell_rates(labelled: "LabelledAnswers") -> None:
    from heart_kedro.corpora.label_mapping import undecided

    counts = labelled.scores.query("level == 'recording'").set_index("metric").value
    rates = labelled.scores.query("metric in ('sensitivity', 'specificity')").dropna(subset="value")
    for level, rows in rates.groupby("level", sort=False):
        both = " and the ".join(f"{row.metric} is {row.value:.2f}" for row in rows.itertuples())
        say(f"Per {level}, the {both}.")
    labels = list(labelled.answers.label.unique())
    for label in (neither := undecided(labels)):
        say(f"Those labelled {label} count as neither ill nor healthy. recall_{label} scores them.")
    if (classes := len(labels) - len(neither)) > 2:
        say(f"These are means over {classes} classes. The rows recall_<class> give each class.")
    say(
        f"Of {counts['total']:.0f} recordings, {counts['refused']:.0f} were refused and "
        f"{counts['unknown']:.0f} answered Unknown. Those count as wrong, unless labelled Unknown."
    )


@click.command(cls=Command)
@_labelled_options
@click.option("--sensitivity", type=float, help="The share of the ill to find, such as 0.9.")
@click.option("--specificity", type=float, help="Or the share of the healthy to clear.")
@click.option("--out", type=PATH, required=True, help="The new bundle, such as clinic.zip.")
def calibrate(
    path: Path, sensitivity: float | None, specificity: float | None, out: Path, **options: Any
) -> None:
    """Fit a model's probabilities and threshold to your device, and write a new bundle."""
    from heart_kedro.storage.store import write_whole
    from heart_kedro.validation import (
        calibrate_bundle,
        choose_aim,
        is_calibrated_bundle,
        require_healthy_class,
    )

    aim = choose_aim(sensitivity, specificity)
    predictor = _open(options)
    require_healthy_class(predictor.bundle)
    labelled = _answer(predictor, path, {out: is_calibrated_bundle}, **options)
    bundle, scores, warnings = calibrate_bundle(labelled, aim, corpus=path.resolve().name)
    write_whole(str(out), bundle.to_bytes())
    print_data(scores)
    for warning in warnings:
        say(f"Warning: {warning}")
    shown = scores[scores.metric.isin(["sensitivity", "specificity"])]
    for (level, metric), rows in shown.groupby(["level", "metric"], sort=False):
        before, after = rows.value
        say(f"The {metric} per {level} goes from {before:.2f} to {after:.2f}, cross-validated.")
    say(
        f"Wrote {out}. "
        + ("Read the warnings before you use it." if warnings else "Give it to --model.")
    )
