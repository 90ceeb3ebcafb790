"""Check the three conditions in doubles, from the set and the polyhedron alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.bodies.proximity import point_distances, ray_distances
from spectrapoly.core.bodies.request import Ordering, Request
from spectrapoly.core.bodies.selection import audited_chart
from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.evidence.report import HOLDS, REFUTED, UNDECIDED, Finding, Report
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import cone_weights, norms, shortest_above, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.cone_gap import bracket_excess, pointed_part
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.search.result import Result


def verify(result: Result, request: Request, solver: Solver, engine: PolyhedronEngine) -> Report:
    """Whether the result's ``outer`` is an (eps, delta)-approximation of its set."""
    convex, outer, eps, delta = result.set, result.outer, result.eps, result.delta
    if eps == np.inf and delta >= 1 and not len(outer.b) and len(span(outer.to_float().lines)) == outer.dimension:
        return Report(*[Finding(HOLDS, "the result is the whole space, and claims no bound")] * 4)
    try:
        chart, p = audited_chart(convex, solver, request)[0], outer.to_float()
    except EmptySetError:
        idle = Finding(UNDECIDED, "the set is empty")
        return Report(idle, idle, Finding(REFUTED, "vertex 0 is near no point: the set is empty"), idle)

    def attempt(check: Callable[[], Finding]) -> Finding:
        try:
            return check()
        except NumericalError as error:
            return Finding(UNDECIDED, str(error))

    return Report(
        attempt(lambda: _containment(chart, p, request.ordering, solver.name)),
        attempt(lambda: _description(chart, p, engine)),
        attempt(lambda: _vertices(chart, p, eps)),
        attempt(lambda: _cone(chart, p, delta, engine)),
    )


def _show(vector: Array) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in vector) + ")"


def _containment(chart: Chart, p: Polyhedron, ordering: Ordering | None, oracle: str) -> Finding:
    """Each inequality must follow from a dual matrix. A feasible point beyond it refutes it."""
    body, lengths = chart.body, np.maximum(norms(p.A), 1e-300)
    matrix, bounds = p.A / lengths[:, None], p.b / lengths
    crossing = np.flatnonzero(norms(matrix @ chart.lines.T) > tolerances.SAME)
    if len(crossing):
        return Finding(REFUTED, f"facet {crossing[0]} crosses a line of the set")
    rows = chart.cuts(np.c_[bounds, -matrix])
    asked = np.flatnonzero(norms(matrix @ chart.axes.T) > tolerances.SAME)  # the others are constant on the set
    lower, upper = -rows[:, 0], -rows[:, 0]  # bounds of how far the set reaches beyond each facet
    slack = np.full(len(rows), chart.resolution)
    if len(asked):
        extent = norms(rows[asked, 1:])
        normals = rows[asked, 1:] / extent[:, None]
        contacts = body.support(-normals)
        points, cuts = contacts.points[:, : body.dimension], contacts.cuts
        cuts = cuts / np.maximum(norms(cuts[:, 1:]), 1e-300)[:, None]
        tilt = cuts[:, 1:] - normals
        reach = np.where(norms(tilt) <= tolerances.VERIFY, cuts[:, 0] + np.einsum("ij,ij->i", tilt, points), np.inf)
        lower[asked] -= extent * np.einsum("ij,ij->i", normals, points)
        upper[asked] += extent * reach
        slack[asked] += tolerances.VERIFY * abs(rows[asked, 0])
    if (lower > slack).any():
        i = int(np.argmax(lower - slack))
        return Finding(REFUTED, f"facet {i} cuts off points of the set, by at least {lower[i]:.3g}")
    for i in np.flatnonzero(~(upper <= slack)).tolist():
        if ordering is not None and _beyond_side(chart, ordering, matrix[i], rows[i]) <= slack[i]:
            continue
        if chart.cone is not None and (rise := 1 - ray_distances(chart, _flat(chart, matrix[i])).upper[0] ** 2) > 1e-9:
            return Finding(REFUTED, f"facet {i} cuts off a recession direction of the set, at slope {rise**0.5:.3g}")
        return Finding(UNDECIDED, f"the {oracle} oracle gave no dual matrix that confirms facet {i}")
    return Finding(HOLDS, f"{len(rows)} inequalities hold on the set")


def _beyond_side(chart: Chart, ordering: Ordering, normal: Array, row: Array) -> float:
    """How far the set can reach beyond a facet that is parallel to a ray of its ordering cone.

    The support problem of such a facet may have no solution, but the shadow along the ray has the cut.
    """
    along = ordering.along(-normal)
    cut = chart.touching(-normal, along) if len(along) else None
    if cut is None or norms(unit(cut[1:]) - unit(row[1:])) > tolerances.VERIFY:
        return np.inf
    return float(norms(row[1:]) / norms(cut[1:]) - row[0])


def _flat(chart: Chart, vector: Array) -> Array:
    return unit(vector @ chart.axes.T @ chart.axes)[None]


