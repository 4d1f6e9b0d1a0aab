"""Which features the chosen models and balancers read."""

from heart_kedro.features.murmur_logits import OVERLAP, SCORES
from heart_kedro.models import make_model
from heart_kedro.parameters import ModelOptions, PlanOptions
from heart_kedro.sampling.balancers import WHOLE, balancer_features


def model_features(models: ModelOptions) -> list[str]:
    return [name for spec in models.models for name in make_model(spec, [], models).features]


def needed_features(models: ModelOptions, plan: PlanOptions) -> list[str]:
    names = model_features(models) + balancer_features(plan)
    if SCORES in names:
        names.append(WHOLE + OVERLAP)
    return list(dict.fromkeys(names))
