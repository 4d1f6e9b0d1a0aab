"""NumPy's .npy files and MATLAB's .mat files."""

import io
import math
import re
import zlib
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np

from heart_kedro.audio.containers import open_source
from heart_kedro.audio.limits import check_size
from heart_kedro.audio.sample_files._hdf5 import hdf5_variables
from heart_kedro.audio.sample_files._variables import Variables, variables_table
from heart_kedro.audio.sample_files.signals import Table
from heart_kedro.errors import AudioError

NPY_START = re.compile(rb"\x93NUMPY")
# Version 4, which LabChart writes, begins with a variable's type, shape and name.
MAT_START = re.compile(
    rb"MATLAB \d|[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]\w*\0", re.DOTALL
)
_MAT_HEADER_BYTES, _COMPRESSED = 128, 15


def read_npy(source: Path | bytes) -> Table:
    with open_source(source) as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        headers = np.lib.format
        read = headers.read_array_header_1_0 if is_first_version else headers.read_array_header_2_0
        shape, _, kind = read(file)
        if kind.hasobject:
            raise AudioError(
                "undecodable",
                "holds Python objects, which are not opened since that can run code",
                "save a plain array of numbers",
            )
        check_size(math.prod(shape) * kind.itemsize)
        file.seek(0)
        array = np.load(file, allow_pickle=False)
    fields: Variables = {name: array[name] for name in kind.names} if kind.names else {"": array}
    return variables_table(fields)


def read_mat(source: Path | bytes) -> Table:
    with open_source(source) as file:
        header = file.read(_MAT_HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3"):
            return variables_table(hdf5_variables(file))
        if header.startswith(b"MATLAB"):
            check_size(_unpacked_size(file, "little" if header.endswith(b"IM") else "big"))
        from scipy.io import loadmat

        file.seek(0)
        return variables_table(_plain(loadmat(file, simplify_cells=True)))


def _unpacked_size(file: BinaryIO, order: Literal["little", "big"]) -> int:
    """Each variable begins with its type and its length, also inside its compressed form."""
    total = 0
    while len(tag := file.read(8)) == 8:
        length = int.from_bytes(tag[4:], order)
        end = file.tell() + length
        if int.from_bytes(tag[:4], order) == _COMPRESSED:
            inner = zlib.decompressobj().decompress(file.read(min(length, 1_024)), 8)
            length = int.from_bytes(inner[4:], order)
        total += length
        file.seek(end, io.SEEK_SET)
    return total


def _plain(value: Any) -> Any:
    """SciPy's structures as dicts, and its arrays of cells or of texts as lists."""
    if hasattr(value, "_fieldnames"):
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items() if not key.startswith("__")}
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        return [_plain(each) for each in value.ravel()]
    return [_plain(each) for each in value] if isinstance(value, list) else value