def _description(chart: Chart, p: Polyhedron, engine: PolyhedronEngine) -> Finding:
    """The generators must satisfy the inequalities, and generate all that an enumeration of those finds."""
    across = max(chart.body.scales.max(initial=0), chart.resolution / tolerances.RESOLUTION) or 1.0
    others = np.vstack([chart.normals, chart.lines])
    basis = np.vstack([chart.body.scales[:, None] * chart.axes, across * others])
    inverse = np.c_[chart.axes.T / chart.body.scales, others.T / across]
    near = 100 * max(tolerances.SAME, 0.01 * chart.resolution / chart.body.scales.min(initial=across))
    directions = np.vstack([p.rays, p.lines, -p.lines])
    given = np.vstack([p.vertices - chart.origin, directions]) @ inverse
    generators = unit(np.c_[np.arange(len(given)) < len(p.vertices), given])
    rows = unit(np.vstack([np.c_[p.b - p.A @ chart.origin, -p.A @ basis.T], np.eye(1, p.dimension + 1)]))
    facet, item = pairs_below(rows, generators, -near)
    if len(facet):
        v, r = len(p.vertices), len(p.rays)
        name = f"vertex {item[0]}" if item[0] < v else f"ray {item[0] - v}" if item[0] < v + r else "a line"
        return Finding(REFUTED, f"{name} violates facet {facet[0]}")
    # Pairs of rows that are equations, and components along lines, hold only to rounding: take them out.
    lines = span(generators[len(p.vertices) + len(p.rays) :])
    room = span(span(generators, near) @ (np.eye(p.dimension + 1) - lines.T @ lines), 0.5)
    equations = rows[norms(rows @ room.T) <= near]
    flat = p.dimension + 1 - len(room) - len(lines)
    if len(span(equations, near)) < flat or _one_sided(equations):
        return Finding(REFUTED, "the generators are flat, but the inequalities are not: a vertex or ray is missing")
    rows, generators = (
        unit(rows[norms(rows @ room.T) > near] @ room.T),
        unit(generators[: len(p.vertices) + len(p.rays)] @ room.T),
    )
    found = engine.checked(rows)
    for ray in _unmatched(np.vstack([found.rays, found.lines, -found.lines]), generators, near):
        if norms(ray - cone_weights(generators, ray) @ generators) > near:
            t, x = (ray @ room)[0], (ray @ room)[1:] @ basis
            what = f"vertex {_show(chart.origin + x / t)}" if t > near else f"ray {_show(unit(x))}"
            return Finding(REFUTED, f"the inequalities have the {what}, which is not listed")
    return Finding(HOLDS, "the generators and the inequalities describe one polyhedron")


def _one_sided(equations: Array) -> bool:
    """Whether rows that should pin down a subspace leave a way out of it."""
    return any(norms(row + cone_weights(equations, -row) @ equations) > tolerances.VERIFY for row in equations)


def _unmatched(found: Array, listed: Array, near: float) -> Array:
    """The unit vectors of ``found`` that do not coincide with a neighbour of ``listed`` in a sorted order."""
    probe = np.random.default_rng(0).standard_normal(found.shape[1])
    listed = listed[np.argsort(listed @ probe)]
    places = np.searchsorted(listed @ probe, found @ probe)[:, None] + np.arange(-2, 2)
    return found[norms(listed[places % len(listed)] - found[:, None]).min(axis=1) > near]


def _vertices(chart: Chart, p: Polyhedron, eps: float) -> Finding:
    found = point_distances(chart, p.vertices, eps)
    targets = chart.coordinates(p.vertices)
    way = unit((targets - found.points[:, : chart.body.dimension]) * chart.body.scales) * chart.body.scales
    slack = chart.resolution + tolerances.VERIFY * (
        eps + norms(way) * (1 + abs(np.einsum("ij,ij->i", unit(way), targets)))
    )
    i = int(np.argmax(found.lower - slack))
    if found.lower[i] > eps + slack[i]:
        return Finding(REFUTED, f"vertex {i} {_show(p.vertices[i])} is at least {found.lower[i]:.6g} from the set")
    i = int(np.argmax(found.upper - slack))
    if not found.upper[i] <= eps + slack[i]:
        return Finding(UNDECIDED, f"vertex {i} is between {found.lower[i]:.6g} and {found.upper[i]:.6g} from the set")
    return Finding(HOLDS, f"{len(p.vertices)} vertices are within {eps:.6g} of the set")


def _cone(chart: Chart, p: Polyhedron, delta: float, engine: PolyhedronEngine) -> Finding:
    """Bound the distance on the whole cone. Containment gives the other half of the Hausdorff distance."""
    rays, limit = pointed_part(np.vstack([p.rays, p.lines, -p.lines]), chart.lines), delta + tolerances.VERIFY
    if not len(rays) and chart.cone is not None and delta < 1:
        return Finding(REFUTED, "the set has a recession direction, and the polyhedron has no ray")
    if chart.doubt and len(rays) and delta < 1:
        return Finding(UNDECIDED, chart.doubt)
    if not len(rays) or delta >= 1:
        return Finding(HOLDS, f"the recession cones are within {delta:.6g}")

    def distances(directions: Array) -> tuple[Array, Array]:
        found = ray_distances(chart, directions)
        return found.lower, found.upper

    lower = distances(rays)[0]
    if lower.max() > limit:
        i = int(np.argmax(lower))
        return Finding(REFUTED, f"ray {i} {_show(rays[i])} is at least {lower[i]:.6g} from the recession cone")
    if shortest_above(rays, np.ones(len(rays))) is None:
        return Finding(UNDECIDED, "the polyhedron has a line that the set has not, so it has no vertices")
    excess = bracket_excess(rays, distances, engine, lambda low, uppers: (uppers <= limit) | (low > limit))
    if excess.lower > limit:
        where = f"the direction {_show(excess.direction)}, between the extreme rays,"
        return Finding(REFUTED, f"{where} is at least {excess.lower:.6g} from the recession cone")
    if excess.upper > limit:
        return Finding(UNDECIDED, f"the cones are between {excess.lower:.6g} and {excess.upper:.6g} apart")
    return Finding(HOLDS, f"the recession cones are within {delta:.6g}")
