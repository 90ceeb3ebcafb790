"""MATLAB's -v7.3 files, which are HDF5, as the values that `array_files` makes of older ones."""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from spectrapoly.core.errors import InputError

_DEEPEST = 8
_PLAIN = {"double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}


def variables(data: bytes, check_size: Callable[[int], None]) -> dict[str, Any]:
    """``check_size`` gets the bytes that have been asked for so far, before they are read."""
    total = 0

    def stored(dataset: Any) -> Any:
        nonlocal total
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{dataset.name} is stored in another file")
        check_size(total := total + 256 + math.prod(dataset.shape) * max(dataset.dtype.itemsize, 8))
        values = dataset[()]
        return values["real"] + 1j * values["imag"] if dataset.dtype.names else values

    def members(group: Any, depth: int) -> dict[str, Any]:
        if linked := [name for name in group if not isinstance(group.get(name, getlink=True), h5py.HardLink)]:
            raise InputError(f"{linked[0]} is a link")
        return {name: value(group[name], depth + 1) for name in group if not name.startswith("#")}

    def value(node: Any, depth: int) -> Any:
        kind = node.attrs.get("MATLAB_class", b"double")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if depth > _DEEPEST:
            raise InputError(f"{node.name} is nested too deeply")
        if node.attrs.get("MATLAB_empty", 0):
            return np.zeros((0, 0))
        if kind in ("char", "string"):
            return ""
        if "MATLAB_sparse" in node.attrs:
            starts, rows = stored(members_of(node, "jc")), int(node.attrs["MATLAB_sparse"])
            check_size(8 * rows)
            entries, places = (
                stored(members_of(node, key)) if key in node else np.zeros(0, int) for key in ("data", "ir")
            )
            return sparse.csc_array((entries, places.astype(int), starts.astype(int)), (rows, len(starts) - 1))
        if kind == "struct" and isinstance(node, h5py.Group):
            return members(node, depth)
        if kind == "cell":
            references = stored(node).T
            cells = np.empty(references.shape, dtype=object)
            for index, reference in np.ndenumerate(references):
                cells[index] = value(node.file[reference], depth + 1)
            return cells
        return np.asarray(stored(node)).T if kind in _PLAIN else NotImplemented

    def members_of(group: Any, name: str) -> Any:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise InputError(f"{group.name} lacks its {name}")
        return group[name]

    with h5py.File(io.BytesIO(data), "r") as file:
        return members(file, 0)
