"""Cuts that are exactly parallel to given recession directions.

Such a cut's dual lies on a face of the dual cone, so mixing in an interior dual would tilt it. But it
is an ordinary cut of the shadow along those directions, which gets a closure and a workspace of its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, echelon, norms, span, unit
from spectrapoly.core.numerics.projection import product_without_round_off
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.closure import closure
from spectrapoly.core.oracles.conic.hints import Hints, dual_guess
from spectrapoly.core.oracles.conic.program import Program
from spectrapoly.core.oracles.conic.queries import Support
from spectrapoly.core.oracles.conic.query_solver import QuerySolver
from spectrapoly.core.oracles.conic.rescaling import without_weight_on_far_bounds
from spectrapoly.core.oracles.conic.workspace import Workspace
from spectrapoly.core.oracles.duals import Source

_TOLERABLE = 3.0  # times the acceptable duality gap: a straightened cut that loses more is solved for

Cut = tuple[Array, float]
"""The a and β of a valid a · x ≤ β."""


@dataclass(frozen=True, eq=False)
class _Shadow:
    basis: Array
    """Its coordinates, as rows in those of the set."""
    query_solver: QuerySolver


class Sides:
    def __init__(self, whole: QuerySolver, hints: Hints | None = None) -> None:
        self._whole, self._hints = whole, hints
        self._shadows: dict[bytes, _Shadow | None] = {}
        self._cuts: dict[bytes, Cut | None] = {}
        self._slater_points: list[Array] = [] if hints is None else list(hints.slater_points)

    def cut(self, normal: Array, along: Array) -> Cut | None:
        """A cut with its a next to the outer ``normal`` and orthogonal to ``along``, if one is found."""
        key = normal.tobytes() + along.tobytes()
        if key not in self._cuts:
            known = None if self._hints is None else self._hints.cut_with(normal)
            self._cuts[key] = known or self._solved(normal, along)
        return self._cuts[key]

    def straightened(self, normal: Array, along: Array, dual: Array, point: Array) -> Cut | None:
        """`cut`, from the dual and the point z of the whole set's answer to a slightly tilted normal."""
        if (shadow := self._shadow(along)) is None:
            return None
        program = self._whole.workspace.program
        own = shadow.query_solver.workspace.program.system.own_duals(dual, since=program.system)
        normals, offset = shadow.query_solver.cut_near(own, self._whole)
        found = normals @ shadow.basis
        duality_gap = (offset - found @ program.images(point)) / max(float(norms(found)), np.finfo(float).tiny)
        is_good = norms(unit(found) - normal) < tolerances.ROUGH and duality_gap <= _TOLERABLE * self._whole.accuracy
        return (found, offset) if is_good else self.cut(normal, along)

    def sources(self) -> list[Source]:
        return [shadow.query_solver.source().mapped(shadow.basis) for shadow in self._shadows.values() if shadow]

    def _solved(self, normal: Array, along: Array) -> Cut | None:
        if (shadow := self._shadow(along)) is None:
            return None
        answer = shadow.query_solver.ask_for_the_set_up(Support(), np.linalg.lstsq(shadow.basis.T, normal)[0][None])
        found = answer.normals[0] @ shadow.basis
        return (found, float(answer.offsets[0])) if found @ normal > 0 else None

    def _shadow(self, along: Array) -> _Shadow | None:
        """The image along some directions, unless it is the whole space or cannot be closed."""
        key = along.tobytes()
        if key not in self._shadows:
            basis = echelon(complement(span(unit(along))))
            basis[abs(basis) < tolerances.RESOLUTION] = 0  # an objective that is left out must be so exactly
            try:
                self._shadows[key] = self._new_shadow(basis) if len(basis) else None
            except NumericalError:
                self._shadows[key] = None
        return self._shadows[key]

    def _new_shadow(self, basis: Array) -> _Shadow | None:
        """The interior duals of smaller shadows mostly add up to one of this, which spares a solve."""
        whole, solver = self._whole.workspace, self._whole.solver
        image = product_without_round_off(sparse.csr_array(basis), sparse.csr_array(whole.program.image)).toarray()
        guess = dual_guess(self._slater_points, basis)
        closed = closure(Program(whole.program.system, image), solver, whole.units, guess)
        workspace = Workspace.of(closed.program, whole.units, whole.centre, closed.dual)
        workspace = without_weight_on_far_bounds(workspace, solver)
        if not workspace.has_cuts:
            return None
        query_solver = QuerySolver(workspace, solver, self._whole.accuracy)
        self._slater_points.append(query_solver.source().mapped(basis).whole_slater.vector)
        return _Shadow(basis, query_solver)
