"""Polyhedra from one description, and the distances between them that Dörfler's paper defines."""

from __future__ import annotations

from typing import Any

import numpy as np

from spectrapoly import backends
from spectrapoly.adapters.threads import single_thread
from spectrapoly.config import settings
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, exact_array, is_rounded
from spectrapoly.core.polyhedra import conversion, exact_conversion, measures, nearby
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.measures import Bracket
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.routes.loop import numerical_errors
from spectrapoly.core.sets.rows import slack_rows

__all__ = ["excess", "hausdorff", "is_self_bounded", "polar", "recession_excess", "truncated_hausdorff"]

_MANY_COORDINATES = 7
_FEW_GENERATORS = 200  # rays give no units, so with few enough of them doubles are not even tried


def polyhedron(
    *,
    vertices: Any = None,
    rays: Any = (),
    lines: Any = (),
    A: Any = None,
    b: Any = None,
    engine: str | PolyhedronEngine | None = None,
) -> Polyhedron:
    """The irredundant polyhedron of the given generators (one a row), or of A x ≤ b, in doubles.

    Where the other description may be large, it is found only when it is asked for.

    Parameters
    ----------
    vertices, rays, lines : (N, n), optional
    A, b : (m, n) and (m,), optional
    engine : name or instance, optional

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.polyhedron(A=[[-1, 0], [0, -1], [1, 1], [1, 0]], b=[0, 0, 1, 5])
    <Polyhedron in dimension 2: 3 vertices, 0 rays, 0 lines, 3 inequalities>
    """
    if (vertices is None) == (A is None) or (A is not None and np.size(rays) + np.size(lines)):
        raise InputError("give either vertices, with any rays and lines, or A and b")
    hull = _engine(engine)
    given: Inequalities | Generated
    if A is not None:
        slacks, variables = slack_rows((A, b), None, "inequalities")
        rows = slacks.dense(variables)
        given = Inequalities(0 - rows[:, 1:], rows[:, 0])
    else:
        p = Polyhedron(exact_array(vertices, "vertices"), rays, lines, np.zeros(0), np.zeros(0))
        given = Generated(p.vertices, p.rays, p.lines)
    is_rational = any(part.dtype == object for part in vars(given).values())
    if (
        given.converts_quickly
        or is_rational
        or hull.exact
        or (isinstance(given, Inequalities) and given.may_be_empty())
    ):
        return converted(given, hull)
    return Polyhedron._deferred(given, engine=hull)


def converted(given: Inequalities | Generated, engine: PolyhedronEngine | None) -> Polyhedron:
    """The irredundant polyhedron with both descriptions."""
    hull = engine or _engine()
    with single_thread(), numerical_errors():
        if isinstance(given, Inequalities):
            return _of_inequalities(np.c_[given.b, -given.A], hull)
        return _of_generators(given, hull, is_computed=engine is None)


def _of_generators(given: Generated, engine: PolyhedronEngine, is_computed: bool) -> Polyhedron:
    """An operation's points carry its rounding, so one that is that near the others' hull is dropped."""
    generators = np.vstack([given.vertices, given.directions])
    rows = np.c_[(np.arange(len(generators)) < len(given.vertices)).astype(int), generators]
    has_few_rays = len(given.directions) and len(given.vertices) + len(given.rays) <= _FEW_GENERATORS
    if not (engine.exact or has_few_rays or _looks_degenerate(rows)):
        vertices, rays, lines = (part.astype(float) for part in (given.vertices, given.rays, given.lines))
        found = conversion.clear_hull(vertices, rays, lines, engine)
        if found is not None:
            return found
        if is_computed and not len(given.directions):
            return _of_generators(given.pruned(), engine, is_computed=False)
    return exact_conversion.of_generators(rows, backends.exact_engine(engine), tidy=not engine.exact)


def _as_whole_numbers(rows: Array) -> Array:
    """Rounded rows that are multiples of whole ones but for their last digits, as after a scaling to length 1."""
    if not is_rounded(rows).any():
        return rows
    floats = rows.astype(float)
    ratios = floats / np.where(floats != 0, abs(floats), np.inf).min(axis=1, keepdims=True)
    is_whole = (abs(ratios - ratios.round()) <= 8 * tolerances.ROUNDING * abs(ratios)).all() and abs(
        ratios
    ).max() < 2**20
    return ratios.round() if is_whole else rows


def _looks_degenerate(rows: Array) -> bool:
    """In many dimensions, rows with few different entries put very many generators on each facet.

    Qhull triangulates such a facet into a vast number of pieces, where the double description method just lists it.
    """
    return rows.shape[1] > _MANY_COORDINATES and all(len(set(column)) ** 2 <= len(rows) for column in rows.T.tolist())


