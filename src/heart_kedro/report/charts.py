"""Charts of predictions and of silhouette selection."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.metrics import auc, confusion_matrix, roc_curve

from heart_kedro.corpora.healthy_class import healthy_class
from heart_kedro.evaluation.metrics import class_probabilities
from heart_kedro.evaluation.number_metrics import number_scores
from heart_kedro.report.drawing import BLUE, GREY, ORANGE, new_figure, short, style

_SIDES = (("Training", "", BLUE, "-"), ("Validation", "val_", ORANGE, "--"))


@style()
def draw_confusion(rows: pd.DataFrame) -> Figure:
    classes = class_probabilities(rows)[0]
    said = rows.predicted.replace("", "refused")
    answers = [*classes, *sorted(set(said) - set(classes))]
    counts = confusion_matrix(rows.label, said, labels=answers)[: len(classes)]
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    figure = new_figure(4.6, 4)
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.55 else "#222"
        axes.text(column, row, str(count or ""), ha="center", va="center", color=colour, size=8)
    axes.set_xticks(range(len(answers)), short(answers), rotation=40, ha="right")
    axes.set_yticks(range(len(classes)), short(classes))
    axes.set(xlabel="Predicted", ylabel="True")
    return figure


@style()
def draw_roc(rows: pd.DataFrame) -> Figure:
    rows = rows[rows.predicted != ""]
    classes, probabilities = class_probabilities(rows)
    figure = new_figure(4.6, 4)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    lines, names = [], []
    # Of two classes, the healthy one's curve only mirrors the other's.
    mirror = healthy_class(classes) if len(classes) == 2 else None
    for name, shown, scores in zip(classes, short(classes), probabilities.T, strict=True):
        if name != mirror and 0 < (rows.label == name).sum() < len(rows):
            false, true, _ = roc_curve(rows.label == name, scores)
            lines += axes.plot(false, true, linewidth=1.3)
            names.append(f"{shown}: {auc(false, true):.2f}")
    axes.legend(lines, names, loc="lower right", title="AUROC")
    axes.set(xlabel="1 - specificity", ylabel="Sensitivity")
    return figure


@style()
def draw_calibration(rows: pd.DataFrame) -> Figure:
    """Every class's probability, in ten bins, against how often that class was the truth."""
    rows = rows[rows.predicted != ""]
    classes, probabilities = class_probabilities(rows)
    truth = rows.label.to_numpy()[:, None] == np.array(classes)
    pairs = pd.DataFrame({"said": probabilities.ravel(), "was": truth.ravel()})
    bins = pairs.groupby(np.minimum(pairs.said * 10, 9).astype(int))
    means, figure = bins.mean(), new_figure(4.6, 3.6)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    axes.plot(means.said, means.was, "-", color=BLUE, linewidth=1)
    axes.scatter(means.said, means.was, s=10 + 150 * np.sqrt(bins.size() / len(pairs)), color=BLUE)
    axes.set(xlabel="Probability given", ylabel="Share that were true")
    return figure


@style()
def draw_scatter(rows: pd.DataFrame) -> Figure:
    """A number's answers against the truth."""
    figure, (name,) = new_figure(4.6, 4), short(rows.target[:1])
    axes = figure.subplots()
    both = pd.concat([rows.label, rows.predicted])
    axes.plot(*[[both.min(), both.max()]] * 2, ":", color=GREY)
    _scatter(axes, rows.label, rows.predicted)
    axes.set(xlabel=f"True {name}", ylabel=f"Predicted {name}")
    return figure


@style()
def draw_bland_altman(rows: pd.DataFrame) -> Figure:
    """Each error against the mean of the answer and the truth, with the limits of agreement."""
    figure, (name,) = new_figure(4.6, 4), short(rows.target[:1])
    axes, scores = figure.subplots(), number_scores(rows, np.ones((1, len(rows))))
    _scatter(axes, (rows.label + rows.predicted) / 2, rows.predicted - rows.label)
    for metric, title, dashes in (
        ("agreement_high", "+1.96 SD", "--"),
        ("bias", "Bias", "-"),
        ("agreement_low", "-1.96 SD", "--"),
    ):
        (height,), place = scores[metric], axes.get_yaxis_transform()
        axes.axhline(height, linestyle=dashes, color=ORANGE, linewidth=1)
        axes.text(1, height, f"{title}: {height:.3g}", ha="right", va="bottom", transform=place)
    axes.margins(y=0.12)
    axes.set(xlabel=f"Mean of true and predicted {name}", ylabel="Predicted less true")
    return figure


