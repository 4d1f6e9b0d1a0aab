"""The murmur model on corpora that it never learned from, and its speed beside another model.

python -m benchmarks.murmur scores --bmd-hs DIR --pascal DIR --cinc2016 DIR [--diagnoses CSV]
    [--voices DIR] [--noises DIR]
python -m benchmarks.murmur speed DIR SCREENING_BUNDLE
"""

import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import pandas as pd
import soundfile
from sklearn.metrics import roc_auc_score

import heart_kedro
from benchmarks.commands import COMMAND, measure
from benchmarks.racing import recordings
from benchmarks.rooms import score_rooms
from heart_kedro.corpora.inputs import as_recordings
from heart_kedro.prediction import Answer, Predictor
from heart_kedro.ready.murmur.decision import SYNTHETIC_TIMINGS
from heart_kedro.ready.training.intruders import RoomSounds

FOLDER = click.Path(exists=True, path_type=Path)
_RESAMPLES = 500
# BMD-HS's classes of one valve, and whether each one's murmur is diastolic.
_DIASTOLIC = {"AS": False, "MR": False, "AR": True, "MS": True}


def answers(results: list[Answer]) -> dict[str, list[object]]:
    return {
        "answer": [each.label for each in results],
        "present": [each.probabilities.get("Present", np.nan) for each in results],
        "timing": [each.findings.get("timing", "") for each in results],
        "familiar": [each.familiar for each in results],
    }


def hear_corpus(predictor: Predictor, folder: Path) -> pd.DataFrame:
    """Every labelled recording, with its answer."""
    table = heart_kedro.load_corpus(folder).query("label != ''")
    results = predictor.answer_all(as_recordings(table))
    return table.assign(result=results, **answers(results))


def screening_scores(name: str, rows: pd.DataFrame, healthy: str) -> dict[str, object]:
    """A refusal or Unknown is a wrong answer; in the AUROC, a refusal has the median score."""
    ill, score = (rows.label != healthy).to_numpy(), rows.present.fillna(rows.present.median())
    patients, rng = pd.factorize(rows.patient_id)[0], np.random.default_rng(0)
    count = patients.max() + 1
    draws = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES)[:, patients]
    areas = [
        roc_auc_score(ill, score, sample_weight=weights)
        for weights in draws
        if weights[ill].any() and weights[~ill].any()
    ]
    return {
        "test": name,
        "ill": ill.sum(),
        "healthy": (~ill).sum(),
        "auroc": roc_auc_score(ill, score),
        **dict(zip(("low", "high"), np.quantile(areas, [0.025, 0.975]), strict=True)),
        "sensitivity": (rows.answer[ill] == "Present").mean(),
        "specificity": (rows.answer[~ill] == "Absent").mean(),
        "diastolic_alarms": rows.timing[~ill].isin(SYNTHETIC_TIMINGS).mean(),
        "unknown": (rows.answer == "Unknown").mean(),
        "refused": (rows.answer == "").mean(),
        "unfamiliar": (rows.familiar == "no").mean(),
    }


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}")


def score_bmd_hs(
    predictor: Predictor, folder: Path, voices: Path | None
) -> Iterator[dict[str, object]]:
    heard = hear_corpus(predictor, folder)
    by_patient = heard.groupby("patient_id")
    combined = [predictor.answer_patient(list(results)) for _, results in by_patient.result]
    patients = by_patient.label.first().reset_index().assign(**answers(combined))
    show("BMD-HS patients", pd.crosstab(patients.label, patients.answer))
    found = patients[patients.label.isin(_DIASTOLIC) & (patients.answer == "Present")]
    show("With a diastolic timing", pd.crosstab(found.label, found.timing.isin(SYNTHETIC_TIMINGS)))
    called = heard[heard.label.isin(_DIASTOLIC) & (heard.answer == "Present")]
    show("Timings of recordings", pd.crosstab(called.label, called.timing))
    right = heard[heard.answer == np.where(heard.label == "N", "Absent", "Present")]
    speech = RoomSounds.load([str(voices)] if voices else [], []).voices
    show("BMD-HS in other rooms", score_rooms(predictor, right, speech))
    yield screening_scores("BMD-HS, patients", patients, "N")
    yield screening_scores("BMD-HS, recordings", heard, "N")


def score_pascal(predictor: Predictor, folder: Path) -> Iterator[dict[str, object]]:
    heard = hear_corpus(predictor, folder)
    show("PASCAL", pd.crosstab([heard.source, heard.label], heard.answer.replace("", "refused")))
    for source, rows in heard[heard.label.isin(["normal", "murmur"])].groupby("source"):
        yield screening_scores(f"PASCAL {source}", rows, "normal")


def score_cinc(
    predictor: Predictor, folder: Path, diagnoses: Path | None
) -> Iterator[dict[str, object]]:
    heard = hear_corpus(predictor, folder)
    if diagnoses:
        known = pd.read_csv(diagnoses, index_col="Record").Diagnosis
        diagnosis = heard.recording_id.str.rpartition("/")[2].map(known).rename("diagnosis")
        found = (heard.answer == "Present").groupby(diagnosis).agg(["size", "mean"])
        show("CinC 2016, share called Present", found)
    sources = [
        screening_scores(f"CinC {source}", rows, "normal")
        for source, rows in heard.groupby("source")
    ]
    yield from sources
    means = pd.DataFrame(sources).drop(columns=["test", "ill", "healthy", "low", "high"]).mean()
    yield {"test": "CinC, mean over sources", **means}


@click.group()
def main() -> None:
    """Measure the murmur model."""


@main.command()
@click.option("--bmd-hs", type=FOLDER, required=True)
@click.option("--pascal", type=FOLDER, required=True)
@click.option("--cinc2016", type=FOLDER, required=True)
@click.option("--diagnoses", type=FOLDER, help="A CSV of CinC's Record and Diagnosis.")
@click.option("--voices", type=FOLDER, help="Speech that the model has never heard.")
@click.option("--noises", type=FOLDER, help="Everyday sounds that it has never heard.")
@click.option("--model", default="murmur", show_default=True)
def scores(
    *,
    bmd_hs: Path,
    pascal: Path,
    cinc2016: Path,
    diagnoses: Path | None,
    voices: Path | None,
    noises: Path | None,
    model: str,
) -> None:
    """Score the three test corpora. Choose no setting by what this prints."""
    predictor = Predictor(heart_kedro.load_model(model))
    if noises:
        show("Everyday sounds", predictor.predict(noises).status.value_counts())
    rows = [
        *score_bmd_hs(predictor, bmd_hs, voices),
        *score_pascal(predictor, pascal),
        *score_cinc(predictor, cinc2016, diagnoses),
    ]
    show("Scores", pd.DataFrame(rows).set_index("test"))


@main.command()
@click.argument("corpus", type=FOLDER)
@click.argument("other", type=FOLDER)
def speed(corpus: Path, other: Path) -> None:
    """Time `predict` from a cold start, with murmur and with the bundle OTHER in turn."""
    files = recordings(corpus.absolute())
    audio = sum(soundfile.info(path).duration for path in files)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for work, path in [("one file", files[0])] * 5 + [(f"{audio:.0f} s", corpus.absolute())]:
            for model in ("murmur", other.absolute()):
                before = _children_seconds()
                seconds = measure(Path(scratch), COMMAND, "predict", path, "--model", model)[0]
                rows.append((work, Path(model).name, seconds, _children_seconds() - before))
    table = pd.DataFrame(rows, columns=["work", "model", "wall", "processor"])
    show("Median seconds", table.groupby(["work", "model"]).median())


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    main()
