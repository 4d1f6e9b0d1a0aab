"""Answers that the page keeps and hands back, so that the server remembers nothing."""

import hmac
import json
from dataclasses import astuple, fields

import numpy as np

from heart_kedro.bundles import Bundle
from heart_kedro.errors import HeartKedroError
from heart_kedro.prediction import Answer
from heart_kedro.remarks import Remark
from heart_kedro.storage.store import content_digest

# Part of the key, so that a receipt of a release with other fields is stale.
_FIELDS = " ".join(each.name for each in fields(Answer)).encode()


class StaleReceiptError(HeartKedroError):
    """A receipt is damaged, or another model wrote it."""


class Receipts:
    """Each has a checksum keyed by the bundle: a page may outlive the server that it came from."""

    def __init__(self, bundle: Bundle) -> None:
        self._key = "".join(content_digest(bundle.files[n]) for n in sorted(bundle.files)).encode()
        self.model_id = content_digest(self._key)

    def write(self, result: Answer) -> str:
        values = {each.name: getattr(result, each.name) for each in fields(result)}
        values |= {
            "examination": None,
            "assessment": None,
            "remarks": [*map(astuple, result.remarks)],
        }
        if result.evidence is not None:
            # A patient's answer needs the mean alone, however long the recording.
            values["evidence"] = [result.evidence.mean(axis=0, dtype=float).tolist()]
        text = json.dumps(values)
        return f"{self._checksum(text)}:{text}"

    def read(self, receipt: str) -> Answer:
        checksum, _, text = receipt.partition(":")
        if checksum != self._checksum(text):
            raise StaleReceiptError(
                "these answers are not from the model now running; reload the page and add the "
                "recordings again"
            )
        values = json.loads(text)
        if values["evidence"] is not None:
            values["evidence"] = np.array(values["evidence"])
        return Answer(**values | {"remarks": tuple(Remark(*each) for each in values["remarks"])})

    def _checksum(self, text: str) -> str:
        return hmac.new(self._key + _FIELDS, text.encode(errors="replace"), "sha256").hexdigest()[
            :32
        ]
