"""Single files: the report, segmenter weights and the model bundle."""

import json

from heart_kedro.bundles import Bundle
from heart_kedro.datasets.base import WholeFileDataset
from heart_kedro.datasets.previews import JSONPreview
from heart_kedro.storage.archives import pack_files, unpack_files


class BytesDataset(WholeFileDataset):
    """One file, as it is."""


class ArchiveDataset(WholeFileDataset):
    """Named files in one ZIP archive."""

    def encode(self, data: dict[str, bytes]) -> bytes:
        return pack_files(data)

    def decode(self, content: bytes) -> dict[str, bytes]:
        return unpack_files(content)


class BundleDataset(WholeFileDataset):
    def encode(self, data: Bundle) -> bytes:
        return data.to_bytes()

    def decode(self, content: bytes) -> Bundle:
        return Bundle.from_bytes(content, name=self.url)

    def preview(self) -> JSONPreview:
        return JSONPreview(json.dumps(self.load().manifest))
