"""An answer in plain words."""

from typing import Any

from heart_kedro.bundles import Bundle
from heart_kedro.prediction import Answer
from heart_kedro.report.findings import finding_lines, label_findings

_GLOSSES = {
    "both": "systolic and diastolic",
    "soft": "soft (grade I or II)",
    "loud": "loud (grade III or more)",
}
_HOW_TO_RECORD = [
    "Hold the chest piece still and firmly on bare skin.",
    "Ask for quiet, and keep clothes and fingers off the tubing.",
    "Record 10 seconds or more, with the device's filters off.",
]


def describe_model(bundle: Bundle) -> dict[str, str]:
    title, caveat = bundle.wording.title, bundle.wording.caveat
    if bundle.recalibrations:
        prevalence = bundle.recalibrations[-1].curves["recording"].prevalence
        title += ", calibrated"
        caveat += f" Its chances assume that {percent(prevalence)} are ill, as in its calibration."
    return {"title": title, "caveat": caveat}


def put_in_words(result: Answer, bundle: Bundle) -> dict[str, Any]:
    """``tone`` is finding, clear, unsure or plain. ``facts`` are pairs of a name and a value."""
    headline, tone = _verdict(result, bundle)
    lines = finding_lines(result, bundle) if result.label else []
    is_poor = result.is_cured_by_recording_again or (result.label and tone == "unsure")
    if others := " and ".join(each.in_brief for each in lines if each.in_brief):
        is_good_news = result.label == bundle.healthy or (bundle.is_murmur and tone != "finding")
        headline = f"{headline}, {'but' if is_good_news else 'and'} {others}"
        tone = "finding"
    notes = [_sentence(str(each)) for each in result.remarks]
    chances = result.probabilities
    if result.label and chances[result.label] < max(chances.values()):
        notes.append(
            "This is not the likeliest answer. The model's threshold is set to balance missed "
            "cases against false alarms, and does not lie at 50%."
        )
    warning = (
        f"Unfamiliar to the model ({result.why_unfamiliar}). Do not rely on this answer."
        if result.familiar == "no"
        else ""
    )
    return {
        "headline": headline,
        "tone": tone,
        "lines": [each._asdict() for each in lines],
        "facts": _facts(result, bundle),
        "chances": [] if bundle.wording.finding else _ranked(chances),
        "notes": notes,
        "warning": warning,
        "advice": _HOW_TO_RECORD if is_poor else [],
    }


def percent(share: float) -> str:
    """Never 0% or 100%, which no model can promise."""
    if share < 0.01:
        return "under 1%"
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def _verdict(result: Answer, bundle: Bundle) -> tuple[str, str]:
    if result.status != "ok":
        return "Record again" if result.is_cured_by_recording_again else "Cannot be used", "unsure"
    if bundle.bins:
        return f"{bundle.corpus_target}: about {result.value:.3g}", "plain"
    tone = "clear" if result.label == bundle.healthy else "finding"
    usual = f"Sounds like {result.label}", tone if bundle.healthy else "plain"
    headline, tone = bundle.wording.headlines.get(result.label, usual)
    # A low level can hide a soft murmur, so it never earns the colour of good news.
    is_in_doubt = {"too_quiet", "voice", "rhythms_disagree"} & set(result.codes)
    return headline, "unsure" if tone == "clear" and is_in_doubt else tone


def _facts(result: Answer, bundle: Bundle) -> list[tuple[str, str]]:
    if not result.label:
        return []
    name, of = "Probability", result.label
    if finding := bundle.wording.finding:
        name, of = f"Chance of {finding[0]}", finding[1]
    facts = {
        name: percent(result.probabilities[of]),
        **{name: _GLOSSES.get(value, value) for name, value in label_findings(result).items()},
        "Heart rate": f"{result.heart_rate:.0f} a minute" if result.heart_rate > 0 else "unclear",
    }
    return [(name, value) for name, value in facts.items() if value]


def _ranked(chances: dict[str, float]) -> list[tuple[str, float, str]]:
    ranked = sorted(chances.items(), key=lambda pair: -pair[1])
    return [(name, share, percent(share)) for name, share in ranked]


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."
