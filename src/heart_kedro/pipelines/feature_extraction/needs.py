"""Which features the chosen models and balancers read."""

from heart_kedro.models import make_model
from heart_kedro.parameters import ModelOptions, PlanOptions
from heart_kedro.sampling.balancers import balancer_features


def needed_features(models: ModelOptions, plan: PlanOptions) -> list[str]:
    names = [name for spec in models.models for name in make_model(spec, [], models).features]
    return list(dict.fromkeys(names + balancer_features(plan)))
