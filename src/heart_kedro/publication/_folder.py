"""The folder that ``publish`` writes, and how it knows its own earlier files."""

import json
from functools import partial
from pathlib import Path

from heart_kedro.corpora.corpus import corpus_fingerprint
from heart_kedro.publication._documents import latex_document, latex_table, word_document
from heart_kedro.publication._figures import manuscript_figures
from heart_kedro.publication._finished_run import FinishedRun
from heart_kedro.publication._methods import methods_draft
from heart_kedro.publication._run_file import run_file
from heart_kedro.publication._tables import manuscript_tables
from heart_kedro.storage.archives import Files, nest
from heart_kedro.storage.outputs import Recogniser, check_outputs, holding
from heart_kedro.storage.store import content_digest, write_whole
from heart_kedro.text import NOTICE, table_csv

_PROVENANCE = "provenance.json"
_WITH_IDS = ("predictions.csv", "recordings.csv")


def write_publication(
    run: FinishedRun, out: Path, *, with_ids: bool = False, overwrite: bool = False
) -> list[Path]:
    """Returns the files. An earlier one that is no longer wanted goes, unless it was edited."""
    files, earlier = _contents(run, with_ids=with_ids), _earlier_digests(out)
    files[_PROVENANCE] = _provenance(run, files)

    def is_unedited(name: str, path: Path) -> bool:
        return content_digest(path.read_bytes()) == earlier.get(name)

    outputs: dict[Path, Recogniser] = {out / name: partial(is_unedited, name) for name in files}
    outputs[out / _PROVENANCE] = holding(NOTICE.encode(), b'"corpus_hash"')
    check_outputs(outputs, inputs=run.parameters.corpus.inputs, overwrite=overwrite)
    for path in filter(Path.is_file, out.rglob("*")):
        name = path.relative_to(out).as_posix()
        if name in earlier and name not in files and is_unedited(name, path):
            path.unlink()
    for name, content in files.items():
        write_whole(str(out / name), content)
    return list(outputs)


def _contents(run: FinishedRun, *, with_ids: bool) -> Files:
    figures, tables = manuscript_figures(run), manuscript_tables(run)
    of_tables = {f"{each.name}.tex": latex_table(each) for each in tables}
    of_tables |= {"tables.tex": latex_document(tables), "tables.docx": word_document(tables)}
    pins = [f"{name}=={version}\n" for name, version in run.software.items() if name != "python"]
    files = {
        **nest("figures", {name: file for each in figures for name, file in each.files().items()}),
        "figures/captions.txt": "".join(
            f"{each.name}: {each.caption}\n" for each in figures
        ).encode(),
        **nest("tables", of_tables),
        "methods.md": methods_draft(run),
        "run.yml": run_file(run),
        "requirements.txt": "".join(pins or ["# This run recorded no versions.\n"]).encode(),
    }
    if with_ids:
        listed = run.files[["recording_id", "patient_id", "label", "status"]]
        files |= zip(_WITH_IDS, map(table_csv, (run.predictions, listed)), strict=True)
    return files


def _provenance(run: FinishedRun, files: Files) -> bytes:
    facts = {
        "notice": NOTICE,
        "experiment": run.experiment,
        "synthetic": run.is_synthetic,
        "corpus_hash": corpus_fingerprint(run.recordings),
        "software": run.software,
        "datasets": run.lineage["versions"],
        "files": {name: content_digest(content) for name, content in files.items()},
    }
    return json.dumps(facts, indent=1).encode()


def _earlier_digests(out: Path) -> dict[str, str]:
    try:
        return dict(json.loads((out / _PROVENANCE).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
