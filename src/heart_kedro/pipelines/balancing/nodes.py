"""Stage 5: the plan for every protocol and balancer, and for the final model."""

from functools import partial

import pandas as pd

from heart_kedro.evaluation.protocols import FINAL
from heart_kedro.features.shards import FeatureSet
from heart_kedro.parameters import Parameters
from heart_kedro.pipelines.feature_extraction.nodes import balancer_features
from heart_kedro.runtime.workers import run_jobs
from heart_kedro.sampling.plan import make_plan


def plan_folds(
    recordings: pd.DataFrame, segments: pd.DataFrame, features: FeatureSet, parameters: Parameters
) -> tuple[pd.DataFrame, pd.DataFrame]:
    usable = recordings[recordings.status == "ok"]
    source = features.only(balancer_features(parameters))
    wanted = [
        (protocol, method)
        for protocol in parameters.evaluation.protocols
        for method in parameters.balancing.methods
    ]
    jobs = [
        partial(make_plan, protocol, method, usable, segments, source, parameters)
        for protocol, method in (*wanted, (FINAL, parameters.final_balancing))
    ]
    plans = run_jobs(jobs, parameters.compute, title="Balancing")
    traces = [plan.trace for plan in plans if len(plan.trace)] or [plans[0].trace]
    return pd.concat((plan.roles for plan in plans), ignore_index=True), pd.concat(
        traces, ignore_index=True
    )
