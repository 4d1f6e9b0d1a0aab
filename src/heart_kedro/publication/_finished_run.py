"""The datasets and the parameters that one report was made from."""

import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.errors import StorageError
from heart_kedro.evaluation.protocols import lead_protocol
from heart_kedro.evaluation.subgroups import score_subgroups
from heart_kedro.parameters import Parameters, parse_parameters
from heart_kedro.report.tables import honest_level, of_final_model
from heart_kedro.storage.store import read_whole
from heart_kedro.storage.versions import LINEAGE, find, latest, read_lineage


@dataclass(frozen=True)
class FinishedRun:
    """``lineage`` is its report's, which names the version of every dataset before it."""

    data_dir: str
    experiment: str
    lineage: dict[str, Any]

    def table(self, name: str) -> pd.DataFrame:
        return pd.read_parquet(io.BytesIO(read_whole(self._url(name))))

    @cached_property
    def recordings(self) -> pd.DataFrame:
        return self.table("recordings")

    @cached_property
    def files(self) -> pd.DataFrame:
        """The recordings, with the status that each had after cleaning."""
        return self.recordings.assign(status=self.table("quality").status)

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return self.table("predictions")

    @cached_property
    def metrics(self) -> pd.DataFrame:
        return self.table("metrics")

    @cached_property
    def subgroups(self) -> pd.DataFrame:
        """The final model's. A run of an earlier release stored none, so they are computed."""
        options = self.parameters
        if f"{self.experiment}.subgroups" in self.lineage["versions"]:
            return of_final_model(self.table("subgroups"), options)
        final, resamples = of_final_model(self.predictions, options), options.evaluation.bootstrap
        return score_subgroups(final, self.recordings, resamples=resamples, seed=options.seed)

    @cached_property
    def parameters(self) -> Parameters:
        columns = self.recordings.columns[self.recordings.columns.str.startswith(COVARIATE_PREFIX)]
        covariates = list(columns.str.removeprefix(COVARIATE_PREFIX))
        own = {"experiment": self.experiment, "data_dir": self.data_dir, "covariates": covariates}
        return parse_parameters(self.lineage["parameters"] | own)

    @property
    def lead(self) -> str:
        return lead_protocol(self.predictions)

    @property
    def level(self) -> str:
        """What the leading protocol's scores are per."""
        optimistic = {"published": "segment", "recording": "recording"}
        return optimistic.get(self.lead, honest_level(self.recordings))

    @property
    def is_synthetic(self) -> bool:
        return bool(self.recordings.synthetic.any())

    @property
    def software(self) -> dict[str, str]:
        """The versions that training ran with. Runs of earlier releases did not record them."""
        return dict(self._lineage_of("predictions").get("software", {}))

    @property
    def working_folder(self) -> Path:
        """Where the parameters' relative paths started from."""
        return Path(self._lineage_of("recordings").get("working_folder", Path.cwd()))

    def _lineage_of(self, name: str) -> dict[str, Any]:
        return read_lineage(f"{self._url(name).rpartition('/')[0]}/{LINEAGE}")

    def _url(self, name: str) -> str:
        version, file = self.lineage["versions"].get(f"{self.experiment}.{name}"), f"{name}.parquet"
        if not (found := find(self.data_dir, f"*/{self.experiment}/{file}/{version}/{file}")):
            raise StorageError(
                f"The {name} of this run of {self.experiment} are no longer under {self.data_dir}. "
                "Run the whole experiment again."
            )
        return found[0]


def read_run(data_dir: str, experiment: str | None) -> FinishedRun:
    """The experiment's last run that wrote a report; with none named, that of any."""
    url = latest(data_dir, "08_reporting", experiment, "report.html")
    lineage = read_lineage(f"{url.rpartition('/')[0]}/{LINEAGE}")
    return FinishedRun(data_dir, url.split("/")[-4], lineage)
