"""A system in scaled units: as a solver gets it, and as its answers are checked."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.product import WorkingProduct
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.second_order import TURN, SecondOrder, head_mixed
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.projection import Projector
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.scaling import Scaling
from spectrapoly.core.oracles.conic.system import System


@dataclass(frozen=True, eq=False)
class ScaledSystem:
    """A system with units for its rows and variables."""

    system: System
    scaling: Scaling

    @property
    def cones(self) -> WorkingProduct:
        return self.system.cones

    @cached_property
    def to_scaled(self) -> Any:
        """Takes stated slacks to scaled ones. Its transpose takes scaled duals to stated ones."""
        return self.cones.rescaling(self.scaling.rows)

    @cached_property
    def to_stated(self) -> Any:
        """The inverse of `to_scaled`."""
        return self.cones.rescaling(1 / self.scaling.rows)

    @cached_property
    def matrix(self) -> Any:
        matrix = self.to_scaled @ self.system.matrix
        matrix.data *= self.scaling.columns[matrix.indices]
        return matrix

    @cached_property
    def equations(self) -> Projector:
        """Moves scaled points onto the equations."""
        return Projector(self.matrix[np.flatnonzero(self.cones.is_equation)])

    @cached_property
    def orthogonal(self) -> Projector:
        """Makes scaled duals orthogonal to all columns."""
        return Projector(self.matrix.T)

    def interior_point(self, point: Array, margin: float = tolerances.INTERIOR) -> Array | None:
        """The solution of the equations next to a scaled point, if it is inside all cones by that share of its size."""
        [point], [solved] = self.equations.project(point[None])
        margins = self.cones.margins(self.matrix @ point, self.cones.direction)
        clear = np.maximum(
            margin * abs(point).max(initial=0), self.blur(self.system.terms(point * self.scaling.columns))
        )
        return point if solved and (margins > clear).all() and self.equations.holds_termwise(point) else None

    def interior_dual(self, dual: Array, margin: float = tolerances.INTERIOR) -> Array | None:
        """A scaled dual made orthogonal to all columns, if it is then inside all dual cones by that share."""
        size = abs(dual).max(initial=0)
        [dual], [solved] = self.orthogonal.project(dual[None])
        margins = self.cones.margins(dual, self.cones.direction, dual=True)
        clear = margin * max(size, abs(dual).max(initial=0))
        return dual if solved and (margins > clear).all() and self.orthogonal.holds_termwise(dual) else None

    def stated_dual(self, dual: Array) -> Array:
        """The dual of the stated rows for a scaled one of size about 1, without the noise in it."""
        clean = np.where(abs(dual) > tolerances.NOISE_LEVELS[0] * abs(dual).max(initial=0), dual, 0.0)
        return self.system.stated_duals((clean @ self.to_scaled)[None])[0]

    def blur(self, terms: Array) -> Array:
        """How much rounding can change each member's scaled slack, given the sizes of the stated rows' terms."""
        return 4 * tolerances.ROUNDING * self.cones.member_sums((abs(self.to_scaled) @ terms.T).T)

    @cached_property
    def port(self) -> PortForm:
        return PortForm.of(self.cones)


@dataclass(frozen=True, eq=False)
class PortForm:
    """A product as oracles take it: with second-order cones in place of rotated ones."""

    cones: tuple[Cone, ...]
    turn: Any
    """Sparse, and its own inverse. Takes slacks and duals from either form to the other."""

    @staticmethod
    def of(product: WorkingProduct) -> PortForm:
        cones, targets, sources, weights = list[Cone](), [], [], []
        for cone, start in zip(product.families, product.starts, strict=False):
            rotated = isinstance(cone, Rotated)
            piece = head_mixed(cone, TURN) if rotated else cone.kept(np.ones(cone.count, dtype=bool))
            cones.append(SecondOrder(cone.count, cone.size) if rotated else cone)
            targets.append(start + piece.target)
            sources.append(start + piece.source)
            weights.append(piece.weight)
        entries = np.concatenate(weights), (np.concatenate(targets), np.concatenate(sources))
        return PortForm(tuple(cones), sparse.csr_array(entries, (product.length, product.length)))
