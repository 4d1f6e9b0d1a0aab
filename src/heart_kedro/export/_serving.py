"""The loader through which MLflow serves a bundle."""

import base64
import binascii
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from heart_kedro.bundles import read_bundle
from heart_kedro.corpora.covariates import COVARIATE_PREFIX
from heart_kedro.corpora.listing import standard_site
from heart_kedro.prediction import Predictor
from heart_kedro.text import NOTICE

_PRINTABLE = re.compile(rb"[ -~\t\r\n]*")
_NOT_BASE64 = "audio is missing or is not valid Base64; send the Base64 of the whole file"


class ServedModel:
    def __init__(self, predictor: Predictor) -> None:
        self.predictor = predictor

    def predict(self, model_input: Any, params: Any = None) -> pd.DataFrame:
        """``audio`` holds each file's bytes, or their Base64; ``site`` and covariates are optional.

        The input is a frame, a list of rows, a mapping of columns, or one row.
        """
        covariates = self.predictor.bundle.covariates
        columns = list(dict.fromkeys(["audio", "site", *covariates]))
        rows = _as_frame(model_input).reindex(columns=columns).reset_index(drop=True)
        ids, contents = rows.index.astype(str), [_file_content(each) for each in rows.audio]
        inputs = pd.DataFrame({"recording_id": ids, "patient_id": ids, "visit_id": ids}).assign(
            audio=[each or b"" for each in contents],
            site=[standard_site(each) if isinstance(each, str) else "" for each in rows.site],
            **{COVARIATE_PREFIX + name: rows[name].dropna().astype(str) for name in covariates},
        )
        table = self.predictor.table(inputs).drop(columns="recording_id")
        unreadable = [each is None for each in contents]
        table.loc[unreadable, ["status", "reason", "remarks"]] = (
            "undecodable",
            _NOT_BASE64,
            "undecodable",
        )
        notice = NOTICE
        if self.predictor.bundle.manifest["synthetic"]:
            notice += " This model was trained on synthetic data."
        # JSON has no NaN, so a refused recording's numbers are sent as null.
        return table.astype(object).where(table.notna(), None).assign(notice=notice)


def _as_frame(model_input: Any) -> pd.DataFrame:
    if isinstance(model_input, Mapping):
        # As objects, since NumPy's byte strings drop the zeros at the end of a file.
        return pd.DataFrame(
            {name: np.atleast_1d(np.array(cells, object)) for name, cells in model_input.items()}
        )
    return pd.DataFrame(model_input)


def _file_content(cell: Any) -> bytes | None:
    """None if ``cell`` is neither a file nor Base64.

    Under an earlier release's signature, MLflow decodes the Base64 of some requests and passes that
    of others on as bytes. No audio file is printable throughout, which tells them apart.
    """
    if isinstance(cell, str):
        content = cell.encode(errors="replace")
    elif isinstance(cell, bytes | bytearray | memoryview):
        content = bytes(cell)
        if not _PRINTABLE.fullmatch(content):
            return content
    else:
        return None
    letters = b"".join(content.split())
    try:
        return base64.b64decode(letters + b"=" * (-len(letters) % 4), b"-_", validate=True)
    except binascii.Error:
        return None


def _load_pyfunc(path: str) -> ServedModel:
    return ServedModel(Predictor(read_bundle(path)))
