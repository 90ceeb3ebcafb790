"""Rows in a product of cones, as SeDuMi's K and CVXOPT's dims describe it."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.adapters.formats.builder import Row, SetBuilder, combination
from spectrapoly.adapters.formats.workspace import as_vector
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, count, exact_array
from spectrapoly.core.sets.lift import Lift

_HALF = Fraction(1, 2)


def dual_feasible(matrix: Any, b: Array, c: Array, cone: Any) -> tuple[Lift, Array]:
    """The y with c - Aᵀ y in the dual cone, and the objective to maximise. Imaginary parts of y come last."""
    sizes = _sizes(cone, "K", ("f", "l", "q", "r", "s", "xcomplex", "scomplex", "ycomplex"))
    height, m = _height(sizes), len(b)
    if matrix.shape not in ((height, m), (m, height)) or not (len(c) == height or not c.any()):
        raise InputError(
            f"K has {height} rows and b has {m}, but A has shape {matrix.shape} and c has {len(c)} entries"
        )
    columns = sparse.csc_array(matrix if matrix.shape == (height, m) else matrix.conj().T)
    limits = {"xcomplex": height - sum(n * n for n in sizes["s"]), "scomplex": len(sizes["s"]), "ycomplex": m}
    for field, most in limits.items():
        if max(sizes[field], default=0) > most:
            raise InputError(f"K.{field} has an index beyond {most}")
    chosen = np.array(sizes["ycomplex"], dtype=int) - 1
    slacks = _Slacks(c, sparse.hstack([columns, 1j * columns[:, chosen]]), m)
    return slacks.in_cones(sizes, lower_triangles=False), np.r_[b.real, b.imag[chosen]].astype(float)


def in_dims(matrix: Any, h: Array, dims: Any) -> Lift:
    """The x with h - G x in CVXOPT's cone, which reads the lower triangle of each matrix."""
    sizes = _sizes(dims, "dims", ("l", "q", "s"))
    if not matrix.shape[0] == len(h) == _height(sizes):
        raise InputError(f"dims has {_height(sizes)} rows, but G has {matrix.shape[0]} and h has {len(h)}")
    return _Slacks(h, sparse.csc_array(matrix), matrix.shape[1]).in_cones(sizes, lower_triangles=True)


def _sizes(cone: Any, name: str, fields: tuple[str, ...]) -> dict[str, list[int]]:
    if not isinstance(cone, dict):
        raise InputError(f"{name} must be a struct with fields such as l, q and s")
    sizes = defaultdict[str, list[int]](list)
    for field, value in cone.items():
        listed = [count(x, f"{name}.{field}", least=0) for x in as_vector(value, f"{name}.{field}").tolist()]
        sizes[field] = [size for size in listed if size]
        if sizes[field] and field not in fields:
            raise InputError(f"{name}.{field} is not read, and may constrain the set")
    if min(sizes["r"], default=2) < 2:
        raise InputError(f"a rotated cone of {name}.r needs at least 2 rows")
    return sizes


def _height(sizes: dict[str, list[int]]) -> int:
    return sum(sum(sizes[field]) for field in "flqr") + sum(order * order for order in sizes["s"])


class _Slacks:
    """The rows of constant - matrix · y that are not zero, by their real and imaginary parts."""

    def __init__(self, constant: Array, matrix: Any, stated: int) -> None:
        entries, self._variables, [used] = sparse.coo_array(matrix), matrix.shape[1], np.nonzero(constant)
        entries.sum_duplicates()
        rows, columns = np.r_[used, entries.row], np.r_[0 * used, entries.col + 1]
        values = np.r_[constant[used], -entries.data].astype(complex)
        self._real, self._imaginary = dict[int, dict[int, Any]](), dict[int, dict[int, Any]]()
        for table, part in ((self._real, values.real), (self._imaginary, values.imag)):
            exact_array(part, "a coefficient: entry ")
            for i, j, value in zip(*(array[part != 0].tolist() for array in (rows, columns, part)), strict=True):
                table.setdefault(i, {})[j] = value
        self._complex = np.unique(rows[(values.imag != 0) & (columns <= stated)])
        self._used = np.unique(rows)

    def _within(self, start: int, size: int) -> list[int]:
        return self._used[np.searchsorted(self._used, start) : np.searchsorted(self._used, start + size)].tolist()

    def in_cones(self, sizes: dict[str, list[int]], lower_triangles: bool) -> Lift:
        builder, start, is_complex = SetBuilder(self._variables), 0, {i - 1 for i in sizes["xcomplex"]}
        for field, size in [(name, size) for name in "flqr" for size in sizes[name]]:
            own = self._within(start, size)
            self._require_real(np.setdiff1d(own, list(is_complex)), "K.xcomplex")
            head = {"q": 1, "r": 2}.get(field, size)  # an imaginary part can join a norm; any other must vanish
            builder.zero(self._imaginary.get(i, {}) for i in own if i in is_complex and i < start + head)
            tail = [self._real.get(i, {}) for i in own if i >= start + head]
            tail += [self._imaginary.get(i, {}) for i in own if i in is_complex and i >= start + head]
            if field in "fl":
                (builder.zero if field == "f" else builder.nonnegative)(self._real.get(i, {}) for i in own)
            elif field == "q":
                builder.second_order(self._real.get(start, {}), tail)
            else:
                builder.rotated(self._real.get(start, {}), self._real.get(start + 1, {}), tail)
            start += size
        for number, order in enumerate(sizes["s"], 1):
            builder.semidefinite(self._matrix(start, order, number in sizes["scomplex"], lower_triangles))
            start += order * order
        return builder.lift()

    def _require_real(self, rows: Any, field: str) -> None:
        if len(found := np.intersect1d(rows, self._complex)):
            raise InputError(f"row {int(found[0]) + 1} has complex data, but {field} does not say so")

    def _matrix(self, start: int, order: int, is_hermitian: bool, lower_only: bool) -> dict[tuple[int, int], Row]:
        """The Hermitian part R + iS of a matrix that is stored by columns, as [[R, -S], [S, R]]."""
        own, entries = self._within(start, order * order), dict[tuple[int, int], Row]()
        self._require_real([] if is_hermitian else own, "K.scomplex")
        for i, j in sorted({tuple(sorted(divmod(place - start, order))) for place in own}):
            lower = start + i * order + j
            upper = lower if lower_only else start + j * order + i
            entries[i, j] = combination(*((_HALF, self._real.get(place, {})) for place in (upper, lower)))
            if is_hermitian:
                skew = combination((_HALF, self._imaginary.get(upper, {})), (-_HALF, self._imaginary.get(lower, {})))
                entries[order + i, order + j] = entries[i, j]
                entries[i, order + j], entries[j, order + i] = combination((-1, skew)), skew
        return entries
