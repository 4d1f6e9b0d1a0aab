"""Making the plan of one protocol and balancer."""

import io

import pandas as pd

from heart_kedro.features.shards import FeatureSet
from heart_kedro.parameters import PlanOptions
from heart_kedro.sampling import balancers
from heart_kedro.sampling.plan import Plan, make_plan
from heart_kedro.storage.archives import pack_files, unpack_files
from heart_kedro.storage.caching import Entries, Job, KnownBy


def planning(
    recordings: pd.DataFrame, segments: pd.DataFrame, features: FeatureSet, options: PlanOptions
) -> Job:
    """From a protocol and a balancer to what ``unpack_plan`` reads."""
    return Job(
        _plan,
        "plans/*.zip",
        uses=[Entries(balancers, "BALANCERS", options.balancing.methods)],
        inputs=(recordings, segments, features.only(balancers.balancer_features(options))),
        options=KnownBy(options, options.model_dump(exclude={"extractors"})),
    )


def _plan(
    protocol: str,
    balancer: str,
    inputs: tuple[pd.DataFrame, pd.DataFrame, FeatureSet],
    options: PlanOptions,
) -> bytes:
    plan = make_plan(protocol, balancer, *inputs, options)
    return pack_files({name: table.to_parquet() for name, table in plan._asdict().items()})


def unpack_plan(content: bytes) -> Plan:
    tables = unpack_files(content)
    return Plan(**{name: pd.read_parquet(io.BytesIO(each)) for name, each in tables.items()})
