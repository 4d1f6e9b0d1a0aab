"""One experiment's runs in MLflow: the parent, and a child for each configuration."""

import json
import math
import re
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, RunInfo, RunTag

from heart_kedro.evaluation.protocols import OPTIMISTIC

# A protocol, a model and a balancer; or nothing, for the parent.
Which = tuple[str, ...]
PARENT: Which = ()
CHILD = ["protocol", "model", "balancing"]
# Name, value and step.
Series = Iterable[tuple[str, float, int]]


class RunTree:
    """A child opens when it is first written to. Each call may be repeated after a fault."""

    def __init__(self, parent: RunInfo, settings: dict[str, str], tags: dict[str, str]) -> None:
        self._client, self._parent = MlflowClient(), parent
        self._settings, self._tags = settings, dict(tags)
        self._runs: dict[Which, str] = {PARENT: parent.run_id}
        self._described: set[Which] = set()
        self._logged: set[tuple[Which, str, int]] = set()
        self._corpus: list[DatasetInput] = []

    @property
    def children(self) -> list[str]:
        return [run for which, run in self._runs.items() if which != PARENT]

    def describe_parent(self, prefix: str) -> None:
        self._write(PARENT, {prefix + key: value for key, value in self._settings.items()})

    def tag(self, tags: dict[str, str]) -> None:
        """Children get the tags so far when they open, and the rest when they close."""
        self._tags |= tags

    def set_corpus(self, name: str, fingerprint: str, folder: str, profile: dict[str, int]) -> None:
        source = json.dumps({"uri": folder})
        dataset = Dataset(name[:200], fingerprint, "local", source, profile=json.dumps(profile))
        self._corpus = [DatasetInput(dataset, [InputTag("mlflow.data.context", "training")])]
        self._client.log_inputs(self._parent.run_id, self._corpus)
        self._write(PARENT, {})

    def log(self, which: Which, series: Series) -> None:
        run, now = self._run(which), int(time.time() * 1_000)
        new = {
            (which, safe_key(name), int(step)): float(value)
            for name, value, step in series
            if math.isfinite(value) and (which, safe_key(name), step) not in self._logged
        }
        if new:
            metrics = [Metric(name, value, now, step) for (_, name, step), value in new.items()]
            self._client.log_batch(run, metrics)
            self._logged |= set(new)

    def describe(self, which: Which, settings: dict[str, str]) -> None:
        self._run(which)
        self._write(which, {safe_key(name): value for name, value in settings.items()})

    def attach(self, which: Which, files: dict[str, bytes]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            self._client.log_artifacts(self._run(which), folder)

    def close(self, status: str) -> None:
        for which, run in self._runs.items():
            self._write(which, {})
            if which != PARENT:
                self._client.set_terminated(run, status)

    def _run(self, which: Which) -> str:
        named = dict(zip(CHILD, which, strict=False))
        if which not in self._runs:
            own = {
                "mlflow.parentRunId": self._parent.run_id,
                "optimistic": str(which[0] in OPTIMISTIC),
            }
            self._runs[which] = self._client.create_run(
                self._parent.experiment_id,
                tags=self._tags | named | own,
                run_name=" / ".join(which),
            ).info.run_id
        if which != PARENT and which not in self._described:
            self._write(which, self._settings | named)
            if self._corpus:
                self._client.log_inputs(self._runs[which], self._corpus)
            self._described.add(which)
        return self._runs[which]

    def _write(self, which: Which, settings: dict[str, str]) -> None:
        self._client.log_batch(
            self._runs[which],
            params=[Param(*item) for item in settings.items()],
            tags=[]
            if settings and which != PARENT
            else [RunTag(*each) for each in self._tags.items()],
        )


def safe_key(name: str) -> str:
    """MLflow takes few characters in a key, and reads it as a path."""
    return re.sub(r"[^\w. /-]|\.\.|/(?=[/.]|$)", "_", name)[:240]
