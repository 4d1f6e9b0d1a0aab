"""The report's figures of the final model, and the flow diagram, at one column's width."""

import io
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure

from heart_kedro.audio.collection import AudioCollection
from heart_kedro.pipelines.reporting import figures as drawn
from heart_kedro.pipelines.reporting.nodes import learning_curve
from heart_kedro.publication._finished_run import FinishedRun
from heart_kedro.publication._flow import draw_flow, flow
from heart_kedro.publication._tables import PROTOCOL_TITLES, final_model
from heart_kedro.report.page import score_charts
from heart_kedro.report.tables import headline_rows, of_final_model
from heart_kedro.storage.store import Store
from heart_kedro.text.terminal import say

_COLUMN_INCHES = 3.5
# Text stays text that an editor can change, and the same figure gives the same file.
_SAVING: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "heart-kedro"}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class Illustration(NamedTuple):
    name: str
    caption: str
    figure: Figure

    def files(self) -> dict[str, bytes]:
        files = {}
        for kind, metadata in _UNDATED.items():
            with mpl.rc_context(_SAVING), warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                self.figure.savefig(buffer := io.BytesIO(), format=kind, metadata=metadata, dpi=300)
            files[f"{self.name}.{kind}"] = buffer.getvalue()
            if kind == "pdf" and any("missing from font" in str(each.message) for each in caught):
                say(f"The font lacks some letters of {self.name}.pdf. Use {self.name}.svg instead.")
        return files


def manuscript_figures(run: FinishedRun) -> list[Illustration]:
    caption = "Files and patients. A patient is left out only if none of their files remains."
    found = [Illustration("flow", caption, draw_flow(flow(run), _COLUMN_INCHES))]
    for name, caption, (kind, shown) in _drawings(run):
        figure = drawn.draw(kind, shown)
        # Narrower, with the same size of type.
        figure.set_size_inches(_COLUMN_INCHES, 0.85 * figure.get_figheight())
        found.append(Illustration(name, caption, figure))
    for each in found if run.is_synthetic else ():
        each.figure.suptitle("SYNTHETIC data", size=9)
    return found


def _drawings(run: FinishedRun) -> Iterator[tuple[str, str, tuple[str, Any]]]:
    options = run.parameters
    final = headline_rows(of_final_model(run.predictions, options), run.recordings)
    has_visits = not run.recordings.visit_id.equals(run.recordings.patient_id)
    for protocol, rows in final.groupby("protocol", sort=False):
        level = rows.level.iloc[0]
        unit = "visit of a patient" if level == "patient" and has_visits else level
        of_what = f"{final_model(run)}, per {unit}. {PROTOCOL_TITLES[protocol]}."
        for kind, title in score_charts(rows).items():
            yield f"{kind}_{protocol}", f"{title}: {of_what}", (f"draw_{kind}", rows)
    curve = learning_curve(run.table("robustness"), run.metrics, run.recordings, options)
    for drawing in drawn.curve_drawings(curve).values():
        caption = "Scores on unseen patients against the number trained on, with 95% intervals."
        yield "learning_curve", caption, drawing
    fits = of_final_model(run.table("fits"), options)
    for drawing in drawn.training_drawings(fits[fits.protocol == run.lead]).values():
        yield "training", f"Training curves of {final_model(run)}.", drawing
    examples = drawn.typical_recordings(run.table("quality"))
    audio = AudioCollection(Store(run.data_dir), run.table("audio"))
    clips = drawn.clip_drawings(audio, list(examples.recording_id), options.augmentation).values()
    for number, (label, (kind, clip)) in enumerate(zip(examples.label, clips, strict=True), 1):
        caption = f"A recording labelled {label}, after cleaning. S1 and S2 are model-labelled."
        yield f"example_{number}", caption, (kind, clip.value)
