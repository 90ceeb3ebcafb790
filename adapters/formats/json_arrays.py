"""Arrays of a result in JSON: as lists while they are small, and packed beyond."""

from __future__ import annotations

from typing import Any

import numpy as np

from spectrapoly.adapters.formats.packed import is_packed, packed, unpacked
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, exact_array

FEW_ENTRIES = 5000
"""The most entries of a list, for the arrays that only spectrapoly reads."""
MANY_ENTRIES = 300_000
"""And for those that other programs read, such as the vertices."""


def written(array: Array, most: int = FEW_ENTRIES) -> Any:
    """A row with NaN is null in a list."""
    if array.size > most:
        return packed(array)
    return array.tolist() if array.ndim == 1 else [row.tolist() if np.isfinite(row).all() else None for row in array]


def floats(values: Any, name: str) -> Array:
    """Finite doubles, in any shape."""
    try:
        array = unpacked(values, name, "float64") if is_packed(values) else np.array(values, dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    return (
        array if np.isfinite(array).all() else exact_array(array if is_packed(values) else values, name).astype(float)
    )


def rows(values: Any, width: int | None, name: str, may_lack: bool = False) -> Array:
    """Rows of this length, or of any one. If it ``may_lack`` some, a row given as null is NaN."""
    if is_packed(values):
        table = unpacked(values, name, "float64") if may_lack else floats(values, name)
        if table.ndim != 2 or table.shape[1] != (width or table.shape[1]):
            raise InputError(f"{name} must have rows of length {width}")
        return np.where(np.isfinite(table), table, np.nan)
    if width is None:
        width = len(values[0]) if isinstance(values, list) and values and isinstance(values[0], list) else 0
    if not isinstance(values, list) or not all(
        row is None or (isinstance(row, list) and len(row) == width) for row in values
    ):
        raise InputError(f"{name} must be a list of rows of length {width}")
    table, given = np.full((len(values), width), np.nan), [i for i, row in enumerate(values) if row is not None]
    if len(given) < len(values) and not may_lack:
        raise InputError(f"{name} has an empty row")
    table[given] = floats([values[i] for i in given], name).reshape(len(given), width)
    return table


def indices(values: Any, shape: tuple[int, ...], least: int, end: int, name: str) -> Array:
    """Whole numbers from ``least`` up to ``end``, which is left out."""
    array = unpacked(values, name, "int32") if is_packed(values) else floats(values, name)
    if array.shape != shape and (array.size or np.prod(shape)):
        raise InputError(f"{name} must have the shape {list(shape)}")
    if not ((array >= least) & (array < end) & (array % 1 == 0)).all():
        raise InputError(f"{name} must be whole numbers from {least} to {end - 1}")
    return array.astype(int).reshape(shape)
