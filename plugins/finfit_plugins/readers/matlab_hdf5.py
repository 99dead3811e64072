"""MATLAB 7.3 files, which are HDF5, through h5py."""

import io
from typing import Any

import numpy as np

import finfit
from finfit_plugins.readers.table.floats import MAX_NUMBERS

_MOST_DEPTH, _MOST_VARIABLES = 5, 20_000
_NUMERIC = ("double", "single", "int", "uint")


def variables_of(data: bytes) -> dict[str, Any]:
    """As SciPy gives those of earlier versions: arrays, numbers, text, and a dict for each struct."""
    try:
        import h5py
    except ImportError:
        raise finfit.ReadError(
            "a MATLAB 7.3 file needs the package h5py, which is not installed; "
            "run 'pip install h5py', or save the file again with save(name, '-v7')"
        ) from None
    with h5py.File(io.BytesIO(data), "r") as file:
        return _struct(file, [MAX_NUMBERS, _MOST_VARIABLES], 0)


def _struct(group: Any, room: list[int], depth: int) -> dict[str, Any]:
    """`room` is how many more numbers and variables may be read."""
    import h5py

    variables: dict[str, Any] = {}
    for name in group:
        # A link may lead to any other file.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
        is_array = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
        room[0] -= item.size if is_array else 0
        room[1] -= 1
        if min(room) < 0:
            raise finfit.ReadError(f"the file has more than the limit of {MAX_NUMBERS:,} numbers, or of variables")
        if isinstance(item, h5py.Group) and kind == "struct" and depth < _MOST_DEPTH:
            variables[name] = _struct(item, room, depth + 1)
        elif not is_array or item.dtype.kind not in "fiu" or "MATLAB_empty" in item.attrs:
            continue
        elif kind == "char":
            variables[name] = item[()].astype("<u2").tobytes().decode("utf-16-le", "replace")
        elif kind.startswith(_NUMERIC):
            values = np.squeeze(item[()].T)
            variables[name] = values if values.ndim else values.item()
    return variables
