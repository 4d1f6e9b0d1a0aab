"""The plan for every protocol and balancer, and for the final model."""

import io
from collections.abc import Callable
from functools import partial
from itertools import product

import pandas as pd

from heart_kedro.errors import ParameterError
from heart_kedro.evaluation.feasibility import possible_protocols
from heart_kedro.evaluation.learning_curve import curve_protocol
from heart_kedro.evaluation.protocols import FINAL, possible_folds
from heart_kedro.features.shards import FeatureSet
from heart_kedro.parameters import (
    AugmentationParameters,
    BalancingParameters,
    ComputeParameters,
    EvaluationParameters,
    FeatureParameters,
    PlanOptions,
)
from heart_kedro.sampling.balancers import BALANCERS, balancer_features
from heart_kedro.sampling.plan import Plan, make_plan
from heart_kedro.storage.archives import pack_files, unpack_files
from heart_kedro.storage.caching import Writer, fill_store, table_digest
from heart_kedro.storage.code import Code
from heart_kedro.storage.store import Store, digest

_CODE = ("sampling", "evaluation", "features", "pipelines/balancing")


def plan_folds(
    recordings: pd.DataFrame,
    segments: pd.DataFrame,
    features: FeatureSet,
    balancing: BalancingParameters,
    evaluation: EvaluationParameters,
    seed: int,
    feature_options: FeatureParameters,
    augmentation: AugmentationParameters,
    compute: ComputeParameters,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    options = PlanOptions(
        balancing=balancing,
        evaluation=evaluation,
        seed=seed,
        features=feature_options,
        augmentation=augmentation,
    )
    usable = recordings[recordings.status == "ok"]
    source = features.only(balancer_features(options))
    balancers = tuple(BALANCERS[method] for method in balancing.methods)
    writer = Writer.of(features.store, Code(_CODE, balancers))
    recipe = digest(*map(table_digest, (usable, segments, source.index)), options, writer.version)
    jobs = {
        Store.key("plans", ".zip", recipe, *which): partial(
            _packed, partial(make_plan, *which, usable, segments, source, options)
        )
        for which in wanted_plans(usable, balancing, evaluation)
    }
    fill_store(jobs, writer, compute, title="Balancing")
    plans = [_unpacked(features.store.read(key)) for key in jobs]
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


def _packed(make: Callable[[], Plan]) -> bytes:
    return pack_files({name: table.to_parquet() for name, table in make()._asdict().items()})


def _unpacked(content: bytes) -> Plan:
    tables = unpack_files(content)
    return Plan(**{name: pd.read_parquet(io.BytesIO(each)) for name, each in tables.items()})
