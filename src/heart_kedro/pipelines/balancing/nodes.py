"""The plan for every protocol and balancer, and for the final model."""

from itertools import product

import pandas as pd

from heart_kedro.errors import ParameterError
from heart_kedro.evaluation.feasibility import possible_protocols
from heart_kedro.evaluation.learning_curve import curve_protocol
from heart_kedro.evaluation.protocols import FINAL, possible_folds
from heart_kedro.features.shards import FeatureSet
from heart_kedro.parameters import (
    BalancingParameters,
    ComputeParameters,
    EvaluationParameters,
    PlanOptions,
)
from heart_kedro.pipelines.balancing.jobs import planning, unpack_plan
from heart_kedro.storage.caching import Cache


def make_plans(
    recordings: pd.DataFrame,
    segments: pd.DataFrame,
    features: FeatureSet,
    options: PlanOptions,
    compute: ComputeParameters,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    usable = recordings[recordings.status == "ok"]
    wanted = wanted_plans(usable, options.balancing, options.evaluation)
    protocols, balancers = zip(*wanted, strict=True)
    job = planning(usable, segments, features, options)
    results = Cache(features.store, compute).map(job, protocols, balancers, title="Balancing")
    plans = [unpack_plan(each.load()) for each in results]
    traces = [plan.trace for plan in plans if len(plan.trace)] or [plans[0].trace]
    roles = pd.concat((plan.roles for plan in plans), ignore_index=True)
    return roles, pd.concat(traces, ignore_index=True)


def wanted_plans(
    recordings: pd.DataFrame, balancing: BalancingParameters, evaluation: EvaluationParameters
) -> list[tuple[str, str]]:
    """Each plan's protocol and balancer."""
    compared = product(possible_protocols(recordings, evaluation), balancing.methods)
    of_final_model = (*_curve(recordings, evaluation), FINAL)
    return [*compared, *((protocol, balancing.final_method) for protocol in of_final_model)]


def _curve(recordings: pd.DataFrame, options: EvaluationParameters) -> list[str]:
    sizes = sorted(set(options.learning_curve))
    fewest = 2 * recordings.label.nunique()
    folds = possible_folds(recordings, options.folds)
    most = recordings.group.nunique() * (folds - 1) // folds
    if sizes and not fewest <= sizes[0] <= sizes[-1] <= most:
        raise ParameterError(
            f"evaluation.learning_curve: with these classes and folds, give numbers of patients "
            f"from {fewest} to {most}, got {', '.join(map(str, sizes))}."
        )
    return [curve_protocol(size) for size in sizes]
