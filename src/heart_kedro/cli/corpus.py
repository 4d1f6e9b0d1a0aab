"""Commands on recordings: check and segment."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from heart_kedro.cli.common import (
    PATH,
    Command,
    channel_option,
    corpus_options,
    print_csv,
    sample_rate_option,
    sheet_options,
)
from heart_kedro.errors import AudioError, CorpusError
from heart_kedro.text import printable, to_csv
from heart_kedro.text.terminal import print_table, say


@click.command(cls=Command)
@click.argument("path", type=PATH)
@sheet_options
@channel_option
@sample_rate_option
@click.option("--target", help="Which of the corpus's labels to audit.")
@click.option("--csv", "as_csv", is_flag=True, help="Print a row for every audio file.")
def check(path: Path, target: str | None, as_csv: bool, **sheet: Any) -> None:
    """Audit a folder of recordings and its labels."""
    from heart_kedro.corpora.audit import audit_corpus, quality_by_class
    from heart_kedro.corpora.classes import assign_classes
    from heart_kedro.corpora.corpus import read_corpus
    from heart_kedro.corpora.healthy_class import healthy_class_finding
    from heart_kedro.corpora.provenance import ORIGIN_KINDS
    from heart_kedro.parameters import ClassParameters, ComputeParameters
    from heart_kedro.validation import survey_rooms

    corpus = read_corpus(corpus_options(path, **sheet), target=target, compute=ComputeParameters())
    table, of_rooms = survey_rooms(corpus.recordings, ComputeParameters())
    first = table.iloc[0]
    usable = table[table.status == "ok"]
    tell = say if as_csv else lambda line: click.echo(printable(line))
    for each in corpus.findings:
        if each.kind in ORIGIN_KINDS:
            tell(each.message)
    tell(
        f"{first.layout} layout: {len(usable)} of {len(table)} recordings are usable, "
        f"from {usable.patient_id.nunique()} patients."
    )
    if first.synthetic or first.credit:
        tell("The recordings are SYNTHETIC." if first.synthetic else f"Data: {first.credit}.")
    if as_csv:
        print_csv(table[["recording_id", "patient_id", "label", "status", "reason"]])
    else:
        print_table(quality_by_class(table).reset_index())
    findings = corpus.findings + of_rooms
    if len(usable):
        findings.append(healthy_class_finding(assign_classes(table, ClassParameters())))
    for finding in audit_corpus(table, findings).itertuples():
        if finding.kind not in ORIGIN_KINDS:
            tell(f"{finding.severity.capitalize()}: {finding.message}")
    # One file by itself needs no label.
    if usable.empty and (first.layout, first.status) != ("single_file", "unlabelled"):
        commonest = table[table.status == table.status.mode()[0]]
        raise CorpusError(
            f"None of the {len(table)} recordings is usable. {len(commonest)} are set aside as "
            f"{commonest.status.iloc[0]}: {commonest.reason.iloc[0]}."
        )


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
@click.option("--overwrite", is_flag=True, help="Replace marks that lie beside a recording.")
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
    from heart_kedro.corpora.inputs import as_recordings, list_inputs
    from heart_kedro.examination import examine
    from heart_kedro.parameters import CorpusParameters, parse_parameters
    from heart_kedro.runtime.workers import one_thread
    from heart_kedro.storage.store import write_whole

    options = parse_parameters(
        {"augmentation": {"segmenter": method, "segmenter_weights": weights}}
    ).augmentation
    inputs, done = list_inputs(paths, CorpusParameters()), 0
    stems = _output_stems(list(inputs.path), out, overwrite=overwrite)
    click.echo("recording_id,heart_rate,confidence,cycles,status")
    for recording, (file, stem) in zip(as_recordings(inputs), stems.items(), strict=True):
        try:
            with one_thread():
                examination = examine(
                    replace(recording, channel=channel, rate=sample_rate),
                    segmenter=options,
                    allow_silence=True,
                )
        except AudioError as error:
            say(f"{file}: {error}")
            click.echo(to_csv([(recording.id, "", "", 0, error.status)]), nl=False)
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
        row = (recording.id, examination.heart_rate, round(found.confidence, 3), count, status)
        click.echo(to_csv([row]), nl=False)
    if not done:
        raise AudioError("unreadable", "None of the files could be read.")
    say(f"Wrote model-labelled marks for {done} recordings to {out}.")


def _output_stems(paths: list[str], out: Path, *, overwrite: bool) -> dict[Path, str]:
    """Each file's stem; files that share one are told apart by their folders."""
    from heart_kedro.corpora.files import Folder, local_path

    files = list(map(local_path, paths))
    ids = Folder(Path(os.path.commonpath([file.parent for file in files])), only=files).ids
    uses = Counter(file.stem.casefold() for file in files)
    stems = {file: file.stem if uses[file.stem.casefold()] == 1 else ids[file] for file in files}
    for file, stem in stems.items():
        beside, written = file.with_suffix(".tsv"), Path(f"{out / stem}.tsv")
        if not overwrite and beside.exists() and written.exists() and beside.samefile(written):
            raise CorpusError(
                f"{beside} may be the corpus's own annotation. Choose another --out, or "
                "pass --overwrite."
            )
    return stems
