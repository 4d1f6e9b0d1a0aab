"""The model card: what a model learned from, how it scored, and its limits."""

import pandas as pd

from heart_kedro.evaluation.metrics import has_heard
from heart_kedro.evaluation.recalibration import Aim
from heart_kedro.parameters import Parameters
from heart_kedro.text import NOTICE, code_span

_OF_THE_TARGET = ("healthy_class", "number")
_TOO_HIGH = "These are too high, because the model has heard its test recordings."


def write_card(
    recordings: pd.DataFrame, audit: pd.DataFrame, scores: pd.DataFrame, parameters: Parameters
) -> str:
    """Markdown. ``scores`` are the final configuration's metrics on unseen patients."""
    usable, first = recordings[recordings.status == "ok"], recordings.iloc[0]
    counts = usable.groupby("label").agg(
        recordings=("label", "size"), patients=("patient_id", "nunique")
    )
    shortcuts = audit.message[
        audit.kind.str.startswith(("shortcut", "no_patient")) & (audit.severity == "warning")
    ]
    lines = [
        f"# {parameters.experiment}: {parameters.final_model}, balanced by "
        f"{parameters.final_balancing}",
        "",
        NOTICE,
        "",
        "## Data",
        "",
        "SYNTHETIC recordings. This model has heard no real heart."
        if first.synthetic
        else f"{first.credit or 'Your own corpus'}.",
        "",
        *(
            f"- {code_span(label)}: {n} recordings of {people} patients"
            for label, n, people in counts.itertuples()
        ),
        "",
        *(f"- {code_span(each)}" for each in audit.message[audit.kind.isin(_OF_THE_TARGET)]),
        f"- The recordings last from {usable.seconds.min():.1f} to {usable.seconds.max():.1f} s.",
        *(f"- It reads the covariate {code_span(name)}." for name in parameters.covariates),
        "",
        "## Scores on unseen patients",
        "",
        *(
            f"- {code_span(row.target)}, per {row.level}: {row.metric} {row.value:.2f} (95% "
            f"interval {row.low:.2f} to {row.high:.2f})"
            for row in scores.itertuples()
        ),
        *([_TOO_HIGH] if has_heard(scores).any() else []),
        "Cross-validated with the same settings. This model was then fitted on all the data, "
        "except any that it kept aside to choose its best epoch."
        if len(scores)
        else "Not measured: this run did not include the patient protocol.",
        "",
        "## Limits",
        "",
        "- The scores hold for patients, devices and rooms like those of the corpus. "
        "Expect less elsewhere.",
        "- Its value is the mean of each range's training patients, weighted by its probability."
        if "value" in recordings
        else "- It always answers with one of its classes, even for a disease that it has never "
        "heard.",
        "- Probabilities are calibrated to the corpus's class shares."
        if parameters.final_model.startswith("screening")
        else "- Probabilities are not calibrated.",
        "- Any pretrained network in the bundle keeps its publisher's licence.",
        "- The bundle can hold features of the training recordings. Share it as you "
        "would the corpus.",
        *(f"- {code_span(message)}" for message in shortcuts),
    ]
    return "\n".join(lines) + "\n"


def calibration_section(
    recordings: pd.DataFrame,
    scores: pd.DataFrame,
    aim: Aim | None,
    corpus: str,
    warnings: list[str],
) -> str:
    """What ``heart-kedro calibrate`` adds to a card. ``scores`` are those before and after."""
    counts = recordings.groupby("label").patient_id.agg(["size", "nunique"])
    kept = scores[scores.metric.isin(["sensitivity", "specificity", "macro_auroc", "brier"])]
    values = kept.pivot(index=["level", "metric"], columns="stage", values="value")
    purpose = f"a {aim.rate} of {aim.value:g}" if aim else "sensitivity and specificity alike"
    lines = [
        "",
        f"## Calibrated on {code_span(corpus)}",
        "",
        f"Its probabilities and threshold were fitted again on these "
        f"{'SYNTHETIC ' if recordings.synthetic.any() else ''}recordings, for {purpose}. They suit "
        "that device and that share of ill patients. All that stands above is "
        f"from before this. {recordings.credit.iloc[0]}".strip(),
        "",
        *(
            f"- {code_span(label)}: {n} recordings of {people} patients"
            for label, n, people in counts.itertuples()
        ),
        *(f"- {code_span(each)}" for each in warnings),
        "",
        "| Per | Metric | Before | After, cross-validated by patient |",
        "|---|---|---|---|",
        *(
            f"| {' | '.join(row.Index)} | {row.before:.2f} | {row.after:.2f} |"
            for row in values.itertuples()
        ),
    ]
    return "\n".join(lines) + "\n"
