"""A draft of the methods, from what the run recorded."""

import json
from collections.abc import Sequence

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from heart_kedro.audio.transforms import ORIGINAL
from heart_kedro.corpora.classes import labels_in_order
from heart_kedro.corpora.corpus import corpus_fingerprint
from heart_kedro.corpora.healthy_class import stored_healthy_class
from heart_kedro.evaluation.feasibility import concessions, few_patients_caution
from heart_kedro.evaluation.metrics import HEARD
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.evaluation.shortcuts import found_shortcuts
from heart_kedro.features import murmur_logits
from heart_kedro.models import SCREENING, make_model
from heart_kedro.parameters import Parameters
from heart_kedro.pipelines.reporting.nodes import segmenter_knows_corpus
from heart_kedro.publication._finished_run import FinishedRun
from heart_kedro.publication._flow import flow
from heart_kedro.sampling.plan import segments_for
from heart_kedro.segmentation import FALLBACK
from heart_kedro.text import NOTICE, code_span

_PAPERS = {
    **dict.fromkeys(
        ["multiclass_augmented", "multiclass", "binary_augmented", "binary"],
        "Alrabie and Barnawi 2025, doi:10.32604/cmes.2025.067977",
    ),
    "fuzzy_ensemble": "Sarker et al. 2025, doi:10.1101/2025.09.07.674773",
    **dict.fromkeys(
        ["spectrogram_transfer", "spectrogram_transfer_binary", "spectrogram_transfer_noisy"],
        "Mahto et al. 2025, doi:10.32604/cmes.2025.063427",
    ),
    "feature_ensemble": "Abbas et al. 2024, *Artificial intelligence framework for heart disease "
    "classification from audio signals*",
    "multibranch": "Latifi, Ghassemian and Imani, *Classification of Heart Sounds Using "
    "Multi-Branch Deep Convolutional Network and LSTM-CNN*",
}


def methods_draft(run: FinishedRun) -> bytes:
    """Markdown. It quotes none of the audit's messages, since those name patients."""
    options, used = run.parameters, run.files[run.files.status == "ok"]
    fits, segments, plan = (run.table(name) for name in ("fits", "segments", "plan"))
    final = fits[(fits.protocol == FINAL) & fits.model.isin(options.members(options.final_model))]
    environment = Environment(
        loader=PackageLoader("heart_kedro.publication", ""),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"code": code_span, "listed": _listed}
    text = environment.get_template("methods.md.jinja").render(
        notice=NOTICE,
        run=run,
        options=options,
        used=used,
        credit=run.recordings.credit.iloc[0],
        target=used.target.iloc[0],
        is_number="value" in used,
        classes=used.groupby("label").patient_id.nunique()[labels_in_order(used)].to_dict(),
        healthy=stored_healthy_class(run.recordings, options.classes.normal),
        steps=flow(run),
        has_duplicates=used.reason.str.contains("duplicate of").any(),
        segments=(segments_for("none", segments)["transform"] == ORIGINAL).sum(),
        fallbacks=segments.recording_id[segments.cut == FALLBACK].nunique(),
        final_fits=[_fit_facts(row, options) for _, row in final.iterrows()],
        is_screening=options.final_model.startswith(SCREENING),
        folds=plan.groupby("protocol").fold.nunique().to_dict(),
        protocols=list(run.predictions.protocol.unique()),
        configurations=len(run.predictions.groupby(["model", "balancing"])),
        is_compared=len(run.table("comparisons")) > 0,
        factors=list(run.subgroups.by.unique()),
        caveat=fits.caveat.iloc[0] if "caveat" in fits else "",
        shortcuts=found_shortcuts(run.table("audit")),
        cautions=[*concessions(run.recordings, options.evaluation), few_patients_caution(used)],
        segmenter_knows_corpus=segmenter_knows_corpus(run.recordings, options),
        fingerprint=corpus_fingerprint(run.recordings),
        paper=_PAPERS.get(run.experiment),
    )
    return text.encode()


def _fit_facts(fit: pd.Series, options: Parameters) -> dict[str, object]:
    known = fit.dropna()
    return {
        "model": fit.model,
        "features": _features(fit, options),
        "start": known.get("start", ""),
        "parameters": int(known.get("parameters", 0)),
        "epochs": len(json.loads(fit.history).get("loss", [])),
        "chosen": known.get("chosen", ""),
    }


def _features(fit: pd.Series, options: Parameters) -> list[str]:
    features = make_model(fit.model, [], options).features
    has_caveat = bool(fit.get("caveat")) and not fit.get(HEARD)
    return [name for name in features if not (has_caveat and name == murmur_logits.SCORES)]


def _listed(names: Sequence[object]) -> str:
    *others, last = map(code_span, names)
    return f"{', '.join(others)} and {last}" if others else last
