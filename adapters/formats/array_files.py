"""NumPy's .npz and MATLAB's .mat."""

from __future__ import annotations

import io
import math
import struct
import zipfile
import zlib
from dataclasses import fields
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.adapters.formats.array_sets import set_from
from spectrapoly.adapters.formats.files import LARGEST_FILE
from spectrapoly.adapters.integers import Integers
from spectrapoly.core.errors import BackendUnavailableError, InputError, SpectrapolyError
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.sets.convex import ConvexSet

_MAT_HEADER = 128
_MAT_COMPRESSED = 15
_DEEPEST = 8


def decode_npz(data: bytes, integers: Integers) -> ConvexSet:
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
    return set_from(arrays, stacked_last=False, integers=integers)


def decode_mat(data: bytes, integers: Integers) -> ConvexSet:
    read = _version_7_3 if data.startswith(b"MATLAB 7.3") or data[512:516] == b"\x89HDF" else _up_to_version_7
    try:
        arrays = read(data)
    except SpectrapolyError:
        raise
    except Exception as error:  # neither library has one error for a damaged file
        raise InputError(f"not a readable .mat file: {error}") from None
    return set_from(arrays, stacked_last=True, integers=integers)


def _up_to_version_7(data: bytes) -> dict[str, Any]:
    import scipy.io

    _check_size(_inflated_size(data))
    is_version_5 = data[_MAT_HEADER - 2 : _MAT_HEADER] in (b"IM", b"MI")
    parts = scipy.io.matlab.varmats_from_mat(io.BytesIO(data)) if is_version_5 else [("", io.BytesIO(data))]
    values: dict[str, Any] = {}
    for name, file in parts:
        if name == "None":  # an object, such as linprog's options, which SciPy neither lists nor names
            values[scipy.io.loadmat(file)[name]["s0"].item().decode()] = NotImplemented
            continue
        for _, shape, kind in scipy.io.whosmat(file):
            _check_size(8 * (max(shape) if kind == "sparse" else math.prod(shape)))
        values |= {key: _plain(value) for key, value in scipy.io.loadmat(file).items() if not key.startswith("__")}
    return values


def _version_7_3(data: bytes) -> dict[str, Any]:
    try:
        from spectrapoly.adapters.formats import matlab_hdf5
    except ImportError:
        raise BackendUnavailableError(
            "a -v7.3 file needs h5py: pip install 'spectrapoly[hdf5]', or save the file with -v7"
        ) from None
    return matlab_hdf5.variables(data, _check_size)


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


def _plain(value: Any, depth: int = 0) -> Any:
    """SciPy's value, with a struct as a dict."""
    if sparse.issparse(value):
        _check_size(8 * max(value.shape))
        if value.format == "csc":
            value.check_format()
    if not isinstance(value, np.ndarray) or not value.dtype.hasobject:
        return value
    if depth > _DEEPEST or type(value) is not np.ndarray or (value.dtype.names and value.size != 1):
        return NotImplemented  # an object, or an array of structs
    if value.dtype.names:
        return {name: _plain(value.flat[0][name], depth + 1) for name in value.dtype.names}
    cells = np.empty(value.shape, dtype=object)
    for index, cell in np.ndenumerate(value):
        cells[index] = _plain(cell, depth + 1)
    return cells


def _arrays(p: Polyhedron, bounds: dict[str, Any]) -> dict[str, Any]:
    return {part.name: getattr(p.to_float(), part.name) for part in fields(p)} | bounds


def encode_npz(p: Polyhedron, bounds: dict[str, Any]) -> bytes:
    np.savez_compressed(buffer := io.BytesIO(), **_arrays(p, bounds))
    return buffer.getvalue()


def encode_mat(p: Polyhedron, bounds: dict[str, Any]) -> bytes:
    import scipy.io

    scipy.io.savemat(buffer := io.BytesIO(), _arrays(p, bounds), oned_as="column")
    return b"MATLAB 5.0 MAT-file, written by spectrapoly".ljust(116) + buffer.getvalue()[116:]  # without the date
