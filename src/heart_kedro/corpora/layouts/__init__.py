"""The registry of layouts: one reader for each publisher's, and detection of which one fits."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from heart_kedro.corpora.discovery import discover
from heart_kedro.corpora.files import Folder
from heart_kedro.corpora.layouts import audioset, bmd_hs, cinc2016, circor, pascal
from heart_kedro.corpora.listing import Entry, Listing, standard_site
from heart_kedro.corpora.vocabulary import site_among
from heart_kedro.errors import CorpusError, ParameterError, suggest
from heart_kedro.parameters import CorpusParameters


class Layout(NamedTuple):
    """One way of laying out a corpus. A publisher's is a module here and an entry in ``LAYOUTS``.

    Parameters
    ----------
    sign : str
        What marks such a folder, for the message that lists what was looked for.
    detect : callable, optional
        ``detect(folder) -> bool``. It is asked of every folder, so it must be quick and must not
        claim another's. Only a lab's own layouts have none: ``discover`` tells those apart.
    read : callable, default ``discover``
        ``read(folder, options) -> Listing``, which decodes no audio. It raises ``CorpusError``,
        with the cause and the remedy, if the labels cannot be read.
    identify : callable, optional
        ``identify(stem) -> Entry or None``: the patient and site that a file's name gives alone,
        as ``predict`` needs for recordings that come without their sheet.
    is_sheet : callable, optional
        ``is_sheet(path) -> bool``: whether a sheet given as ``corpus.labels`` is this publisher's.
        ``read`` then finds it in ``options.sheets``.

    Examples
    --------
    >>> def detect(folder):
    ...     return all(stem.startswith("acme-") for stem in folder.stems)
    >>> def read(folder, options):
    ...     entries = {}
    ...     for file in folder.audio:
    ...         _, patient, label = file.stem.split("-")
    ...         entries[file] = Entry({"diagnosis": label}, patient=patient)
    ...     return Listing(entries, ["diagnosis"], labels_from="Acme's file names")
    >>> LAYOUTS["acme"] = Layout("files named acme-<patient>-<label>", detect, read)
    >>> file = Path("download/acme-p01-normal.wav")
    >>> folder = Folder(file.parent, only=[file])
    >>> detect_publisher(folder, CorpusParameters())
    'acme'
    >>> read_listing(folder, "acme", CorpusParameters()).entries[file].patient
    'p01'
    >>> del LAYOUTS["acme"]
    """

    sign: str
    detect: Callable[[Folder], bool] | None = None
    read: Callable[[Folder, CorpusParameters], Listing] = discover
    identify: Callable[[str], Entry | None] | None = None
    is_sheet: Callable[[Path], bool] | None = None


LAYOUTS = {
    "bmd_hs": Layout(
        "train.csv with recording_1 and valve columns",
        bmd_hs.detect,
        bmd_hs.read,
        bmd_hs.identify,
        bmd_hs.is_sheet,
    ),
    "pascal": Layout(
        "set_a.csv, set_b.csv, or PASCAL's folders or file names",
        pascal.detect,
        pascal.read,
        pascal.identify,
    ),
    "cinc2016": Layout("REFERENCE.csv beside the recordings", cinc2016.detect, cinc2016.read),
    "circor": Layout(
        "a <patient>.txt beside <patient>_<site>.wav", circor.detect, circor.read, circor.identify
    ),
    "audioset": Layout(
        "a *segments.csv of YouTube ids", audioset.detect, audioset.read, is_sheet=audioset.is_sheet
    ),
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
        for name, layout in LAYOUTS.items():
            if layout.is_sheet and all(layout.is_sheet(path) for path, _ in options.sheets):
                return name
        return None
    published = [name for name, each in LAYOUTS.items() if each.detect and each.detect(folder)]
    if len(published) > 1:
        signs = "; ".join(f"{name} ({LAYOUTS[name].sign})" for name in published)
        raise CorpusError(
            f"{folder.root} holds more than one corpus: {signs}. Give the folder of one of them."
        )
    return published[0] if published else None


def read_listing(
    folder: Folder, publisher: str | None, options: CorpusParameters, *, labelled: bool = True
) -> Listing:
    """Read the publisher's layout, or else discover a lab's own, which need not be ``labelled``."""
    if publisher:
        return LAYOUTS[publisher].read(folder, options)
    return discover(folder, options, labelled=labelled)


def identify(stem: str, layout: str | None) -> Entry:
    """Patient and site from a file's name.

    With no layout, every publisher's way of naming is tried, and then a site's own word.
    """
    for name, each in LAYOUTS.items():
        if layout in (name, None) and each.identify and (entry := each.identify(stem)):
            return entry
    return Entry() if layout else Entry(site=standard_site(site_among(stem)))


def unknown_layout(folder: Folder, hints: str = "") -> CorpusError:
    signs = "".join(f"\n  {name}: {layout.sign}" for name, layout in LAYOUTS.items())
    return CorpusError(
        f"{folder.root} has {len(folder.audio)} recordings but no labels. Looked for:{signs}\n"
        "Put each class in its own subfolder, or give a sheet with corpus.labels (--labels). "
        "You can make one on the page that heart-kedro listen opens. "
        f"{hints}".strip()
    )
