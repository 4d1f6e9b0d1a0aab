"""One reader for each way of laying out a corpus, and detection of which one fits."""

from collections.abc import Callable
from typing import NamedTuple

from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.layouts import (
    audioset,
    bmd_hs,
    cinc2016,
    circor,
    class_folders,
    label_sheet,
    pascal,
)
from heart_kedro.corpora.listing import Listing
from heart_kedro.errors import CorpusError, ParameterError, suggest
from heart_kedro.parameters import CorpusParameters


class Layout(NamedTuple):
    """``general`` layouts are tried in order, and only when no publisher's layout fits."""

    sign: str
    detect: Callable[[Folder], bool]
    read: Callable[[Folder, CorpusParameters], Listing]
    general: bool = False


LAYOUTS = {
    "bmd_hs": Layout("train.csv with recording_1 and valve columns", bmd_hs.detect, bmd_hs.read),
    "pascal": Layout("set_a.csv, set_b.csv or Atraining_* folders", pascal.detect, pascal.read),
    "cinc2016": Layout("REFERENCE.csv beside the recordings", cinc2016.detect, cinc2016.read),
    "circor": Layout("a <patient>.txt beside <patient>_<site>.wav", circor.detect, circor.read),
    "audioset": Layout("a *segments.csv of YouTube ids", audioset.detect, audioset.read),
    "label_sheet": Layout(
        "a CSV, TSV or xlsx sheet that names the files", label_sheet.detect, label_sheet.read, True
    ),
    "class_folders": Layout(
        "two or more subfolders, one for each class", class_folders.detect, class_folders.read, True
    ),
}


def detect_layout(folder: Folder, options: CorpusParameters) -> str | None:
    """The name of the layout that fits, or None."""
    if options.layout:
        if options.layout not in LAYOUTS:
            raise ParameterError(f"corpus.layout: {suggest(options.layout, LAYOUTS)}")
        return options.layout
    published = [name for name, each in LAYOUTS.items() if not each.general and each.detect(folder)]
    if options.labels:
        own_sheet = {"bmd_hs": bmd_hs.is_sheet, "audioset": audioset.is_sheet}
        return next(
            (name for name, fits in own_sheet.items() if fits(options.labels)), "label_sheet"
        )
    if len(published) > 1:
        signs = "; ".join(f"{name} ({LAYOUTS[name].sign})" for name in published)
        raise CorpusError(
            f"{folder.root} holds more than one corpus: {signs}. Give the folder of one of them."
        )
    general = (name for name, each in LAYOUTS.items() if each.general and each.detect(folder))
    return published[0] if published else next(general, None)


def unknown_layout(folder: Folder) -> CorpusError:
    signs = "".join(f"\n  {name}: {layout.sign}" for name, layout in LAYOUTS.items())
    return CorpusError(
        f"{folder.root} has {len(folder.audio)} recordings but no labels. Looked for:{signs}\n"
        "Put each class in its own subfolder, or give a sheet with corpus.labels (--labels)."
    )
