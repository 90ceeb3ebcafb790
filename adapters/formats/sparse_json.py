"""Constraints and maps as lists of entries, inside a set's JSON. docs/formats.md has the keys."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from spectrapoly.adapters.formats.entries import Entries, announced
from spectrapoly.adapters.formats.json_text import exact, fields, listed
from spectrapoly.adapters.formats.packed import packed, unpacked
from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.kinds import CONES
from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, count, exact_array, rational
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.lift import Lift, Membership
from spectrapoly.core.sets.rows import AffineRows

_CONE_SIZES = {"second_order": None, "rotated_second_order": None, "exponential": 3, "power": 3}
"""The kinds that a file can list under "cones", each with its size, or with None if the file gives the size."""
_MOST_LISTED = 10_000  # entries
_LARGEST_PACKED_BLOCK = 2_100_000  # rows, which the equations of the largest numerical range have


def decode_lift(data: Any, most_variables: int) -> Lift:
    """A set may have more variables only if the file has an entry for each, as that of a numerical range does."""
    data = fields(data, "a sparse set", ("variables",), ("blocks", "equations", "cones"))
    n = announced(data["variables"], "the number of variables", most=tolerances.MOST_NONZEROS)

    def items(key: str) -> Iterator[tuple[Any, str]]:
        return ((item, f"{key}[{i}]") for i, item in enumerate(listed(data.get(key, []), key)))

    blocks = tuple(_block(item, where, n, diagonal=False) for item, where in items("blocks"))
    diagonals = (_block(item, where, n, diagonal=True) for item, where in items("equations"))
    equations = tuple(AffineRows(block.size, block.row, block.matrix, block.value) for block in diagonals)
    lift = Lift(n, blocks, equations, tuple(_membership(item, where, n) for item, where in items("cones")))
    announced(n, "the number of variables", most=max(most_variables, lift.nonzeros))
    return lift


def encode_lift(lift: Lift) -> dict[str, Any]:
    parts = {"blocks": lift.blocks, "equations": map(Block.diagonal, lift.equations)}
    data: dict[str, Any] = {"variables": lift.variables}
    for key, blocks in parts.items():
        data[key] = [
            {"size": block.size, "entries": _encoded([block.matrix, block.row, block.column], block.value)}
            for block in blocks
        ]
    if lift.memberships:
        data["cones"] = [_encoded_cone(m.cone) | {"entries": encode_rows(m.rows)} for m in lift.memberships]
    return data


def decode_rows(entries: Any, where: str, height: int, variables: int) -> AffineRows:
    if isinstance(entries, dict):
        (column, row), value = _unpacked(entries, where, (variables + 1, height))
        return AffineRows(height, row, column, value)
    values: dict[tuple[int, int], Fraction] = {}
    for place, (k, i), value in _entries(entries, where, ("variable", "row")):
        if k > variables or i >= height:
            raise InputError(f"{place}: an index is outside the {variables} variables or the {height} rows")
        number = rational(value, f"{place}: the value")
        if values.setdefault((i, k), number) != number:
            raise InputError(f"{place}: this entry already has another value")
    return AffineRows.of_entries(height, values)


def encode_rows(rows: AffineRows) -> Any:
    return _encoded([rows.column, rows.row], rows.value)


def is_large(values: Array) -> bool:
    """Whether entries with these values are packed. Fractions never are."""
    return len(values) > _MOST_LISTED and values.dtype != object


def _encoded(places: list[Array], values: Array) -> Any:
    if is_large(values):
        return {"places": packed(np.column_stack(places)), "values": packed(values.astype(float))}
    return exact(list(zip(*(part.tolist() for part in (*places, values)), strict=True)))


def _unpacked(entries: Any, where: str, ends: tuple[int, ...]) -> tuple[Array, Array]:
    """The nonzero entries' indices, with a row for each axis, and their values."""
    entries = fields(entries, f"the entries of {where}", ("places", "values"))
    values = exact_array(unpacked(entries["values"], f"the values of {where}", "float64"), f"a value of {where}")
    places = unpacked(entries["places"], f"the places of {where}", "int32")
    if values.ndim != 1 or places.shape != (len(values), len(ends)) or not ((places >= 0) & (places < ends)).all():
        raise InputError(f"{where} needs {len(ends)} indices for each value, below {list(ends)}")
    if not np.diff(places[np.lexsort(places.T)], axis=0).any(axis=1).all():
        raise InputError(f"{where} has an entry twice")
    return places[values != 0].T, values[values != 0]


