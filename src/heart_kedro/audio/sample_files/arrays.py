"""NumPy's .npy files and MATLAB's .mat files."""

import io
import math
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np

from heart_kedro.audio.containers import open_source
from heart_kedro.audio.limits import check_size
from heart_kedro.audio.sample_files.signals import RATE_NAME, Table
from heart_kedro.errors import AudioError

Variables = Iterator[tuple[str, np.ndarray]]
_MOST_COLUMNS = 32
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
    return _table(
        ((name, array[name]) for name in kind.names) if kind.names else iter([("", array)])
    )


def read_mat(source: Path | bytes) -> Table:
    with open_source(source) as file:
        header = file.read(_MAT_HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3"):
            return _table(_hdf5_variables(file))
        if header.startswith(b"MATLAB"):
            check_size(_unpacked_size(file, "little" if header.endswith(b"IM") else "big"))
        from scipy.io import loadmat

        file.seek(0)
        return _table(_variables("", loadmat(file, simplify_cells=True)))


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


def _variables(name: str, value: Any) -> Variables:
    """The arrays of numbers, also those inside structures."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _variables(key, each)
    elif isinstance(value, np.ndarray | np.number | int | float):
        yield name, np.asarray(value)


def _hdf5_variables(file: BinaryIO) -> Variables:
    import h5py

    with h5py.File(file, "r") as groups:
        found: list[Any] = []
        groups.visititems(lambda _, each: found.append(each))
        # The other kinds would read files that the user did not give.
        stored = [
            each
            for each in found
            if isinstance(each, h5py.Dataset) and not each.external and not each.is_virtual
        ]
        check_size(sum(each.nbytes for each in stored))
        for each in stored:
            if each.attrs.get("MATLAB_class") != b"char":
                yield each.name.rpartition("/")[2], np.asarray(each[()])


def _table(variables: Variables) -> Table:
    columns, rate = [], None
    for name, stored in variables:
        array = stored.squeeze()
        if array.dtype.kind not in "iuf":
            continue
        if array.ndim == 0 and re.fullmatch(f"(?i)(?:pcg_?)?(?:{RATE_NAME})(?:_?hz|_?pcg)?", name):
            rate = float(array)
        elif array.ndim == 1:
            columns.append((name, array))
        elif array.ndim == 2 and min(array.shape) <= _MOST_COLUMNS:
            columns += [(name, each) for each in (array.T if len(array) > len(array.T) else array)]
    return Table(columns, rate)