def _of_inequalities(rows: Array, engine: PolyhedronEngine) -> Polyhedron:
    """Doubles propose, and where they leave a doubt, exact arithmetic decides."""
    if engine.exact:
        return exact_conversion.of_inequalities(rows, engine, tidy=False)
    matrix, bounds = -rows[:, 1:].astype(float), rows[:, 0].astype(float)
    if rows.shape[1] > _MANY_COORDINATES and _looks_degenerate(whole := _as_whole_numbers(rows)):
        return exact_conversion.of_inequalities(whole, backends.exact_engine(engine), tidy=True)
    if (found := conversion.solid_polytope(matrix, bounds, engine)) is not None:
        return found
    if is_rounded(rows).any():
        return nearby.of_inequalities(rows, backends.exact_engine(engine), engine)
    return exact_conversion.of_inequalities(rows, backends.exact_engine(engine), tidy=True)


def excess(p: Polyhedron, q: Polyhedron) -> float:
    """The largest distance from a point of p to q; infinite unless rec p ⊆ rec q.

    Parameters
    ----------
    p, q : Polyhedron

    Examples
    --------
    >>> import spectrapoly as sp
    >>> short, long = sp.polyhedron(vertices=[[0], [1]]), sp.polyhedron(vertices=[[0], [3]])
    >>> sp.measures.excess(long, short)
    2.0
    """
    return measures.excess(*_floats(p, q))


def hausdorff(p: Polyhedron, q: Polyhedron) -> float:
    """The Hausdorff distance; infinite when the recession cones differ.

    Parameters
    ----------
    p, q : Polyhedron

    Examples
    --------
    >>> import spectrapoly as sp
    >>> short, long = sp.polyhedron(vertices=[[0], [1]]), sp.polyhedron(vertices=[[0], [3]])
    >>> sp.measures.hausdorff(short, long)
    2.0
    """
    return max(excess(p, q), excess(q, p))


def truncated_hausdorff(p: Polyhedron, q: Polyhedron) -> Bracket:
    """The Hausdorff distance between the parts of rec p and rec q in the unit ball, between two bounds.

    Parameters
    ----------
    p, q : Polyhedron

    Examples
    --------
    >>> import spectrapoly as sp
    >>> quadrant = sp.polyhedron(vertices=[[0, 0]], rays=[[1, 0], [0, 1]])
    >>> diagonal = sp.polyhedron(vertices=[[0, 0]], rays=[[1, 1]])
    >>> round(sp.measures.truncated_hausdorff(quadrant, diagonal).upper, 3)
    0.707
    """
    p, q = _floats(p, q)
    one, other = measures.cone_excess(p, q, _engine()), measures.cone_excess(q, p, _engine())
    return Bracket(max(one.lower, other.lower), max(one.upper, other.upper))


def polar(p: Polyhedron) -> Polyhedron:
    """The polar cone {y : y · x ≤ 0 for all x in p}. The polar set, with y · x ≤ 1, is ``p.polar()``.

    Parameters
    ----------
    p : Polyhedron

    Examples
    --------
    >>> import spectrapoly as sp
    >>> quadrant = sp.polyhedron(vertices=[[0, 0]], rays=[[1, 0], [0, 1]])
    >>> sp.measures.polar(quadrant).contains([-1, -2])
    True
    """
    [p] = _floats(p)
    rows = np.vstack([p.vertices, p.rays, p.lines, -p.lines])
    return _of_inequalities(np.c_[np.zeros(len(rows)), -rows], _engine())


def is_self_bounded(p: Polyhedron) -> bool:
    """Whether p is unbounded, is not the whole space, and lies in a translate of its recession cone.

    Parameters
    ----------
    p : Polyhedron

    Examples
    --------
    >>> import spectrapoly as sp
    >>> quadrant = sp.polyhedron(vertices=[[0, 0]], rays=[[1, 0], [0, 1]])
    >>> sp.measures.is_self_bounded(quadrant)
    True
    """
    return measures.is_self_bounded(*_floats(p))


def recession_excess(p: Polyhedron) -> float:
    """The excess of p over its own recession cone.

    Parameters
    ----------
    p : Polyhedron

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.measures.recession_excess(sp.polyhedron(vertices=[[-2]], rays=[[1]]))
    2.0
    """
    [p] = _floats(p)
    return measures.excess(p, measures.recession(p, _engine()))


def _engine(choice: str | PolyhedronEngine | None = None) -> PolyhedronEngine:
    chosen = settings(engine=choice)
    return backends.engine(chosen.values["engine"], chosen)


def _floats(*polyhedra: Polyhedron) -> list[Polyhedron]:
    if not all(isinstance(p, Polyhedron) and p.dimension == polyhedra[0].dimension for p in polyhedra):
        raise InputError("expected polyhedra of one dimension, such as a result's outer and inner")
    return [p.to_float() for p in polyhedra]
