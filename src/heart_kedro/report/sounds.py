"""Recordings for the eye and the ear."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from heart_kedro.audio.decoding import resample
from heart_kedro.audio.playback import playable
from heart_kedro.audio.spectra import decibels, power_spectrogram
from heart_kedro.explanation import Explanation, Spectrogram
from heart_kedro.ready.murmur.remarks import Stretches
from heart_kedro.report.beat import FINDING_COLOUR, MURMUR_COLOUR
from heart_kedro.report.drawing import BLUE, GREY, ORANGE, new_figure, style
from heart_kedro.segmentation import S1, S2, Segmentation, Span

__all__ = ["draw_explanation", "draw_phase_weights", "draw_sound", "draw_waveform", "playable"]

SUPPORT, OPPOSE = "#009e73", "#d1348a"
_ROWS = "The image's rows"


@style()
def draw_sound(
    samples: np.ndarray,
    rate: int,
    cycles: Segmentation | None = None,
    *,
    width: float = 5.6,
    premature: tuple[float, ...] = (),
) -> Figure:
    """The waveform with S1 and S2 shaded, above its spectrogram."""
    figure, seconds = new_figure(width, 2.7), len(samples) / rate
    wave, picture = figure.subplots(2, sharex=True)
    draw_waveform(wave, samples, rate, cycles, premature=premature)
    slow = resample(samples - samples.mean(), rate, 2_000)
    # Differencing lifts 6 dB an octave; without it, rumble outshines any murmur.
    level = decibels(power_spectrogram(np.diff(slow), n_fft=256, hop=16, window=96).T, span_db=55)
    picture.imshow(
        level, origin="lower", aspect="auto", extent=(0, seconds, 0, 1_000), cmap="magma"
    )
    picture.set(ylim=(0, 700), xlabel="Seconds", ylabel="Hz")
    return figure


def draw_waveform(
    axes: Axes,
    samples: np.ndarray,
    rate: int,
    cycles: Segmentation | None,
    *,
    premature: tuple[float, ...] = (),
    murmur: Stretches = (),
    left_out: Stretches = (),
) -> None:
    slow = resample(samples - samples.mean(), rate, 2_000)
    axes.plot(np.arange(len(slow)) / 2_000, slow, "-", color="#30363b", linewidth=0.5)
    axes.set(yticks=[], xlim=(0, len(samples) / rate))
    # One knock on the stethoscope must not flatten the beats.
    if 0 < (reach := 2.5 * np.quantile(np.abs(slow), 0.99)) < np.abs(slow).max():
        axes.set_ylim(-reach, reach)
    if cycles is None:
        return
    keys: list[Artist] = []
    place, marks = axes.get_xaxis_transform(), cycles.intervals
    for name, stretches, colour, heights, alpha in (
        ("S1", marks[marks[:, 2] == S1, :2], BLUE, (0, 1), 0.25),
        ("S2", marks[marks[:, 2] == S2, :2], ORANGE, (0, 1), 0.25),
        ("Murmur", murmur, MURMUR_COLOUR, (0, 0.06), 1),
        ("Left out", left_out, GREY, (0, 1), 0.45),
    ):
        if spans := [(start, end - start) for start, end in stretches]:
            axes.broken_barh(
                spans, heights, transform=place, color=colour, alpha=alpha, linewidth=0
            )
            keys.append(Patch(color=colour, alpha=max(alpha, 0.4), label=name))
    if premature:
        tops = [0.93] * len(premature)
        keys += axes.plot(
            premature, tops, "v", label="Premature", color=FINDING_COLOUR, transform=place
        )
    if keys:
        axes.legend(
            handles=keys,
            ncols=len(keys),
            frameon=False,
            fontsize=8,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            borderaxespad=0,
        )


@style()
def draw_explanation(explanation: Explanation, strongest: list[int]) -> Figure:
    """The ``strongest`` regions outlined on the spectrogram, numbered in that order."""
    figure = new_figure(10, 3.4)
    axes, (level_db, hertz, seconds) = figure.subplots(), explanation.spectrogram
    axes.imshow(
        level_db,
        origin="lower",
        aspect="auto",
        extent=(0, seconds[-1], 0, hertz[-1]),
        cmap="gray_r",
    )
    for rank, region in enumerate(strongest, start=1):
        inside = explanation.regions == region
        colour = SUPPORT if explanation.weights[region] > 0 else OPPOSE
        axes.contourf(seconds, hertz, inside, [0.5, 1.5], colors=colour, alpha=0.25)
        axes.contour(seconds, hertz, inside, [0.5], colors=colour, linewidths=1.2)
        bins, frames = np.nonzero(inside)
        box = {"boxstyle": "circle", "color": colour}
        axes.text(
            seconds[frames].mean(),
            hertz[bins].mean(),
            str(rank),
            color="white",
            ha="center",
            va="center",
            bbox=box,
        )
    keys = [Patch(color=SUPPORT, label="Supports"), Patch(color=OPPOSE, label="Opposes")]
    axes.legend(handles=keys, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    axes.set(xlabel="Seconds", ylabel="Hz")
    return figure


@style()
def draw_image_explanation(explanation: Explanation, strongest: list[int], span: Span) -> Figure:
    """The same on a model's own image, which shows ``span`` of the recording."""
    image, heights, widths = explanation.spectrogram
    timed = Spectrogram(image, heights, widths * (span.end - span.start))
    figure = draw_explanation(replace(explanation, spectrogram=timed), strongest)
    figure.axes[0].set(xlabel=f"Seconds after {span.start:.1f} s", ylabel=_ROWS, yticks=[])
    return figure


@style()
def draw_mean_weights(weights: np.ndarray) -> Figure:
    """Of each pixel of an image, lowest row first; and beside it, each row's mean."""
    figure = new_figure(5.6, 2.8)
    picture, rows = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
    reach, colours = max(np.abs(weights).max(), 1e-6), _weight_colours()
    picture.imshow(weights, origin="lower", aspect="auto", cmap=colours, vmin=-reach, vmax=reach)
    picture.set(xticks=[], yticks=[], xlabel="Time in the segment", ylabel=_ROWS)
    rows.plot(weights.mean(axis=1), np.arange(len(weights)), "-", color=BLUE)
    rows.axvline(0, color="grey", linewidth=0.5)
    rows.set(xlabel="Mean weight")
    rows.locator_params(axis="x", nbins=2)
    return figure


def _weight_colours() -> LinearSegmentedColormap:
    return LinearSegmentedColormap.from_list("weight", [OPPOSE, "white", SUPPORT])


@style()
def draw_phase_weights(weights: pd.DataFrame) -> Figure:
    """``weights`` has a row for each band, from the lowest, and a column for each phase."""
    figure = new_figure(5.6, 2.4)
    axes, reach = figure.subplots(), 1.4 * max(weights.abs().max(axis=None), 0.05)
    colours = _weight_colours()
    axes.imshow(weights, origin="lower", aspect="auto", cmap=colours, vmin=-reach, vmax=reach)
    for (row, column), weight in np.ndenumerate(weights):
        axes.text(column, row, f"{weight:+.2f}", ha="center", va="center")
    axes.set_xticks(range(weights.shape[1]), weights.columns)
    axes.set_yticks(range(len(weights)), weights.index)
    axes.set(ylabel="Hz")
    return figure
