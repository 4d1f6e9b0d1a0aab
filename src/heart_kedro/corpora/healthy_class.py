"""Which class means that nothing was found. Sensitivity and specificity rest on it."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from heart_kedro.corpora import vocabulary
from heart_kedro.corpora.listing import Finding
from heart_kedro.parameters import ClassParameters

_DEFAULT_NAMES = ClassParameters.model_fields["normal"].default
_HEALTHY = {
    *("normal", "n", "healthy", "control", "controls", "well", "negative", "neg", "none"),
    *("no finding", "no findings", "no disease", "no murmur", "no abnormality", "murmur absent"),
}
# These answer a question, and mean health only if it asks about a disease.
_NO, _YES = {"absent", "no", "0", "0.0", "false"}, {"present", "yes", "1", "1.0", "true"}
_NEGATIONS = ("no", "non", "not", "without")
_YES_IN_SHORT = {"y", "t", "x", "✓", "ja", "wahr", "oui", "si", "sí", "sim", "positive"}
_AROUND_A_QUESTION = vocabulary.word_set(
    """is was has ist es flag label class target binary heart sound sounds pcg echo ecg exam
    patient subject recording diagnosis result status"""
)


def plain_name(name: str) -> str:
    """Class names match in any case, and with an underscore, a hyphen or a space."""
    return " ".join(name.casefold().replace("_", " ").replace("-", " ").split())


def yes_means_healthy(header: str) -> bool:
    """Whether "yes" under this header means healthy, as under is_normal or no_murmur."""
    bare = re.sub(r"(?i)\(.*\)|[ _]y(es)?[ _/]?no?$", "", header)
    words = [word for word in vocabulary.words(bare) if word not in _AROUND_A_QUESTION]
    if " ".join(words) in _HEALTHY:
        return True
    if len(words) == 2 and words[0] in _NEGATIONS:
        return vocabulary.is_class(words[1]) and not vocabulary.is_healthy(words[1])
    return bool(words) and all(map(vocabulary.is_healthy, words))


def is_yes(label: str) -> bool:
    return plain_name(label) in _YES | _YES_IN_SHORT


def label_header(recordings: pd.DataFrame) -> str:
    """The header that the labels stood under. Tables without one give the target's name."""
    headers = recordings.get("label_header", ())
    return next(iter(headers), "") or next(iter(recordings.target), "")


def healthy_class(
    classes: Sequence[str], normal: Collection[str] = _DEFAULT_NAMES, *, target: str = ""
) -> str | None:
    """The one class that ``normal`` names or, if that is the default, that a usual word names."""
    by_plain = {plain_name(name): name for name in classes}
    if list(normal) != _DEFAULT_NAMES:
        wanted = set(map(plain_name, normal))
    elif yes_means_healthy(target):
        wanted = set(filter(is_yes, by_plain)) or _HEALTHY
    else:
        negated = {
            f"{word}{gap}{name}"
            for name in set(by_plain) - _HEALTHY
            for word in _NEGATIONS
            for gap in (" ", "")
        }
        wanted = _HEALTHY | _NO | negated
    found = [name for plain, name in by_plain.items() if plain in wanted]
    return found[0] if len(found) == 1 else None


def stored_healthy_class(recordings: pd.DataFrame, normal: Collection[str]) -> str | None:
    """As ingestion decided it. A table of format 1 does not say, and is judged by its names."""
    if "healthy" in recordings:
        return recordings.healthy.iloc[0] or None
    classes = sorted(set(recordings.label[recordings.status == "ok"]))
    return healthy_class(classes, normal, target=label_header(recordings))


def healthy_class_finding(recordings: pd.DataFrame) -> Finding:
    if healthy := recordings.healthy.iloc[0]:
        message = f'The healthy class is "{healthy}". If that is wrong, set classes.normal.'
        return Finding("healthy_class", "note", message)
    classes = sorted(set(recordings.label[recordings.status == "ok"]))
    message = f"It cannot be told which of {', '.join(classes)} is healthy"
    if len(classes) > 2:
        return Finding("healthy_class", "note", f"{message}. Name it with classes.normal.")
    return Finding(
        "healthy_class",
        "warning",
        f"{message}, so recall is given by class, without sensitivity and specificity. Name one "
        "of them with the parameter classes.normal when you train.",
    )
