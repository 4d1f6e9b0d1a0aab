"""The command that marks S1 and S2."""

import math
import os
import re
from collections import Counter
from pathlib import Path

import click

from heart_kedro.cli.common import (
    PATH,
    Command,
    channel_option,
    overwrite_option,
    print_data,
    sample_rate_option,
)
from heart_kedro.errors import AudioError
from heart_kedro.text.terminal import say

_COLUMNS = ["recording_id", "heart_rate", "confidence", "cycles", "status"]


@click.command(cls=Command)
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--out", required=True, type=PATH, help="The folder for <stem>.tsv, in CirCor's format."
)
@click.option(
    "--method", type=click.Choice(["learned", "envelope"]), default="learned", show_default=True
)
@click.option("--weights", help="Weights from the segmenter_training pipeline.")
@channel_option
@sample_rate_option
@click.option("--audacity", is_flag=True, help="Also write <stem>.labels.txt.")
@click.option("--picture", is_flag=True, help="Also write <stem>.png.")
@overwrite_option
def segment(
    paths: tuple[Path, ...],
    out: Path,
    method: str,
    weights: str | None,
    channel: int | None,
    sample_rate: int | None,
    audacity: bool,
    picture: bool,
    overwrite: bool,
) -> None:
    """Mark S1, systole, S2 and diastole, and print the heart rate.

    The table also has the confidence of the marks, from 0 to 1, and the number of whole beats that
    are sure. Without one, the status is no_confident_cycle: do not use that file's marks. Where
    they fill too little of the recording, there is no heart rate.
    """
    import pandas as pd

    from heart_kedro.corpora.inputs import as_recordings, list_inputs
    from heart_kedro.examination import examine
    from heart_kedro.parameters import CorpusParameters, parse_parameters
    from heart_kedro.runtime.workers import one_thread
    from heart_kedro.storage.outputs import check_outputs
    from heart_kedro.storage.store import write_whole

    options = parse_parameters(
        {"augmentation": {"segmenter": method, "segmenter_weights": weights}}
    ).augmentation
    inputs, done = list_inputs(paths, CorpusParameters()), 0
    stems = _output_stems(list(inputs.path))
    kinds = {".tsv": _are_own_marks}
    kinds |= {".labels.txt": _are_own_marks} if audacity else {}
    kinds |= {".png": _is_own_picture} if picture else {}
    outputs = {
        Path(f"{out / stem}{end}"): is_own
        for stem in stems.values()
        for end, is_own in kinds.items()
    }
    check_outputs(outputs, inputs=[*stems, weights], overwrite=overwrite)
    rows: list[tuple[str, float, float, int, str]] = []
    for recording, (file, stem) in zip(as_recordings(inputs), stems.items(), strict=True):
        try:
            with one_thread():
                examination = examine(
                    recording.read_with(channel, sample_rate),
                    segmenter=options,
                    allow_silence=True,
                )
        except AudioError as error:
            say(f"{file}: {error}")
            rows.append((recording.id, math.nan, math.nan, 0, error.status))
            continue
        for remark in examination.remarks:
            say(f"{file}: {remark}.")
        found, sound = examination.marks, examination.sound
        write_whole(f"{out / stem}.tsv", found.to_tsv().encode())
        if audacity:
            write_whole(f"{out / stem}.labels.txt", found.to_tsv(names=True).encode())
        if picture:
            from heart_kedro.report.drawing import to_png
            from heart_kedro.report.sounds import draw_sound

            figure = draw_sound(
                sound.samples, sound.rate, found, width=min(max(sound.seconds, 6), 40)
            )
            write_whole(f"{out / stem}.png", to_png(figure))
        count, done = len(found.confident_cycles()), done + 1
        status = "ok" if count else "no_confident_cycle"
        rows.append(
            (recording.id, examination.heart_rate, round(found.confidence, 3), count, status)
        )
    print_data(pd.DataFrame(rows, columns=_COLUMNS))
    if not done:
        raise AudioError("unreadable", "None of the files could be read.")
    say(f"Wrote model-labelled marks for {done} recordings to {out}.")


def _output_stems(paths: list[str]) -> dict[Path, str]:
    """Each file's stem; files that share one are told apart by their folders."""
    from heart_kedro.corpora.files import Folder, local_path

    files = list(map(local_path, paths))
    ids = Folder(Path(os.path.commonpath([file.parent for file in files])), only=files).ids
    uses = Counter(file.stem.casefold() for file in files)
    return {file: file.stem if uses[file.stem.casefold()] == 1 else ids[file] for file in files}


def _are_own_marks(path: Path) -> bool:
    """Ours run on unbroken from 0, in steps of 10 ms. A person's marks and corrections do not."""
    rows = [line.split("\t") for line in path.read_text("utf-8").splitlines()]
    starts, ends, _ = zip(*rows, strict=True)
    is_unbroken = starts == ("0.000000", *ends[:-1])
    return is_unbroken and all(re.fullmatch(r"\d+\.\d\d0000", each) for each in starts)


def _is_own_picture(path: Path) -> bool:
    return b"Matplotlib" in path.read_bytes()[:200] and _are_own_marks(path.with_suffix(".tsv"))
