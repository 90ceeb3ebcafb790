"""Hand a set, a polyhedron and a certificate to the checker, all in one rational type."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from spectrapoly.core.evidence.checker import Certificate, Claim, Matrix, Number, Vector, check
from spectrapoly.core.evidence.report import Finding, Report
from spectrapoly.core.numerics.scalars import Array, Stated, fractions
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of
from spectrapoly.core.sets.pencil_form import pencil_form
from spectrapoly.core.sets.restating import set_in_units

Rational = Callable[[Any], Number]


def claim_of(
    convex: ConvexSet,
    outer: Polyhedron,
    eps: float,
    delta: float,
    number: Rational = Fraction,
    inner: tuple[Array, ...] = (),
    scale: Array | None = None,
) -> Claim:
    """``inner`` has the witnesses and the directions. With a ``scale``, the claim is about all points divided by it.

    The blocks of the set's semidefinite form are placed one after another along the diagonal of one matrix.
    """
    if scale is not None and (scale != 1).any():
        convex, outer = set_in_units(convex, scale), outer.stretched(1 / fractions(scale))
        inner = tuple(fractions(array) / fractions(scale) for array in inner)
    lift = lift_of(pencil_form(convex))
    whole, pencil, equations = lift.stacked(), dict[tuple[int, int], dict[int, Number]](), list[Vector]()
    for k, i, j, value in whole.entries():
        pencil.setdefault((i, j), {})[k] = number(value)
    for functions in lift.equations:
        rows: dict[int, list[Number]] = {}
        for i, k, value in functions.entries():
            rows.setdefault(i, [number(0)] * (lift.variables + 1))[k] = number(value)
        equations += rows.values()
    arrays = (
        mapping_of(convex).dense(lift.variables),
        outer.vertices,
        outer.rays,
        outer.lines,
        np.c_[outer.b, -outer.A],
    )
    mapping, vertices, rays, lines, inequalities = (_vectors(array.tolist(), number) for array in arrays)
    bounds = (number(bound.exact if isinstance(bound, Stated) else bound) for bound in (eps, delta))
    inside = (_vectors(array.tolist(), number) for array in inner)
    return Claim(lift.variables, pencil, equations, mapping, vertices, rays, lines, inequalities, *bounds, *inside)


def in_type(certificate: Certificate, number: Rational) -> Certificate:
    def matrices(given: list[Matrix]) -> list[Matrix]:
        return [{entry: number(value) for entry, value in matrix.items()} for matrix in given]

    c = certificate
    witnesses, lines, directions, covers = (
        _vectors(part, number) for part in (c.witnesses, c.line_lifts, c.directions, c.covers)
    )
    return Certificate(matrices(c.faces), matrices(c.duals), witnesses, lines, directions, covers, c.missing)


def prove(
    claim: Claim, certificate: Certificate, engine: PolyhedronEngine, number: Rational, known: Generators | None = None
) -> Report:
    """Run the checker, with an exact engine for its enumeration. ``known`` is its answer, if it has just given that."""

    def enumerate_rays(rows: list[Vector]) -> tuple[list[Vector], list[Vector]]:
        found = engine.enumerate(np.array(rows, dtype=object)) if known is None else known
        return _vectors(found.rays.tolist(), number), _vectors(found.lines.tolist(), number)

    report = check(claim, in_type(certificate, number), enumerate_rays, number(1))
    return replace(report, eps=_naming(report.eps, "eps", claim.eps), delta=_naming(report.delta, "delta", claim.delta))


def _naming(finding: Finding, name: str, bound: Number) -> Finding:
    return replace(finding, detail=f"{finding.detail}, for {name} = {float(bound)}")


def _vectors(rows: list[Vector], number: Rational) -> list[Vector]:
    return [[number(x) for x in row] for row in rows]
