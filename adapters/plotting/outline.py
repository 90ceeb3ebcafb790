"""A polytope that the eye cannot tell from a set. Finding it takes a search of its own."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.driver.driver import approximated
from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.conversion import from_generators
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.search.budget import Budget
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import ConvexSet, Spectrahedron
from spectrapoly.core.strategies.task import Task

_FINENESS = {1: 1e-4, 2: 3e-4, 3: 3e-3}  # in half windows


def outline_of(convex: ConvexSet, box: Array, oracle: SDPOracle, engine: PolyhedronEngine) -> Polyhedron | None:
    """A fine inner approximation of the set's part in a box a little larger than the window, if it has one."""
    centre, half, k = box.mean(axis=1), np.ptp(box, axis=1) / 2, len(box)
    frame = Spectrahedron.from_blocks(
        [], inequalities=(np.vstack([np.eye(k), -np.eye(k)]), np.r_[centre, -centre] + 1.1 * np.r_[half, half])
    )
    part = convex.intersection(frame).image(np.diag(1 / half), -centre / half)
    try:
        run = RunState(Solver(oracle), engine, Budget(max_vertices=4000))
        result = approximated(Task(run, part, _FINENESS[k], 0.5))
    except EmptySetError:
        return None
    except NumericalError as error:
        if (result := error.result) is None:
            return None
    nothing = np.zeros((0, k))
    return from_generators(centre + result.witnesses * half, nothing, nothing, engine)
