"""Whether a polyhedron's generators and inequalities describe the same set. The convex set plays no part."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.report import HOLDS, REFUTED, UNDECIDED, Finding, shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import complement, cone_weights, norms, power_of_two, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.results.result import Result

_CLEARLY_SOLID = 1e3  # a spread of this many times the resolution is not rounding
_LEAST_REACH = 1e6  # times the resolution: the length given to the rays of a polyhedron with one vertex
_ROUND_OFFS = 4  # times the ε of a cone, which is round-off alone: how far its apex may be from its facets


@dataclass(frozen=True, eq=False)
class Rounded:
    """The cone over a polyhedron, in coordinates u in which it is about round: x = centre + u @ basis."""

    centre: Array
    basis: Array
    generators: Array
    """Unit rows (1, u) for the vertices, then (0, u) for the rays, and for the lines in both senses."""
    rows: Array
    """Unit rows (b, -a), and last the one that keeps the first coordinate positive."""
    near: float
    """Rounding can move a generator this far."""
    is_blurred: bool
    """Whether the polyhedron is so thin that rounding can hide a facet's slope."""

    @staticmethod
    def of(p: Polyhedron, length: float) -> Rounded:
        centre, directions = p.vertices.mean(axis=0), unit(np.vstack([p.rays, p.lines, -p.lines]))
        resolution = tolerances.RESOLUTION * max(norms(p.vertices).max(), length)
        offsets = (p.vertices - centre) / np.sqrt(len(p.vertices))
        reach = max(float(np.linalg.norm(offsets)), _LEAST_REACH * resolution)
        _, spreads, axes = np.linalg.svd(np.vstack([offsets, reach * directions]), full_matrices=False)
        if len(directions):
            resolution = max(resolution, tolerances.RESOLUTION * reach)
        solid = spreads > resolution / 100
        ranges = np.maximum(np.ptp(p.vertices, axis=0), reach * abs(directions).max(axis=0, initial=0))
        is_blurred = bool((np.r_[spreads[solid], ranges[ranges > 0]] < _CLEARLY_SOLID * resolution).any())
        scales = np.r_[
            np.maximum(spreads[solid], _CLEARLY_SOLID * resolution), np.full(p.dimension - solid.sum(), reach)
        ]
        axes = np.vstack([axes[solid], complement(axes[solid])])
        given = np.vstack([p.vertices - centre, directions]) @ axes.T / scales
        generators = unit(np.c_[np.arange(len(given)) < len(p.vertices), given])
        rows = np.vstack([np.c_[p.b - p.A @ centre, -(p.A @ axes.T) * scales], np.eye(1, p.dimension + 1)])
        near = max(100 * tolerances.SAME, resolution / scales.min())
        return Rounded(centre, scales[:, None] * axes, generators, unit(rows), near, is_blurred)


def least_size(result: Result) -> float:
    """The size that a result's polyhedron counts as having at least, when its round-off is judged.

    That is the ε that was asked for, unless the set is a cone with its apex at the origin. Such a set has no size, so
    the search takes steps along its rays, as long as the points that it has found or else of length 1. The vertex and
    the levels then consist of the round-off of those steps alone, however small the requested ε is. The result's own ε
    says how large that round-off is.
    """
    outer = result.outer.to_float()
    if len(outer.vertices) > 1 or not (len(outer.rays) or len(outer.lines)):
        return result._tolerance
    points, _ = result._solved()
    if not len(points):
        return result._tolerance
    lines, step = span(outer.lines), float(norms(points).max())
    if norms(points - points @ lines.T @ lines).max() > tolerances.RESOLUTION * step:
        return result._tolerance
    return max(result._tolerance, min(step or 1.0, _ROUND_OFFS * result.eps / tolerances.RESOLUTION))


