"""A result in plain words."""

import re
from typing import Any

from heart_kedro.inference.bundle import Bundle
from heart_kedro.inference.result import Result

_TIMINGS = {"both": "systolic and diastolic"}
_GRADES = {"soft": "soft (grade I or II)", "loud": "loud (grade III or more)"}
_CURED_BY_RECORDING_AGAIN = ("no_heartbeat", "silent", "too_short", "too_quiet", "voice")
_HOW_TO_RECORD = [
    "Hold the chest piece still and firmly on bare skin.",
    "Ask for quiet, and keep clothes and fingers off the tubing.",
    "Record 10 seconds or more, with the device's filters off.",
]


def describe_model(bundle: Bundle) -> dict[str, str]:
    title, caveat = bundle.kind.title, bundle.kind.caveat
    if bundle.recalibrations:
        prevalence = bundle.recalibrations[-1].curves["recording"].prevalence
        title += ", calibrated"
        caveat += f" Its chances assume that {percent(prevalence)} are ill, as in its calibration."
    return {"title": title, "caveat": caveat}


def put_in_words(result: Result, bundle: Bundle) -> dict[str, Any]:
    """``tone`` is finding, clear, unsure or plain. ``facts`` are pairs of a name and a value."""
    headline, tone = _verdict(result, bundle)
    is_poor = result.status in _CURED_BY_RECORDING_AGAIN or (result.label and tone == "unsure")
    reason = result.reason.removeprefix("record again: ")
    # An answer may come with several remarks. A refusal is one sentence, with its remedy.
    notes = [
        _sentence(each)
        for each in (re.split("; (?!record)", reason) if result.label else [reason])
        if each
    ]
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
        "facts": _facts(result, bundle),
        "chances": [] if bundle.kind.finding else _ranked(chances),
        "notes": notes,
        "warning": warning,
        "advice": _HOW_TO_RECORD if is_poor else [],
    }


def percent(share: float) -> str:
    """Never 0% or 100%, which no model can promise."""
    if share < 0.01:
        return "under 1%"
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def _verdict(result: Result, bundle: Bundle) -> tuple[str, str]:
    if result.status != "ok":
        is_poor = result.status in _CURED_BY_RECORDING_AGAIN
        return "Record again" if is_poor else "Cannot be used", "unsure"
    tone = "clear" if result.label == bundle.healthy else "finding"
    usual = f"Sounds like {result.label}", tone if bundle.healthy else "plain"
    headline, tone = bundle.kind.headlines.get(result.label, usual)
    # A low level can hide a soft murmur, so it never earns the colour of good news.
    is_faint = result.heard is not None and result.heard.room.too_quiet
    return headline, "unsure" if tone == "clear" and is_faint else tone


def _facts(result: Result, bundle: Bundle) -> list[tuple[str, str]]:
    if not result.label:
        return []
    name, of = "Probability", result.label
    if finding := bundle.kind.finding:
        name, of = f"Chance of {finding[0]}", finding[1]
    facts = {
        name: percent(result.probabilities[of]),
        "Timing": _TIMINGS.get(result.timing, result.timing),
        "Loudness": _GRADES.get(result.loudness, result.loudness),
        "Heart rate": f"{result.heart_rate:.0f} a minute" if result.heart_rate > 0 else "unclear",
    }
    return [(name, value) for name, value in facts.items() if value]


def _ranked(chances: dict[str, float]) -> list[tuple[str, float, str]]:
    ranked = sorted(chances.items(), key=lambda pair: -pair[1])
    return [(name, share, percent(share)) for name, share in ranked]


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."
