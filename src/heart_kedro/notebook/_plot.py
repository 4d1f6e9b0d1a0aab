"""One recording and its findings, on Matplotlib's axes."""

from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

from heart_kedro.bundles import Bundle, read_bundle
from heart_kedro.corpora.inputs import Given, gather_recordings
from heart_kedro.errors import AudioError, ParameterError
from heart_kedro.parameters import CorpusParameters
from heart_kedro.prediction import Answer, Predictor
from heart_kedro.report.findings import finding_lines, label_findings
from heart_kedro.runtime.workers import one_thread

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LETTERS_AN_INCH = 13


def plot(
    recording: Given, *, ax: "Axes | None" = None, model: Bundle | str | Path = "murmur"
) -> "Axes":
    """Draw a recording with its S1 and S2, and write its findings above it.

    Premature beats, a murmur and any stretch that was left out are marked too. The marks are
    model-labelled.

    Parameters
    ----------
    recording : str, Path, Recording or one row of a DataFrame
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    model : Bundle, str or Path, default="murmur"
        Whose answer to show.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    AudioError
        If the recording cannot be read. One that the model refuses is drawn, with the reason.
    ParameterError
        If several recordings are given.

    Examples
    --------
    >>> import numpy as np
    >>> import heart_kedro as hk
    >>> from heart_kedro.simulation.demo_hearts import Heart, synthesise
    >>> samples, _ = synthesise(Heart(beats_per_minute=72), seconds=9, rng=np.random.default_rng(0))
    >>> "Rhythm: regular" in hk.plot(hk.Recording(samples, 4000)).get_title("left")
    True
    """
    from heart_kedro.report.sounds import draw_waveform

    bundle = model if isinstance(model, Bundle) else read_bundle(str(model))
    found, *others = gather_recordings(recording, CorpusParameters(), bundle.covariates)
    if others:
        raise ParameterError(f"plot draws one recording, got {len(others) + 1}. Choose one.")
    with one_thread():
        answer = Predictor(bundle).answer(found)
    if not (examination := answer.examination):
        raise AudioError(answer.status, f"{found.id}: {answer.reason}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(10, 2.9), layout="constrained")[1]
    if answer.label and (assessment := answer.assessment):
        draw_waveform(
            ax,
            examination.samples,
            examination.rate,
            examination.marks,
            premature=examination.rhythm.premature,
            murmur=assessment.sounding if answer.findings.get("timing") else (),
            left_out=assessment.left_out,
        )
    else:
        draw_waveform(ax, examination.sound.samples, examination.rate, None)
    # The legend takes the line between the title and the axes.
    title = f"{found.id}\n{fill(_findings(answer, bundle), _letters_across(ax))}"
    ax.set_title(title, loc="left", size=10, pad=22, parse_math=False)
    ax.set_xlabel("Seconds")
    return ax


def _letters_across(ax: "Axes") -> int:
    return max(round(_LETTERS_AN_INCH * ax.bbox.width / ax.figure.dpi), 30)


def _findings(answer: Answer, bundle: Bundle) -> str:
    if not answer.label:
        return f"No answer: {answer.reason}"
    facts = {}
    if not bundle.is_murmur:
        facts[bundle.manifest["target"]] = f"{answer.value:.3g}" if bundle.bins else answer.label
    for line in finding_lines(answer, bundle):
        # S3 and S4 keep their capitals.
        facts[line.name] = line.text if line.text[1].isdigit() else line.text.lower()
        facts |= label_findings(answer) if line.name == "Murmur" else {}
    if answer.heart_rate > 0:
        facts["Heart rate"] = f"{answer.heart_rate:.0f}"
    return ". ".join(f"{key}: {text}" for key, text in facts.items())
