"""The command that audits a folder."""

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
from heart_kedro.errors import CorpusError
from heart_kedro.text import printable
from heart_kedro.text.terminal import print_table, say


@click.command(cls=Command)
@click.argument("path", type=PATH)
@sheet_options
@channel_option
@sample_rate_option
@click.option("--target", help="Which of the corpus's labels to audit.")
@click.option("--csv", "as_csv", is_flag=True, help="Print a row for every audio file.")
@click.option(
    "--covariates",
    metavar="NAMES",
    help="Audit these as a run would, as in age+weight. [default: say how each fact would be read]",
)
def check(
    path: Path, target: str | None, as_csv: bool, covariates: str | None = None, **sheet: Any
) -> None:
    """Audit a folder of recordings and its labels."""
    from heart_kedro.corpora.audit import audit_corpus, quality_by_class
    from heart_kedro.corpora.classes import assign_target, target_findings
    from heart_kedro.corpora.corpus import read_corpus, sheet_facts
    from heart_kedro.corpora.covariates import offer_covariates
    from heart_kedro.corpora.provenance import ORIGIN_KINDS
    from heart_kedro.parameters import ClassParameters, ComputeParameters, parse_parameters
    from heart_kedro.validation import survey_rooms

    options, names = (
        corpus_options(path, **sheet),
        parse_parameters({"covariates": covariates or []}).covariates,
    )
    corpus = read_corpus(options, target=target, compute=ComputeParameters(), covariates=names)
    table, of_rooms = survey_rooms(corpus.recordings, ComputeParameters())
    first = table.iloc[0]
    learned = assign_target(table, ClassParameters()) if (table.status == "ok").any() else table
    audited = learned if "value" in learned or "pooled" in learned else table
    usable = table[table.status == "ok"]
    tell = say if as_csv else lambda line: click.echo(printable(line))
    for each in corpus.findings:
        if each.kind in ORIGIN_KINDS:
            tell(each.message)
    layouts = " and ".join(table.layout.unique())
    tell(
        f"{layouts} layout: {len(usable)} of {len(table)} recordings are usable, "
        f"from {usable.patient_id.nunique()} patients."
    )
    if first.synthetic or first.credit:
        tell("The recordings are SYNTHETIC." if first.synthetic else f"Data: {first.credit}.")
    if as_csv:
        print_csv(table[["recording_id", "patient_id", "label", "status", "reason"]])
    else:
        print_table(quality_by_class(audited).reset_index())
    findings = corpus.findings + of_rooms
    if len(usable):
        findings += target_findings(learned)
    for finding in audit_corpus(audited, findings).itertuples():
        if finding.kind not in ORIGIN_KINDS:
            tell(f"{finding.severity.capitalize()}: {finding.message}")
    if len(usable) and not names:
        offers = list(offer_covariates(sheet_facts(options, target).loc[usable.index]))
        if offers:
            tell("\n  ".join(["A run can also read facts beside the sound (covariates):", *offers]))
    # One file by itself needs no label.
    if usable.empty and (first.layout, first.status) != ("single_file", "unlabelled"):
        commonest = table[table.status == table.status.mode()[0]]
        raise CorpusError(
            f"None of the {len(table)} recordings is usable. {len(commonest)} are set aside as "
            f"{commonest.status.iloc[0]}: {commonest.reason.iloc[0]}."
        )
