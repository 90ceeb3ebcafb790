"""The order and form in which a solver wants a problem's rows. The solver adapters share this."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.problem import LinearPart

Triangle = Literal["upper", "lower", "full"]


@dataclass(frozen=True, eq=False)
class Packing:
    """The families sorted by kind, in the order of `KINDS`, and then by size."""

    cones: Sequence[Cone]
    select: Any
    """Sparse. Takes the problem's rows to the solver's; its transpose takes a dual vector back."""

    def rows(self, kind: str) -> int:
        """How many rows the cones of a kind have, counting matrices in full."""
        return sum(cone.length for cone in self.cones if cone.kind == kind)

    def sizes(self, kind: str) -> list[int]:
        """The size of each cone of a kind."""
        return [cone.size for cone in self.cones if cone.kind == kind for _ in range(cone.count)]


def packed(linear: LinearPart, triangle: Triangle, reversed_kinds: Collection[str] = ()) -> Packing:
    """The problem's rows as a solver wants them.

    A matrix goes in full, or as one triangle, column by column, with √2 off the diagonal. The rows of each cone of the
    ``reversed_kinds`` go backwards.
    """
    product, order = linear.grouped
    first, second = [], []  # each of the solver's rows is a mean of two of ours, which are mostly the same
    for cone, rows in zip(product.families, product.split(order), strict=True):
        mirrored = rows
        if cone.kind == "semidefinite" and triangle != "full":
            i, j = np.tril_indices(cone.size) if triangle == "upper" else np.triu_indices(cone.size)
            rows, mirrored = rows[:, i * cone.size + j], rows[:, j * cone.size + i]
        elif cone.kind in reversed_kinds:
            rows = mirrored = rows[:, ::-1]
        first.append(rows.ravel())
        second.append(mirrored.ravel())
    a, b = np.concatenate(first), np.concatenate(second)
    weights, places = np.where(a == b, 0.5, np.sqrt(0.5)), np.arange(len(a))
    select = sparse.csr_array(
        (np.r_[weights, weights], (np.r_[places, places], np.r_[a, b])), (len(a), linear.product.length)
    )
    return Packing(product.families, select)


def from_lower_triangles(linear: LinearPart, columnwise: Array) -> Array:
    """The dual whose matrices' lower triangles are given. CVXOPT may leave the upper ones empty."""
    dual = columnwise.copy()
    for cone, part in zip(linear.cones, linear.product.split(dual), strict=True):
        if cone.kind == "semidefinite":
            places = np.arange(cone.width).reshape(cone.size, cone.size)
            part[:] = part[:, np.minimum(places, places.T).ravel()]
    return dual
