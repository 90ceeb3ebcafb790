"""Cuts that are exactly parallel to given recession directions.

Such a cut's dual lies on a face of the dual cone, so mixing in an interior dual would tilt it. But it
is an ordinary cut of the shadow along those directions, which gets a closure and a workspace of its own.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spectrapoly.core.bodies.conic.answering import Answerer
from spectrapoly.core.bodies.conic.closure import closure
from spectrapoly.core.bodies.conic.program import Program
from spectrapoly.core.bodies.conic.queries import Support
from spectrapoly.core.bodies.conic.workspace import Workspace
from spectrapoly.core.bodies.ledger import Source
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, echelon, span, unit
from spectrapoly.core.numerics.projection import product_without_dust
from spectrapoly.core.numerics.scalars import Array


class Sides:
    def __init__(self, whole: Answerer) -> None:
        self._whole = whole
        self._shadows: dict[bytes, tuple[Array, Answerer | None]] = {}
        self._cuts: dict[bytes, tuple[Array, float] | None] = {}

    def cut(self, normal: Array, along: Array) -> tuple[Array, float] | None:
        """A valid a · x ≤ β with a next to the outer ``normal`` and orthogonal to ``along``, if one is found."""
        key = normal.tobytes() + along.tobytes()
        if key not in self._cuts:
            self._cuts[key] = self._found(normal, along)
        return self._cuts[key]

    def sources(self) -> list[Source]:
        return [shadow.source().mapped(basis) for basis, shadow in self._shadows.values() if shadow is not None]

    def _found(self, normal: Array, along: Array) -> tuple[Array, float] | None:
        if along.tobytes() not in self._shadows:
            basis = echelon(complement(span(unit(along))))
            basis[abs(basis) < tolerances.RESOLUTION] = 0  # an objective that is left out must be so exactly
            self._shadows[along.tobytes()] = basis, self._shadow(basis)
        basis, shadow = self._shadows[along.tobytes()]
        if shadow is None:
            return None
        answer = shadow.ask(Support(), np.linalg.lstsq(basis.T, normal)[0][None])
        found = answer.normals[0] @ basis
        return (found, float(answer.offsets[0])) if found @ normal > 0 else None

    def _shadow(self, basis: Array) -> Answerer | None:
        """The image under ``basis``, unless it is the whole space or cannot be closed."""
        whole, solver = self._whole.workspace, self._whole.solver
        image = product_without_dust(sparse.csr_array(basis), sparse.csr_array(whole.program.image)).toarray()
        try:
            closed = closure(Program(whole.program.system, image), solver, whole.units)
            workspace = Workspace.of(closed.program, whole.units, whole.centre, closed.dual)
            return Answerer(workspace, solver, self._whole.accuracy) if workspace.has_cuts else None
        except NumericalError:
            return None
