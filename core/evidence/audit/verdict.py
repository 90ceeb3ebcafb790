"""A polyhedron's bounds, from audited points and cuts. It is geometry in the image's few coordinates alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.evidence.audit.cover import Hull, covering, flattened
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.gap import cone_gap
from spectrapoly.core.evidence.audit.rows import ERROR, Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron


@dataclass(frozen=True, eq=False)
class Recession:
    """Exact recession directions."""

    axis: Enclosure
    """One that is inside the cone of the others, as one row."""
    directions: Enclosure


@dataclass(frozen=True, eq=False)
class Findings:
    """What the audit of the lifted evidence has shown for a polyhedron."""

    facets: Functions
    """For each facet a valid inequality, which is about that facet's row."""
    equations: Functions
    """For each equation a function that vanishes on the set."""
    witnesses: Enclosure
    """For each vertex a point of the set."""
    terms: Array
    """For each coordinate, the largest size of the terms that add up to it at the witnesses."""
    recession: Recession | None
    line_angle: float = 0.0
    """The angle within which the polyhedron's lines are the set's."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """An outer polyhedron, with the bounds that the audit has shown for it."""

    outer: Polyhedron
    eps: float
    delta: float
    witnesses: Array
    directions: Array


def verdict(hull: Hull, findings: Findings, length: float, keep_rays: bool) -> Verdict:
    """The polyhedron and the bounds that the findings prove. Raises Unproved.

    ``length`` is a size that the set counts as having at least, such as the ε asked for.
    """
    if len(hull.equations):
        hull = flattened(hull, findings.equations, length)
    hull = covering(hull, findings.facets, hull.centre(length), keep_rays)
    witnesses = findings.witnesses
    _check_sharp(witnesses, findings.terms, length)
    witnesses = _onto_equations(witnesses, hull.equations)
    gaps = abs(hull.vertices - witnesses.middle) + witnesses.radius + ERROR * abs(hull.vertices)
    eps = float(norms(gaps).max()) * (1 + (gaps.shape[1] + 8) * ERROR)
    delta, directions = float(len(hull.rays) > 0), hull.rays[:0]
    if len(hull.rays) and (found := findings.recession) is not None:
        delta, directions = cone_gap(hull, found.axis, found.directions), unit(found.directions.middle)
        delta = min(1.0, delta + findings.line_angle) if delta else 0.0
    if not np.isfinite(eps + delta):
        raise Unproved("the solver's answer has an entry too large for floating point")
    return Verdict(hull.polyhedron(), eps, delta, witnesses.middle, directions)


def mixed_points(combinations: ConvexCombinations, generators: Enclosure, is_point: Array) -> Enclosure:
    """Points of a convex set, as convex combinations of exact points and recession directions of it.

    The exact point takes the weights divided by the sum of those on points, which is 1 but for rounding.
    """
    totals = (combinations.weights * is_point[combinations.members]).sum(axis=1)
    if not (combinations.weights.min(initial=0) >= 0 and abs(totals - 1).max(initial=0) <= tolerances.RESOLUTION):
        raise Unproved("a point that should lie in the set is not a convex combination of verified points")
    terms = (combinations.weights > 0).sum(axis=1)
    shares = np.where((terms == 1) & (totals == 1), 0, 2 * (abs(totals - 1) + (terms + 1) * ERROR))[:, None]
    radius = (1 + shares) * combinations.of(generators.radius) + shares * combinations.of(abs(generators.middle))
    return Enclosure(combinations.of(generators.middle), radius)


def _onto_equations(points: Enclosure, equations: Array) -> Enclosure:
    """The same points, with middles that the polyhedron contains. Terms that cancel can leave them a little off it."""
    normals = equations[:, 1:]
    misses = equations[:, 0] + points.middle @ normals.T
    is_off = abs(misses) > 8 * ERROR * abs(points.middle) @ abs(normals.T)
    shifts = (misses * is_off) @ normals
    shifts[(abs(shifts) > tolerances.NEARBY * abs(points.middle).max(axis=0)).any(axis=1)] = 0
    return Enclosure(points.middle - shifts, points.radius + 2 * abs(shifts))


def _check_sharp(points: Enclosure, terms: Array, length: float) -> None:
    """Raise Unproved unless each coordinate of the points is known well beside its own size.

    The points are handed out as their middles. Where a coordinate's ``terms`` cancel, as at an optimal value of 0, it
    has no size to speak of, and ``length`` stands in.
    """
    sizes = abs(points.middle).max(axis=0)
    own = np.maximum(tolerances.NEARBY * sizes, np.minimum(tolerances.NEARBY * terms, tolerances.VERIFY * length))
    excess = points.radius.max(axis=0) - own - tolerances.ZERO * ERROR * max(sizes.max(), length)
    if not excess.max() <= 0:
        raise Unproved(f"rounding hides where the set's points lie in coordinate {np.argmax(excess)}")
