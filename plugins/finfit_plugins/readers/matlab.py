"""MATLAB .mat files, through SciPy, or h5py for version 7.3."""

import io
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import finfit
from finfit_plugins.readers.matlab_hdf5 import variables_of
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.floats import MAX_NUMBERS
from finfit_plugins.readers.table.headings import read_heading
from finfit_plugins.readers.table.reader import TableReader
from finfit_plugins.readers.table.sheets import Sheet
from finfit_plugins.readers.table.statements import Stated, meaning_of
from finfit_plugins.readers.table.words import sense_of

_HEADER, _COMPRESSED = 128, 15
_LEAST_POINTS, _MOST_COLUMNS, _MOST_DEPTH = 4, 64, 4


class MatlabReader(TableReader):
    """Vectors of one length are the columns of a table. A matrix beside its voltages is a family of curves."""

    name = "matlab"
    title = "MATLAB .mat"

    def detect(self, source: finfit.Source) -> float:
        is_figure = source.name.lower().endswith(".fig")  # The same container, with no measurement in it.
        return float(source.data.startswith(b"MATLAB ") and b"MAT-file" in source.data[:32] and not is_figure)

    def tables(self, source: finfit.Source) -> list[Table]:
        is_hdf5 = source.data.startswith(b"MATLAB 7.3")
        try:
            variables = variables_of(source.data) if is_hdf5 else _loaded(source.data)
        except (finfit.ReadError, MemoryError):
            raise
        except Exception as error:  # Both libraries raise many types on damaged input.
            cure = "; if MATLAB opens it, save it again with save(name, '-v7')" * is_hdf5
            raise finfit.ReadError(f"the MATLAB file is cut short or damaged: {error}{cure}") from None
        has_objects = variables.pop("__function_workspace__", None) is not None
        tables = list(_tables(variables, "", Stated(), 0))
        if has_objects and not tables:
            raise finfit.ReadError("it holds MATLAB objects, which only MATLAB reads; save a table with writetable")
        return tables


def _loaded(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    _check_size(data)
    with warnings.catch_warnings(action="ignore"):
        return dict(loadmat(io.BytesIO(data), simplify_cells=True))


def _check_size(data: bytes) -> None:
    """Each variable is compressed on its own, and SciPy would unpack any amount."""
    at, room = _HEADER, 8 * MAX_NUMBERS
    order: Any = "little" if data[126:128] == b"IM" else "big"
    while at + 8 <= len(data):
        kind, size = (int.from_bytes(data[start : start + 4], order) for start in (at, at + 4))
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[at + 8 : at + 8 + size], room))
        if room <= 0:
            raise finfit.ReadError(f"the file has more than the limit of {MAX_NUMBERS:,} numbers")
        at += 8 + size


def _tables(variables: Mapping[str, Any], path: str, above: Stated, depth: int) -> Iterator[Table]:
    """Those of one workspace or struct, and of the structs in it."""
    stated, arrays, structs = above.copy(), {}, {}
    for name, value in variables.items():
        if isinstance(value, dict):
            structs[name] = value
        elif isinstance(value, list) and all(isinstance(own, dict) for own in value):
            structs |= {f"{name}{number}": own for number, own in enumerate(value, 1)}
        elif isinstance(value, str | int | float) and meaning_of(name, str(value)):
            stated.add(name, str(value), "", ".")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and 0 < value.ndim < 3 and value.size:
            arrays[name] = value.astype(float)
    for table in _of_arrays(arrays):
        yield Table(
            table.sheet, table.names, table.rows, stated.copy(), table.supplied, part=f"{path} {table.part}".strip()
        )
    for name, struct in structs.items() if depth < _MOST_DEPTH else ():
        yield from _tables(struct, f"{path} {name}".strip() if len(structs) > 1 or arrays else path, stated, depth + 1)


def _of_arrays(arrays: Mapping[str, finfit.Array]) -> Iterator[Table]:
    by_shape: dict[tuple[int, ...], dict[str, finfit.Array]] = defaultdict(dict)
    for name, values in arrays.items():
        by_shape[values.shape][name] = values
    for shape, alike in by_shape.items():
        if len(shape) == 1:
            if len(alike) > 1 and shape[0] >= _LEAST_POINTS:
                yield from _of_vectors(alike)
            continue
        along = int(shape[1] > shape[0])
        swept, stepped = (_voltages(by_shape.get((shape[axis],), {})) for axis in (along, 1 - along))
        if shape[0] != shape[1] and (swept or _voltages(alike)):
            columns = {name: (values if along else values.T).ravel() for name, values in alike.items()}
            columns |= {name: np.tile(values, min(shape)) for name, values in swept.items()}
            columns |= {name: np.repeat(values, max(shape)) for name, values in stepped.items()}
            yield Table(Sheet("", (), list), [], [], supplied=columns)
        elif min(shape) <= _MOST_COLUMNS and max(shape) >= _LEAST_POINTS:
            for name, values in alike.items():
                rows = [list(map(repr, row)) for row in (values.T if along else values).tolist()]
                yield Table(Sheet(name, rows, list), [""] * min(shape), list(range(len(rows))))


def _voltages(vectors: Mapping[str, finfit.Array]) -> dict[str, finfit.Array]:
    return {name: values for name, values in vectors.items() if sense_of(read_heading(name)).kind == "v"}


def _of_vectors(vectors: Mapping[str, finfit.Array]) -> Iterator[Table]:
    """`a_vg` goes with `a_id`, and `vg_b` with `id_b`, where a workspace holds several curves."""
    curves: dict[str, dict[str, finfit.Array]] = defaultdict(dict)
    for name, values in vectors.items():
        words = name.split("_")
        symbols = [word for word in words if len(word) > 1 and sense_of(read_heading(word)).kind]
        curves["_".join(word for word in words if word not in symbols)]["_".join(symbols) or name] = values
    whole = {part: own for part, own in curves.items() if len(own) > 1}
    for part, own in whole.items() if len(whole) > 1 else [("", dict(vectors))]:
        yield Table(Sheet("", (), list), [], [], supplied=own, part=part)