@style()
def draw_selection_tree(trace: pd.DataFrame) -> Figure:
    """A branch for each class: the kept cluster runs on, the dropped one hangs below."""
    classes = trace.groupby("label")
    figure = new_figure(min(2.8 + 1.25 * trace["round"].max(), 12), 0.3 + 0.85 * len(classes))
    axes = figure.subplots()

    def box(x: float, y: float, text: str, colour: str) -> None:
        frame = {"boxstyle": "round", "facecolor": "white", "edgecolor": colour}
        axes.text(x, y, text, ha="center", va="center", size=8, color=colour, bbox=frame)

    for y, (_, rounds) in enumerate(classes):
        axes.plot([0, len(rounds)], [y, y], "-", color=BLUE)
        box(0, y, str(rounds.kept.iloc[0] + rounds.dropped.iloc[0]), "#222")
        for x, step in enumerate(rounds.itertuples(), start=1):
            axes.plot([x - 1, x - 0.6, x], [y, y + 0.4, y + 0.4], "-", color=GREY, linewidth=0.8)
            box(
                x,
                y,
                f"{step.kept}{f'+{step.topped_up}' if step.topped_up else ''} "
                f"({step.kept_score:.2f})",
                BLUE,
            )
            box(x, y + 0.4, f"{step.dropped} ({step.dropped_score:.2f})", "#667")
    axes.set_yticks(range(len(classes)), short(map(str, classes.groups)))
    axes.set(xticks=[], xlim=(-0.4, trace["round"].max() + 0.6), ylim=(len(classes) - 0.3, -0.3))
    axes.spines[:].set_visible(False)
    return figure


@style()
def draw_silhouettes(trace: pd.DataFrame) -> Figure:
    """Each class's last split: its two clusters' silhouette values, sorted."""
    last = trace.groupby("label").tail(1)
    columns = min(len(last), 3)
    rows = -(-len(last) // columns)
    figure = new_figure(0.6 + 2.3 * columns, 0.3 + 1.5 * rows)
    for index, step in enumerate(last.itertuples(), start=1):
        axes = figure.add_subplot(rows, columns, index)
        clusters = (
            (0, step.dropped, step.dropped_profile, GREY),
            (step.dropped, step.kept, step.kept_profile, BLUE),
        )
        for first, size, profile, colour in clusters:
            axes.fill_betweenx(
                np.linspace(first, first + size, len(profile)), profile, color=colour, linewidth=0
            )
        axes.set(title=short([step.label])[0], yticks=[], xlim=(-0.3, 1))
    figure.supxlabel("Silhouette value", size=9)
    return figure


@style()
def draw_learning_curve(curve: pd.DataFrame) -> Figure:
    """``curve`` has the columns model, patients, metric, value, low and high."""
    figure = new_figure(4.6, 5.6)
    panels = curve.groupby("metric", sort=False)
    for axes, (metric, rows) in zip(figure.subplots(len(panels)), panels, strict=True):
        for colour, (model, points) in zip(
            (BLUE, GREY), rows.groupby("model", sort=False), strict=False
        ):
            axes.plot(points.patients, points.value, marker="o", color=colour, label=model)
            axes.fill_between(
                points.patients, points.low, points.high, color=colour, alpha=0.15, linewidth=0
            )
        axes.set(xscale="log", xlabel="Training patients", ylabel=metric)
        axes.set_xticks(rows.patients.unique(), map(str, rows.patients.unique()))
        axes.minorticks_off()
    axes.legend(loc="lower right")
    return figure


@style()
def draw_training(folds: list[dict[str, list[float]]]) -> Figure:
    """Each fold's loss and accuracy by epoch, on the training side and any validation side."""
    names = [name for name in ("loss", "accuracy") if any(name in each for each in folds[0])]
    figure, keys = new_figure(4.6, 4), {}
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(panels, names, strict=True):
        for title, prefix, colour, dashes in _SIDES:
            for values in filter(None, (each.get(prefix + name) for each in folds)):
                (keys[title],) = axes.plot(
                    np.arange(len(values)) + 1, values, f".{dashes}", color=colour, lw=0.8, ms=2
                )
        axes.set(ylabel=name.capitalize())
    panels[0].legend(keys.values(), keys, title="A line for each fold")
    panels[-1].set(xlabel="Epoch")
    panels[-1].locator_params(axis="x", integer=True)
    return figure


def _scatter(axes: Axes, x: pd.Series, y: pd.Series) -> None:
    axes.scatter(x, y, s=9, color=BLUE, alpha=0.55, linewidths=0)
