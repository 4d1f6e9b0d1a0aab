"""The loader through which MLflow serves a bundle."""

import base64
from typing import Any

import pandas as pd

from heart_kedro.corpora.listing import standard_site
from heart_kedro.inference.bundle import read_bundle
from heart_kedro.inference.predictor import Predictor
from heart_kedro.text import NOTICE


class ServedModel:
    def __init__(self, predictor: Predictor) -> None:
        self.predictor = predictor

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        """``audio`` holds each file's bytes, or their Base64; ``site`` is optional."""
        rows = model_input.reindex(columns=["audio", "site"]).reset_index(drop=True)
        ids = rows.index.astype(str)
        inputs = pd.DataFrame({"recording_id": ids, "patient_id": ids, "visit_id": ids}).assign(
            audio=[
                base64.b64decode(each) if isinstance(each, str) else bytes(each)
                for each in rows.audio
            ],
            site=[standard_site(each) if isinstance(each, str) else "" for each in rows.site],
        )
        table = self.predictor.table(inputs).drop(columns="recording_id")
        synthetic = (
            " This model was trained on synthetic data."
            * self.predictor.bundle.manifest["synthetic"]
        )
        # JSON has no NaN, so a refused recording's numbers are sent as null.
        return table.astype(object).where(table.notna(), None).assign(notice=NOTICE + synthetic)


def _load_pyfunc(path: str) -> ServedModel:
    return ServedModel(Predictor(read_bundle(path)))
