"""One reader for each way of laying out a corpus, and detection of which one fits."""

from collections.abc import Callable
from typing import NamedTuple

from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.layouts import (
    audioset,
    bmd_hs,
    cinc2016,
    circor,
    own_folder,
    pascal,
)
from heart_kedro.corpora.listing import Listing
from heart_kedro.errors import CorpusError, ParameterError, suggest
from heart_kedro.parameters import CorpusParameters


class Layout(NamedTuple):
    """A lab's own layouts have no ``detect``: one reader weighs them all together."""

    sign: str
    detect: Callable[[Folder], bool] | None = None
    read: Callable[[Folder, CorpusParameters], Listing] = own_folder.read


LAYOUTS = {
    "bmd_hs": Layout("train.csv with recording_1 and valve columns", bmd_hs.detect, bmd_hs.read),
    "pascal": Layout(
        "set_a.csv, set_b.csv, or PASCAL's folders or file names", pascal.detect, pascal.read
    ),
    "cinc2016": Layout("REFERENCE.csv beside the recordings", cinc2016.detect, cinc2016.read),
    "circor": Layout("a <patient>.txt beside <patient>_<site>.wav", circor.detect, circor.read),
    "audioset": Layout("a *segments.csv of YouTube ids", audioset.detect, audioset.read),
    "label_sheet": Layout("a CSV, TSV, JSON Lines or xlsx sheet that names the files or patients"),
    "class_folders": Layout("two or more subfolders, one for each class"),
    "file_names": Layout("labels in the names, taken by corpus.label_pattern"),
}


def detect_publisher(folder: Folder, options: CorpusParameters) -> str | None:
    """The name of the publisher's layout that fits, or None for a lab's own folder."""
    if options.layout:
        if options.layout not in LAYOUTS:
            raise ParameterError(f"corpus.layout: {suggest(options.layout, LAYOUTS)}")
        return options.layout if LAYOUTS[options.layout].detect else None
    if options.sheets:
        own_sheet = {"bmd_hs": bmd_hs.is_sheet, "audioset": audioset.is_sheet}
        paths = [path for path, _ in options.sheets]
        return next((name for name, fits in own_sheet.items() if all(map(fits, paths))), None)
    published = [name for name, each in LAYOUTS.items() if each.detect and each.detect(folder)]
    if len(published) > 1:
        signs = "; ".join(f"{name} ({LAYOUTS[name].sign})" for name in published)
        raise CorpusError(
            f"{folder.root} holds more than one corpus: {signs}. Give the folder of one of them."
        )
    return published[0] if published else None


def unknown_layout(folder: Folder, hints: str) -> CorpusError:
    signs = "".join(f"\n  {name}: {layout.sign}" for name, layout in LAYOUTS.items())
    return CorpusError(
        f"{folder.root} has {len(folder.audio)} recordings but no labels. Looked for:{signs}\n"
        "Put each class in its own subfolder, or give a sheet with corpus.labels (--labels). "
        f"{hints}".strip()
    )
