"""Parquet tables."""

import io
import json
from collections.abc import Iterable

import pandas as pd
from kedro_datasets._typing import TablePreview

from heart_kedro.datasets.base import WholeFileDataset


def preview_table(table: pd.DataFrame, rows: int = 12) -> TablePreview:
    return TablePreview(json.loads(table.head(rows).to_json(orient="split", double_precision=3)))


class TableDataset(WholeFileDataset):
    def encode(self, data: pd.DataFrame) -> bytes:
        return bytes(data.to_parquet(index=False))

    def decode(self, content: bytes) -> pd.DataFrame:
        return pd.read_parquet(io.BytesIO(content))

    def references(self, data: pd.DataFrame) -> Iterable[str]:
        return data.store_key.dropna().unique() if "store_key" in data else ()

    def preview(self) -> TablePreview:
        return preview_table(self.load())
