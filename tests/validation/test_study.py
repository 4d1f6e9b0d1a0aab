"""``evaluate`` and ``calibrate``, on synthetic patients whose murmurs run from faint to plain."""

import io
import re
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import soundfile
from sklearn.metrics import roc_auc_score

import heart_kedro as hk
from heart_kedro.bundles import Bundle
from heart_kedro.errors import CorpusError, ParameterError
from heart_kedro.evaluation.recalibration import Aim, fit_curve
from heart_kedro.parameters import CorpusParameters
from heart_kedro.prediction import Predictor
from heart_kedro.report.tables import healthy_or_not
from heart_kedro.validation import answer_corpus, calibrate_bundle
from tests.helpers import csv_rows, invoke, run_nodes, settings, shell, write_sounds

MAPPING = {"well": "Absent", "ill": "Present"}
FLAGS = ["--model", "murmur", "--map", "well=Absent", "--map", "ill=Present"]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    root, rows = tmp_path_factory.mktemp("lab"), []
    for number in range(24):
        ill = {"diagnosis": "aortic_stenosis", "grade": 0.002 * 1.6 ** (number // 2)}
        for site in ("aortic", "mitral"):
            name = f"p{number}_{site}.wav"
            write_sounds(root, name, first_seed=len(rows), seconds=4, **ill if number % 2 else {})
            rows.append((name, ["well", "ill"][number % 2], f"p{number}", site))
    soundfile.write(root / "p0_aortic.wav", np.random.default_rng(0).normal(0, 0.1, 16_000), 4000)
    sheet = pd.DataFrame(rows, columns=["file", "label", "patient", "site"])
    sheet.to_csv(root / "labels.csv", index=False)
    return root


def values(scores, level):
    return scores[scores.level == level].set_index("metric").value


@pytest.mark.parametrize("level", ["recording", "patient"])
def test_scores_equal_those_worked_out_from_predict(lab, level):
    table = hk.predict("murmur", lab, by=level)
    is_ill = table[f"{level}_id"].str.extract(r"(\d+)")[0].astype(int) % 2 == 1
    answered = table.status == "ok"
    scores = values(hk.evaluate("murmur", lab, mapping=MAPPING), level)
    assert scores.sensitivity == pytest.approx((table.label[is_ill] == "Present").mean())
    assert scores.specificity == pytest.approx((table.label[~is_ill] == "Absent").mean())
    area = roc_auc_score(is_ill[answered], table.p_Present[answered])
    assert scores.macro_auroc == pytest.approx(area)
    assert (scores.total, scores.refused) == (len(table), level == "recording")


def test_the_report_shows_refusals_and_playable_mistakes(lab, tmp_path):
    result = invoke("evaluate", lab, *FLAGS, "--out", tmp_path)
    assert result.stdout.startswith("level,metric,value,low,high\n")
    assert (tmp_path / "metrics.csv").read_text() == result.stdout
    page = (tmp_path / "report.html").read_text()
    for shown in ("no_heartbeat", "p0_aortic", "<audio", "Calibration", "mitral"):
        assert shown in page
    assert len(csv_rows((tmp_path / "predictions.csv").read_text())) == 48 + 24


def test_a_patient_labelled_unknown_is_neither_ill_nor_healthy(lab, tmp_path):
    sheet = pd.read_csv(lab / "labels.csv")
    sheet[sheet.patient != "p2"].to_csv(tmp_path / "without.csv", index=False)
    sheet.loc[sheet.patient == "p2", "label"] = "Unknown"
    sheet.to_csv(tmp_path / "labels.csv", index=False)
    rates = ["sensitivity", "specificity", "precision"]
    with_unknown, without = (
        values(hk.evaluate("murmur", lab, mapping=MAPPING, labels=tmp_path / name), "patient")
        for name in ("labels.csv", "without.csv")
    )
    assert list(with_unknown[rates]) == pytest.approx(list(without[rates]))
    assert with_unknown.sensitivity == with_unknown.recall_Present
    assert (
        "neither ill nor healthy"
        in invoke("evaluate", lab, *FLAGS, "--labels", tmp_path / "labels.csv").stderr
    )
    rows = pd.DataFrame(
        {
            "label": ["Present", "Present", "Unknown", "Absent"],
            "predicted": ["Present", "Unknown", "Present", "Absent"],
        }
    )
    assert "finds 1 of 2 ill patients" in healthy_or_not(rows.assign(level="patient"), "Absent")


def test_healthy_people_alone_have_a_specificity(lab):
    result = invoke("evaluate", lab, *FLAGS[:4], "--map", "ill=drop")
    scores = values(pd.read_csv(io.StringIO(result.stdout)), "recording")
    assert scores.specificity == pytest.approx(23 / 24)
    assert "nan" not in result.stderr


def test_the_worst_mistakes_have_the_probabilities_of_predict(lab, tmp_path):
    hk.evaluate("murmur", lab, mapping=MAPPING, out=tmp_path)
    table = hk.predict("murmur", lab).set_index("recording_id")
    shown = re.findall(
        r"<b>(\w+)</b> taken for.*? of ([\d.]+)<br>(\w+)", (tmp_path / "report.html").read_text()
    )
    assert shown
    for label, chance, name in shown:
        assert float(chance) == pytest.approx(table[f"p_{label}"][name], abs=6e-4)


def test_the_report_says_that_the_recordings_are_unfamiliar(tmp_path):
    write_sounds(tmp_path, "lab/Absent/a.wav", "lab/Absent/b.wav", "lab/Present/c.wav", seconds=0.9)
    hk.evaluate("murmur", tmp_path / "lab", out=tmp_path / "out")
    assert "recordings are unfamiliar to this model" in (tmp_path / "out/report.html").read_text()


def test_an_unmapped_label_is_an_error_with_the_flags(lab):
    result = invoke("evaluate", lab, "--model", "murmur")
    assert result.exit_code == 1
    assert "--map ill=Present --map well=Absent" in result.stderr
    assert 'Did you mean "Present"' in invoke("evaluate", lab, *FLAGS[:5], "ill=Presnt").stderr


def test_a_model_s_own_recordings_draw_a_warning(corpus, data_dir, tmp_path):
    (tmp_path / "m.zip").write_bytes(
        run_nodes(settings(corpus, data_dir), "model")["model"].to_bytes()
    )
    result = invoke("evaluate", corpus, "--model", tmp_path / "m.zip")
    assert "trained or calibrated on 38 of these 38 recordings" in result.stderr
    calibrated = hk.calibrate(tmp_path / "m.zip", corpus, specificity=0.8).bundle
    chances = hk.predict(calibrated, corpus).filter(like="p_").dropna()
    assert chances.sum(axis=1).to_numpy() == pytest.approx(1)


def test_a_calibrated_bundle_holds_its_rate_and_works_like_any_other(lab, tmp_path):
    out = tmp_path / "clinic.zip"
    result = invoke("calibrate", lab, *FLAGS, "--sensitivity", 0.9, "--out", out)
    stated = pd.read_csv(io.StringIO(result.stdout))
    before, after = (
        values(stated[stated.stage == each], "patient") for each in ("before", "after")
    )
    assert before.sensitivity < 0.8 < after.sensitivity
    evaluated = invoke("evaluate", lab, *FLAGS, "--model", out)
    assert "calibrated on 48 of these 48" in evaluated.stderr
    for level in ("recording", "patient"):
        assert values(pd.read_csv(io.StringIO(evaluated.stdout)), level).sensitivity >= 0.9
    assert f"Calibrated on `{lab.name}`" in hk.load_model(out).card
    usual, rare = (hk.predict(out, lab / "p23_aortic.wav", prevalence=p) for p in (None, 0.01))
    assert rare.p_Present[0] < usual.p_Present[0]
    assert list(rare.label) == list(usual.label) == ["Present"]
    assert invoke("export", "--model", out, "--out", tmp_path / "m.tflite").exit_code == 0
    assert "recalibration" in (tmp_path / "m.json").read_text()
    again = hk.calibrate(out, lab, mapping=MAPPING, specificity=0.9).bundle
    scores = hk.evaluate(Bundle.from_bytes(again.to_bytes()), lab, mapping=MAPPING)
    assert values(scores, "patient").specificity >= 0.9


def test_too_few_patients_are_refused_with_the_number_needed(lab):
    with pytest.raises(CorpusError, match=r"needs about 99 healthy patients.* 12: too few"):
        hk.calibrate("murmur", lab, mapping=MAPPING, specificity=0.99)
    with pytest.raises(ParameterError, match=r"For 95%, give 0\.95"):
        hk.calibrate("murmur", lab, mapping=MAPPING, specificity=95)


@pytest.mark.parametrize("rate", ["sensitivity", "specificity"])
def test_a_threshold_holds_its_rate_on_new_patients(rate):
    from scipy.stats import norm

    rng, is_ill = np.random.default_rng(0), np.arange(78) % 2 == 1
    fits = [fit_curve(rng.normal(2 * is_ill), is_ill, Aim(rate, 0.9)) for _ in range(150)]
    thresholds = np.array([each.threshold for each in fits])
    held = norm.cdf(thresholds) if rate == "specificity" else norm.sf(thresholds - 2)
    assert held.mean() == pytest.approx(0.905, abs=0.015)


def test_neither_command_imports_tensorflow(lab, tmp_path):
    script = (
        "import sys; from heart_kedro.cli import main\n"
        "for name, out in (('evaluate', 'report'), ('calibrate', 'clinic.zip')):\n"
        "    main([name, *sys.argv[1:], '--out', out], standalone_mode=False)\n"
        "assert not {'tensorflow', 'keras'} & set(sys.modules)"
    )
    result = shell(tmp_path, sys.executable, "-c", script, lab, *FLAGS)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "clinic.zip").exists()


def test_it_warns_of_few_patients_and_of_labels_the_wrong_way_round(lab):
    swapped = ["--model", "murmur", "--map", "well=Present", "--map", "ill=Absent"]
    assert "wrong way round" in invoke("evaluate", lab, *swapped).stderr
    said = invoke("evaluate", lab, *FLAGS).stderr
    assert "wrong way round" not in said
    assert '"Absent" has 12, "Present" has 12. With so few' in said


def test_calibration_says_when_the_old_model_did_as_well(tmp_path):
    write_sounds(tmp_path, *(f"Absent/{n}.wav" for n in range(6)), seconds=4)
    plain = {"first_seed": 6, "seconds": 4, "diagnosis": "aortic_stenosis"}
    write_sounds(tmp_path, *(f"Present/{n}.wav" for n in range(6)), **plain)
    warnings = hk.calibrate("murmur", tmp_path, specificity=0.8).warnings
    assert any("you may keep it" in each for each in warnings)


def answers_of(lab, chances):
    """The ready model's answers on the lab, with these chances for the ill and for the healthy."""
    labelled = answer_corpus(
        Predictor(hk.load_model("murmur")), CorpusParameters(path=str(lab)), mapping=MAPPING
    )
    number = labelled.answers.patient_id.str[1:].astype(int)
    chance = pd.Series([chances[1 - n % 2][n // 2] for n in number])
    answers = labelled.answers.assign(p_Present=chance, p_Absent=1 - chance, p_Unknown=0.0)
    return replace(labelled, answers=answers)


def test_tied_scores_are_refused_with_what_can_be_reached(lab):
    tied = answers_of(lab, [[0.9] * 12, [0.9] * 3 + [0.1] * 9])
    with pytest.raises(
        CorpusError, match=r"find none of the ill.* specificity of 0.7\d with a sensitivity of 1.00"
    ):
        calibrate_bundle(tied, Aim("specificity", 0.9), corpus="lab")
    assert "near chance" not in str(
        calibrate_bundle(tied, Aim("specificity", 0.6), corpus="lab").warnings
    )
    with pytest.raises(CorpusError, match="No threshold does better"):
        calibrate_bundle(answers_of(lab, [[0.5] * 12] * 2), Aim("sensitivity", 0.8), corpus="lab")


def test_a_result_near_chance_gets_a_warning(lab):
    mingled = answers_of(lab, [np.linspace(0.12, 0.92, 12), np.linspace(0.1, 0.9, 12)])
    assert "near chance" in str(
        calibrate_bundle(mingled, Aim("specificity", 0.8), corpus="lab").warnings
    )
