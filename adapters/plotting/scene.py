"""What a picture shows, whichever library draws it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.adapters.threads import single_thread
from spectrapoly.core.errors import EmptySetError, InputError, NumericalError
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array, exact_array
from spectrapoly.core.polyhedra.conversion import from_generators
from spectrapoly.core.polyhedra.mesh import Mesh, default_window, mesh_of
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.search.attempts import outcome
from spectrapoly.core.search.budget import Budget
from spectrapoly.core.search.driver import Job, numerical_errors
from spectrapoly.core.search.result import Result, rounded_up
from spectrapoly.core.search.run import Run
from spectrapoly.core.sets.convex import ConvexSet, Spectrahedron

SET, OUTER, INNER = "#6baed6", "#d94801", "#08306b"

_FINENESS = {1: 1e-4, 2: 3e-4, 3: 3e-3}  # of the set's outline, in half windows
_MOST_ARROWS = 40


@dataclass(frozen=True, eq=False)
class Scene:
    title: str
    labels: list[str]
    window: Array
    convex: Mesh | None
    """A polytope that the eye cannot tell from the set; None if the window misses it."""
    outer: Mesh
    inner: Mesh
    vertices: Array
    arrows: Array
    """Shape (arrows, 2, k): tail and tip."""

    @property
    def aspect(self) -> Array:
        """The sides of the drawing: true to scale unless that would make it a sliver."""
        sides = np.ptp(self.window, axis=1)
        return sides / sides.max() if _to_scale(self.window) else np.ones(len(sides))


def _to_scale(window: Array) -> bool:
    return bool(np.ptp(window, axis=1).max() <= 2 * np.ptp(window, axis=1).min())


def scene_of(result: Result, coordinates: Any, window: Any, oracle: SDPOracle, engine: PolyhedronEngine) -> Scene:
    if not len(result.witnesses):
        raise InputError(f"there is nothing to draw, since {result.reason}")
    convex, outer, chosen = result.set, result.outer.to_float(), list(range(result.set.dimension))
    if coordinates is not None:
        convex, chosen = convex.project(coordinates), [int(c) for c in coordinates]
    if len(chosen) > 3:
        raise InputError(f"a picture has at most 3 dimensions, not {len(chosen)}: choose coordinates, such as [0, 1]")
    with single_thread(), numerical_errors():
        inner = from_generators(
            result.witnesses[:, chosen], result.directions[:, chosen], outer.lines[:, chosen], engine
        )
        if coordinates is not None:
            outer = from_generators(outer.vertices[:, chosen], outer.rays[:, chosen], outer.lines[:, chosen], engine)
        box = default_window(outer, inner) if window is None else _window(window, len(chosen))
        fine = _fine(convex, box, oracle, engine)
        meshes = mesh_of(outer, box, engine), mesh_of(inner, box, engine)
        shown = None if fine is None else mesh_of(fine, box, engine)
    title = f"ε ≤ {rounded_up(result.eps, 2)}" + (f", δ ≤ {rounded_up(result.delta, 2)}" if result.delta else "")
    title += " before projection" * (len(chosen) < result.set.dimension) + " (axes not to scale)" * (not _to_scale(box))
    seen = outer.vertices[((outer.vertices >= box[:, 0]) & (outer.vertices <= box[:, 1])).all(axis=1)]
    labels = [f"x[{c}]" for c in chosen]
    return Scene(title, labels, box, shown, *meshes, seen[:0] if len(outer.lines) else seen, _arrows(outer, box))


def _window(window: Any, k: int) -> Array:
    box = exact_array(window, "the window").astype(float)
    if box.size != 2 * k or not (np.diff(box.reshape(k, 2)) > 0).all():
        raise InputError(f"the window must have {k} ranges (low, high)")
    return box.reshape(k, 2)


def _fine(convex: ConvexSet, box: Array, oracle: SDPOracle, engine: PolyhedronEngine) -> Polyhedron | None:
    """A fine inner approximation of the set's part in a box a little larger than the window."""
    centre, half, k = box.mean(axis=1), np.ptp(box, axis=1) / 2, len(box)
    frame = Spectrahedron.from_blocks(
        [], inequalities=(np.vstack([np.eye(k), -np.eye(k)]), np.r_[centre, -centre] + 1.1 * np.r_[half, half])
    )
    part = convex.intersection(frame).image(np.diag(1 / half), -centre / half)
    try:
        run = Run(Solver(oracle), engine, Budget(max_vertices=4000))
        _, result = outcome(Job(run, part, _FINENESS[k], 0.5), Job.approximate)
    except EmptySetError:
        return None
    except NumericalError as error:
        if (result := error.result) is None:
            raise
    nothing = np.zeros((0, k))
    return from_generators(centre + result.witnesses * half, nothing, nothing, engine)


def _arrows(p: Polyhedron, box: Array) -> Array:
    """An arrow along the unbounded edge of each ray, and both ways along each line, as far as the window shows them."""
    tight = abs(p.vertices @ p.A.T - p.b) <= 1e-7 * norms(np.ptp(box, axis=1)) if len(p.rays) else None
    pairs = [
        (p.vertices[np.argmax(tight @ (abs(unit(p.A) @ r) < 1e-7).astype(int))], r)
        for r in unit(p.rays)
        if tight is not None
    ]
    pairs += [(p.vertices[-1], sign * line) for line in p.lines for sign in (1, -1)]
    arrows = []
    for start, direction in pairs[:: 1 + len(pairs) // _MOST_ARROWS]:
        crossings = (box - start[:, None]) / np.where(abs(direction) > 1e-12, direction, 1e-12)[:, None]
        enter, leave = max(crossings.min(axis=1).max(), 0), crossings.max(axis=1).min()
        if enter < leave:
            arrows.append(start + np.outer([0.35 * enter + 0.65 * leave, 0.07 * enter + 0.93 * leave], direction))
    return np.array(arrows).reshape(-1, 2, len(box))
