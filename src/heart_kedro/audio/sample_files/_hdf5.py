"""MATLAB's files of version 7.3, which are HDF5, as nested variables."""

from typing import Any, BinaryIO

import numpy as np

from heart_kedro.audio.limits import check_size


def hdf5_variables(file: BinaryIO) -> dict[str, Any]:
    """A structure becomes a dict, a cell array or an array of structures a list, a text a str."""
    import h5py

    total = 0

    def value_of(item: Any) -> Any:
        nonlocal total
        if isinstance(item, h5py.Group):
            # Other links, and the kinds of data below, would read files that the user did not give.
            own = [key for key in item if isinstance(item.get(key, getlink=True), h5py.HardLink)]
            members = {key: item[key] for key in own if not key.startswith("#")}
            fields = {key: value_of(each) for key, each in members.items()}
            # An array of structures keeps each field as a list of references with no class.
            if fields and all(
                isinstance(each, h5py.Dataset)
                and h5py.check_ref_dtype(each.dtype)
                and "MATLAB_class" not in each.attrs
                for each in members.values()
            ):
                rows = zip(*fields.values(), strict=True)
                return [dict(zip(fields, row, strict=True)) for row in rows]
            return fields
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return []
        if item.attrs.get("MATLAB_empty"):
            return []
        check_size(total := total + item.nbytes)
        array = np.asarray(item[()]).T
        if h5py.check_ref_dtype(item.dtype):
            return [value_of(item.file[each]) for each in array.ravel()]
        if item.attrs.get("MATLAB_class") == b"char":
            texts = ["".join(map(chr, row)) for row in np.atleast_2d(array)]
            return texts[0] if len(texts) == 1 else texts
        return array.item() if array.size == 1 else array

    with h5py.File(file, "r") as root:
        return value_of(root)
