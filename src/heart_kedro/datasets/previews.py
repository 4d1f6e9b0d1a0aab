"""What kedro-viz shows of a dataset. It tells the kinds apart by these types' names."""

import json
from typing import Any, NewType

import pandas as pd

TablePreview = NewType("TablePreview", dict[str, Any])
ImagePreview = NewType("ImagePreview", str)
JSONPreview = NewType("JSONPreview", str)


def preview_table(table: pd.DataFrame, rows: int = 12) -> TablePreview:
    return TablePreview(json.loads(table.head(rows).to_json(orient="split", double_precision=3)))
