"""Large arrays inside JSON, as compressed bytes. docs/formats.md has the keys."""

from __future__ import annotations

import base64
import binascii
import math
import zlib
from typing import Any

import numpy as np

from spectrapoly.adapters.formats.json_text import fields, listed
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, count

_TYPES: dict[str, np.dtype[Any]] = {"float64": np.dtype("<f8"), "int32": np.dtype("<i4")}
_MOST_ENTRIES = 500_000_000
_LARGEST_RATIO = 1100  # zlib cannot pack more tightly, so a larger shape is refused before any memory is taken


def packed(array: Array) -> dict[str, Any]:
    name = "float64" if array.dtype.kind == "f" else "int32"
    data = zlib.compress(np.ascontiguousarray(array, _TYPES[name]).data.cast("B") if array.size else b"", level=1)
    return {"type": name, "shape": list(array.shape), "data": base64.b64encode(data).decode()}


def is_packed(data: Any) -> bool:
    return isinstance(data, dict) and "data" in data


def unpacked(data: Any, name: str, kind: str) -> Array:
    """An array of the type ``kind``. One of doubles may hold NaN."""
    data = fields(data, name, ("type", "shape", "data"))
    if data["type"] != kind:
        raise InputError(f'{name} must have the type "{kind}"')
    shape = [count(size, f"a size of {name}", least=0) for size in listed(data["shape"], f"the shape of {name}")]
    length = math.prod(shape) * _TYPES[kind].itemsize
    if not 0 < len(shape) <= 2 or max(*shape, math.prod(shape)) > _MOST_ENTRIES:
        raise InputError(f"{name} must have one or two axes, and at most {_MOST_ENTRIES:,} entries")
    try:
        compressed = base64.b64decode("".join(str(data["data"]).split()), validate=True)
        inflater = zlib.decompressobj()
        raw = inflater.decompress(compressed, length + 1) if length <= _LARGEST_RATIO * len(compressed) else b""
    except (binascii.Error, zlib.error, ValueError) as error:
        raise InputError(f"the data of {name} are damaged: {error}") from None
    if len(raw) != length or not inflater.eof:
        raise InputError(f"the data of {name} do not have its shape {shape}")
    return np.frombuffer(raw, _TYPES[kind]).astype(float if kind == "float64" else int).reshape(shape)
