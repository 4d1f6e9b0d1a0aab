"""Parquet tables."""

from collections.abc import Iterable
from typing import Any, ClassVar

import pandas as pd
from kedro_datasets.pandas import ParquetDataset

from heart_kedro.datasets.base import TracedDataset
from heart_kedro.datasets.previews import TablePreview, preview_table


class TableDataset(TracedDataset, ParquetDataset):
    DEFAULT_SAVE_ARGS: ClassVar[dict[str, Any]] = {"index": False}

    def references(self, data: pd.DataFrame) -> Iterable[str]:
        return data.store_key.dropna().unique() if "store_key" in data else ()

    def preview(self, nrows: int = 12) -> TablePreview:
        return preview_table(self.load(), nrows)
