"""NumPy's .npz and MATLAB's .mat."""

from __future__ import annotations

import io
import math
import re
import struct
import zipfile
import zlib
from typing import Any

import numpy as np

from spectrapoly.adapters.formats.files import LARGEST_FILE
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.sets.convex import ConvexSet, Spectrahedron

_MAT_HEADER = 128
_MAT_COMPRESSED = 15


def decode_npz(data: bytes) -> ConvexSet:
    arrays = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(sum(item.file_size for item in archive.infolist()))
            for item in archive.infolist():
                with archive.open(item) as file:
                    version = np.lib.format.read_magic(file)
                    header = (
                        np.lib.format.read_array_header_1_0
                        if version == (1, 0)
                        else np.lib.format.read_array_header_2_0
                    )
                    shape, _, dtype = header(file)
                    _check_size(math.prod(shape) * max(dtype.itemsize, 8))
                    file.seek(0)
                    arrays[item.filename.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have their own errors for a damaged file
        raise InputError(f"not a readable .npz file of plain arrays: {error}") from None
    return _set_from(arrays, stacked_last=False)


def decode_mat(data: bytes) -> ConvexSet:
    import scipy.io

    try:
        _check_size(_inflated_size(data))
        for _, shape, kind in scipy.io.whosmat(io.BytesIO(data)):
            _check_size(8 * (max(shape) if kind == "sparse" else math.prod(shape)))
        arrays = scipy.io.loadmat(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # SciPy has no one error for a damaged file
        raise InputError(f"not a readable .mat file (save it with -v7 or earlier): {error}") from None
    return _set_from({key: value for key, value in arrays.items() if not key.startswith("__")}, stacked_last=True)


def _check_size(size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"the arrays in the file are larger than the limit of {LARGEST_FILE:,} bytes")


def _inflated_size(data: bytes) -> int:
    """The size of a MAT 5 file's compressed elements, counted without keeping them."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_MAT_HEADER - 2 : _MAT_HEADER])
    total, start = 0, _MAT_HEADER
    while order and start + 8 <= len(data):
        kind, length = struct.unpack_from(order + "II", data, start)
        inflater, rest = (
            zlib.decompressobj(),
            data[start + 8 : start + 8 + length] if kind == _MAT_COMPRESSED else b"",
        )
        while rest and not inflater.eof and total <= LARGEST_FILE:
            total += len(inflater.decompress(rest, 2**24))
            rest = inflater.unconsumed_tail
        start += 8 + length
    return total


def _set_from(given: dict[str, Any], stacked_last: bool) -> ConvexSet:
    """The pencil is one three-way or cell array, or the arrays A0, A1, …; A and b alone are a polyhedron."""
    arrays = {key.lower(): value for key, value in given.items()}
    project = arrays.pop("project", None)
    numbered = {
        int(match[2]): value for key, value in arrays.items() if (match := re.fullmatch(r"(a|arr_)(\d{1,7})", key))
    }
    stacks = [key for key, value in arrays.items() if value.ndim == 3 or value.dtype == object]
    stacks = [key for key in stacks if key in ("matrices", "blocks")] or stacks
    convex: ConvexSet
    if len(stacks) == 1:
        convex = _pencil(arrays[stacks[0]], stacked_last)
    elif not stacks and len(numbered) > 1 and sorted(numbered) == list(range(len(numbered))):
        convex = Spectrahedron([numbered[k] for k in range(len(numbered))])
    elif not stacks and {"a", "b"} <= arrays.keys():
        convex = Spectrahedron.from_blocks([], inequalities=(arrays["a"], arrays["b"]))
    else:
        raise InputError(f"expected one array named matrices, or A0, A1, …, or A and b; the file has {sorted(given)}")
    return convex if project is None else convex.project(np.ravel(project).tolist())


def _pencil(array: Array, stacked_last: bool) -> Spectrahedron:
    if array.dtype != object:
        if array.ndim != 3:
            raise InputError(f"expected a three-way array, not one of shape {array.shape}")
        first, last = array.shape[1] == array.shape[2], array.shape[0] == array.shape[1]
        return Spectrahedron(np.moveaxis(array, 2, 0) if last and (stacked_last or not first) else array)
    cells = list(array.ravel())
    if cells and all(
        getattr(cell, "ndim", 0) == 3 or getattr(cell, "dtype", None) == np.dtype(object) for cell in cells
    ):
        return Spectrahedron.from_blocks([c.ravel() if c.dtype == object else np.moveaxis(c, 2, 0) for c in cells])
    if min(array.shape) > 1:
        raise InputError(f"the cell array has shape {array.shape}; give one row of matrices, or a cell for each block")
    return Spectrahedron(cells)


def _arrays(p: Polyhedron, bounds: dict[str, Any]) -> dict[str, Any]:
    return {**vars(p.to_float()), **bounds}


def encode_npz(p: Polyhedron, bounds: dict[str, Any]) -> bytes:
    np.savez_compressed(buffer := io.BytesIO(), **_arrays(p, bounds))
    return buffer.getvalue()


def encode_mat(p: Polyhedron, bounds: dict[str, Any]) -> bytes:
    import scipy.io

    scipy.io.savemat(buffer := io.BytesIO(), _arrays(p, bounds), oned_as="column")
    return b"MATLAB 5.0 MAT-file, written by spectrapoly".ljust(116) + buffer.getvalue()[116:]  # without the date
