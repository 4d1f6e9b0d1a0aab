"""Which model is fitted on which fold."""

from collections.abc import Iterable, Iterator

from heart_kedro.evaluation.learning_curve import curve_size
from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.features import murmur_logits
from heart_kedro.features.shards import FeatureSet
from heart_kedro.models import FROM_SCRATCH, SCREENING, make_model
from heart_kedro.models.covariates import COVARIATES_ALONE
from heart_kedro.parameters import ModelOptions
from heart_kedro.sampling.balancers import WHOLE

# A protocol, a balancer and a fold.
Place = tuple[str, str, int]


def scheduled_fits(
    places: Iterable[Place], options: ModelOptions, *, murmur_usable: bool, all_final: bool = False
) -> Iterator[tuple[str, str, Place]]:
    """The name that each fit is reported under, the model that is fitted, and where.

    With ``all_final``, every model is fitted on all the data, and not the final model alone.
    """
    places, on_curve = list(places), options.members(options.final_model)
    finalists = options.models if all_final else list(on_curve)
    if murmur_usable and on_curve == [SCREENING]:
        on_curve.append(FROM_SCRATCH)
    compared = [*options.models, COVARIATES_ALONE] if options.covariates else options.models
    for name in dict.fromkeys([*compared, *on_curve]):
        for place in places:
            wanted = on_curve if curve_size(place[0]) else compared
            if name in (finalists if place[0] == FINAL else wanted):
                yield name, name if murmur_usable else _without_murmur_model(name), place


def murmur_caveat(features: FeatureSet, options: ModelOptions) -> str:
    """Why the murmur model cannot be scored fairly here; empty if it can, or is not used."""
    if not any(reads_murmur_model(each, options) for each in options.models):
        return ""
    name, index = WHOLE + murmur_logits.OVERLAP, features.index
    recordings = index.segment_id[index.feature == name]
    if recordings.empty:
        return "These stored features lack the murmur model's, so screening goes without it."
    if not (heard := sum(features.get(name, each).any() for each in recordings)):
        return ""
    fitted = {each: _without_murmur_model(each) for each in options.models}
    marked = [name for name, spec in fitted.items() if reads_murmur_model(spec, options)]
    sentences = {
        f"The murmur model was trained on {heard} of these {len(recordings)} recordings.": True,
        "So screening goes without it, to keep its scores fair.": any(
            name != spec and name not in marked for name, spec in fitted.items()
        ),
        f"The scores of {', '.join(marked)} rest on it and are too high, so they are marked and "
        "left out of the comparisons.": marked,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def reads_murmur_model(spec: str, options: ModelOptions) -> bool:
    return murmur_logits.SCORES in make_model(spec, [], options).features


def _without_murmur_model(spec: str) -> str:
    return FROM_SCRATCH if spec.partition("@")[0] == SCREENING else spec


def rehearsed_fits(schedule: Iterable[tuple[str, str, Place]]) -> Iterator[tuple[str, str, Place]]:
    """The final fits; one fold for every model; and for the first, each protocol and balancer."""
    fits = [fit for fit in schedule if fit[2][2] == 0]
    first_place = next(place for *_, place in fits if place[0] != FINAL)
    for name, spec, place in fits:
        if name == fits[0][0] or place == first_place or place[0] == FINAL:
            yield name, spec, place