def _entries(entries: Any, where: str, indices: tuple[str, ...]) -> Iterator[tuple[str, list[int], Any]]:
    """Each entry's name for messages, its indices, and its value."""
    for e, entry in enumerate(listed(entries, f"the entries of {where}")):
        place = f"{where}, entry {e}"
        if not isinstance(entry, list) or len(entry) != len(indices) + 1:
            raise InputError(f"{place} must be [{', '.join(indices)}, value]")
        yield place, [count(index, f"{place}: an index", least=0) for index in entry[:-1]], entry[-1]


def _block(item: Any, where: str, variables: int, diagonal: bool) -> Block:
    item = fields(item, where, ("size", "entries"))
    if isinstance(item["entries"], dict):
        return _packed_block(item, where, variables, diagonal)
    entries = Entries(variables, announced(item["size"], f"the size of {where}"), diagonal)
    for place, (k, i, j), value in _entries(item["entries"], where, ("matrix", "row", "column")):
        entries.add(k, i, j, value, place)
    return entries.block()


def _packed_block(item: dict[str, Any], where: str, variables: int, diagonal: bool) -> Block:
    size = announced(item["size"], f"the size of {where}", most=_LARGEST_PACKED_BLOCK)
    (matrix, row, column), value = _unpacked(item["entries"], where, (variables + 1, size, size))
    if not (row == column if diagonal else row <= column).all():
        raise InputError(f"the packed entries of {where} must lie on{'' if diagonal else ' or above'} the diagonal")
    return Block(size, matrix, row, column, value)


def _membership(item: Any, where: str, variables: int) -> Membership:
    item = fields(item, where, ("kind", "entries"), ("count", "size", "exponents"))
    cone = _cone(item, where)
    announced(cone.length, f"the number of rows of {where}", most=tolerances.MOST_NONZEROS)
    return Membership(cone, decode_rows(item["entries"], where, cone.length, variables))


def _cone(item: dict[str, Any], where: str) -> Cone:
    kind, members = str(item["kind"]).strip().lower(), announced(item.get("count", 1), f"the count of {where}")
    if kind not in _CONE_SIZES:
        raise unknown("kind of cone", item["kind"], _CONE_SIZES)
    if ("exponents" in item) != (kind == "power"):
        raise InputError(f'{where}: a power cone, and no other, has "exponents"')
    size = _CONE_SIZES[kind]
    if size is None:
        if "size" not in item:
            raise InputError(f"{where} lacks the key 'size'")
        size = announced(item["size"], f"the size of {where}", least=2)
    elif count(item.get("size", size), f"the size of {where}") != size:
        raise InputError(f"{where}: a cone of this kind has size {size}")
    parameters = {"exponents": _exponents(item, where, members)} if "exponents" in item else {}
    return CONES[kind](members, size, **parameters)


def _exponents(item: dict[str, Any], where: str, members: int) -> Array:
    exponents = np.atleast_1d(exact_array(item["exponents"], f"the exponents of {where}")).astype(float)
    if exponents.shape != (members,) or not ((exponents > 0) & (exponents < 1)).all():
        raise InputError(f"{where} needs {members} exponents, each strictly between 0 and 1")
    return exponents


def _encoded_cone(cone: Cone) -> dict[str, Any]:
    parameters = {name: exact(values) for name, values in cone.parameters.items()}
    return {"kind": cone.kind, "count": int(cone.count), "size": int(cone.size), **parameters}