def description(p: Polyhedron, engine: PolyhedronEngine, length: float) -> Finding:
    """Whether the two descriptions agree. The polyhedron counts as having at least the size ``length``.

    Its numbers may be accurate entry by entry, or only beside the largest. A fault must show in both readings.
    """
    findings: list[Finding] = []
    for units in (_own_units(p, length), np.ones(p.dimension)):
        if findings and findings[0].status == HOLDS:
            break
        scaled = Polyhedron(p.vertices / units, p.rays / units, p.lines / units, p.A * units, p.b)
        findings.append(_compared(scaled, Rounded.of(scaled, length / units.max()), units, engine))
    order = (HOLDS, UNDECIDED, REFUTED)
    return min(findings, key=lambda finding: order.index(finding.status))


def _own_units(p: Polyhedron, length: float) -> Array:
    """Powers of two, of about each coordinate's range."""
    ranges = np.ptp(p.vertices, axis=0)
    along = abs(unit(np.vstack([p.rays, p.lines]))).max(axis=0, initial=0) * max(ranges.max(), length)
    units = np.max([ranges, along, tolerances.CLEAR * abs(p.vertices).max(axis=0)], axis=0)
    return power_of_two(np.where(units > 0, units, units.max()))


def _compared(p: Polyhedron, cone: Rounded, units: Array, engine: PolyhedronEngine) -> Finding:
    """The generators must satisfy the inequalities, and generate all that an enumeration of those finds."""
    vertices, rays = len(p.vertices), len(p.rays)
    facet, item = pairs_below(cone.rows, cone.generators, -cone.near)
    if len(facet):
        i = item[0]
        if i < vertices:
            name = f"vertex {i}"
        elif i < vertices + rays:
            name = f"ray {i - vertices}"
        else:
            name = "a line"
        fault = f"{name} violates facet {facet[0]}"
    else:
        try:
            fault = _missing(cone, vertices + rays, units, engine)
        except NumericalError as error:
            return Finding(UNDECIDED, str(error))
    if not fault:
        return Finding(HOLDS, "the generators and the inequalities describe one polyhedron")
    if cone.is_blurred:
        return Finding(UNDECIDED, f"the polyhedron is too thin for floating point to tell whether {fault}")
    return Finding(REFUTED, fault)


def _missing(cone: Rounded, pointed: int, units: Array, engine: PolyhedronEngine) -> str:
    """What the inequalities allow beyond the generators, of which the first ``pointed`` are no lines.

    Pairs of rows that are equations, and components along lines, hold only to rounding, so they are taken out.
    """
    size, near = cone.rows.shape[1], cone.near
    lines = span(cone.generators[pointed:])
    room = span(span(cone.generators, near) @ (np.eye(size) - lines.T @ lines), 0.5)
    is_equation = norms(cone.rows @ room.T) <= near
    equations = cone.rows[is_equation]
    if len(span(equations, near)) < size - len(room) - len(lines) or _one_sided(equations):
        return "the generators are flat, but the inequalities are not: a vertex or ray is missing"
    found, listed = engine.checked(unit(cone.rows[~is_equation] @ room.T)), unit(cone.generators[:pointed] @ room.T)
    for generator in _unmatched(np.vstack([found.rays, found.lines, -found.lines]), listed, near):
        if norms(generator - cone_weights(listed, generator) @ listed) > near:
            lead, vector = (generator @ room)[0], (generator @ room)[1:] @ cone.basis * units
            if lead > near:
                vertex = cone.centre * units + vector / lead
                return f"the inequalities have the vertex {shown(vertex)}, which is not listed"
            return f"the inequalities have the ray {shown(unit(vector))}, which is not listed"
    return ""


def _one_sided(equations: Array) -> bool:
    """Whether rows that should pin down a subspace leave a way out of it."""
    return any(norms(row + cone_weights(equations, -row) @ equations) > tolerances.VERIFY for row in equations)


def _unmatched(found: Array, listed: Array, near: float) -> Array:
    """The unit vectors of ``found`` that do not coincide with a neighbour of ``listed`` in a sorted order."""
    probe = np.random.default_rng(0).standard_normal(found.shape[1])
    listed = listed[np.argsort(listed @ probe)]
    places = np.searchsorted(listed @ probe, found @ probe)[:, None] + np.arange(-2, 2)
    return found[norms(listed[places % len(listed)] - found[:, None]).min(axis=1) > near]
