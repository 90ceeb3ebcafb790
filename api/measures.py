"""Polyhedra from one description, and the distances between them that Dörfler's paper defines."""

from __future__ import annotations

import logging
from functools import cache, partial
from typing import Any

import numpy as np

from spectrapoly import backends
from spectrapoly.adapters.threads import single_thread
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, exact_array
from spectrapoly.core.polyhedra import completion, measures
from spectrapoly.core.polyhedra.boxes import box_between
from spectrapoly.core.polyhedra.described import Conversions
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.measures import Bracket
from spectrapoly.core.polyhedra.operations import unless_empty
from spectrapoly.core.polyhedra.polyhedron import Polyhedron, descriptions_of, lazy_polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.sets.rows import slack_rows
from spectrapoly.core.strategies.loop import numerical_errors
from spectrapoly.options import settings_for

__all__ = ["excess", "hausdorff", "is_self_bounded", "polar", "recession_excess", "truncated_hausdorff"]

log = logging.getLogger("spectrapoly")

_SOLVERS_INFINITY = 1e20  # many solvers read a bound from here on as no bound, so users write it for that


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

    Returns
    -------
    Polyhedron
        The polyhedron.

    Raises
    ------
    EmptySetError
        If the inequalities have no solution.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.polyhedron(A=[[-1, 0], [0, -1], [1, 1], [1, 0]], b=[0, 0, 1, 5])
    <Polyhedron in dimension 2: 3 vertices, 0 rays, 0 lines, 3 inequalities>
    """
    if (vertices is None) == (A is None) or (A is not None and (b is None or np.size(rays) + np.size(lines))):
        raise InputError("give either vertices, with any rays and lines, or A and b")
    hull = _engine(engine)
    given: Inequalities | Generated
    if isinstance(A, np.ndarray) and A.ndim == 2 and A.shape[1] and not len(A) and not np.size(b):
        given = Inequalities(np.zeros(A.shape), np.zeros(0))  # all of space
    elif A is not None:
        slacks, variables = slack_rows((A, b), None, "inequalities")
        rows = slacks.dense(variables)
        given = Inequalities(0 - rows[:, 1:], rows[:, 0])
        _warn_of_infinite_bounds(given.b, "leave that inequality out")
    else:
        p = Polyhedron(exact_array(vertices, "vertices"), rays, lines, np.zeros(0), np.zeros(0))
        given = Generated(p.vertices, p.rays, p.lines)
    if given.rows.dtype != object and not hull.exact:
        given = given.without_round_off()
        if not given.converts_quickly:
            if isinstance(given, Inequalities):
                unless_empty(given)  # raises EmptySetError
            return lazy_polyhedron(given, engine=hull)
    return EngineConversions().converted(given, hull)


def box(low: Any, high: Any) -> Polyhedron:
    """The polyhedron {x : low ≤ x ≤ high}.

    Parameters
    ----------
    low, high : (n,) or a number
        A number beside a vector serves for all coordinates, and two numbers give an interval. None or an infinite
        number leaves that end open. Equal ends fix a coordinate.

    Returns
    -------
    Polyhedron
        The box.

    Raises
    ------
    EmptySetError
        If a low end is above its high one.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.box(0, [1, None])
    <Polyhedron in dimension 2: 2 vertices, 1 ray, 0 lines, 3 inequalities>
    """
    if isinstance(low, dict) or isinstance(high, dict):
        raise InputError('give the ends as lists, and then name the coordinates by `project({"name": 0, …})`')
    ends = [np.atleast_1d(np.array(end, dtype=object)) for end in (low, high)]
    n = max(len(end) for end in ends)
    if not n or any(end.shape != (n,) and np.ndim(given) for end, given in zip(ends, (low, high), strict=True)):
        raise InputError(f"low and high must be vectors of one length, not of shapes {ends[0].shape}, {ends[1].shape}")
    lows, highs = (np.broadcast_to(end, n) for end in ends)
    lows, highs = _ends_in_doubles(lows, -np.inf, "low"), _ends_in_doubles(highs, np.inf, "high")
    _warn_of_infinite_bounds(np.r_[-lows, highs], "write None")
    return box_between(lows, highs)


def _warn_of_infinite_bounds(bounds: Array, remedy: str) -> None:
    """For the right-hand sides of some inequalities a · x ≤ b."""
    if len(huge := bounds[(bounds >= _SOLVERS_INFINITY) & (bounds < np.inf)]):
        log.warning(
            "the bound %.3g is taken as finite, so features that are 1e12 times smaller may be lost to rounding. "
            "If it stands for no limit, %s",
            float(huge[0]),
            remedy,
        )


def _ends_in_doubles(ends: Array, open_end: float, name: str) -> Array:
    is_closed = np.array([end is not None and end != open_end for end in ends])
    return np.where(is_closed, exact_array(np.where(is_closed, ends, 0), name).astype(float), open_end)


class EngineConversions(Conversions):
    """What a polyhedron's methods need of an engine.

    The chosen engine converts what the user has stated. What an operation has computed goes to the default one, since
    an exact engine would take the operation's rounding for data.
    """

    def converted(self, given: Inequalities | Generated, engine: PolyhedronEngine | None) -> Polyhedron:
        with single_thread(), numerical_errors():
            return completion.converted(given, _engines(engine))

    def thinned(self, given: Generated) -> Generated:
        with single_thread(), numerical_errors():
            return completion.thinned(given, _engines(None))


def _engines(chosen: PolyhedronEngine | None) -> completion.Engines:
    engine = chosen or _default_engine()
    return completion.Engines(engine, partial(backends.exact_engine, engine))


_default_engine = cache(backends.default_engine)


def excess(p: Polyhedron, q: Polyhedron) -> float:
    """The largest distance from a point of p to q; infinite unless rec p ⊆ rec q.

    Parameters
    ----------
    p, q : Polyhedron

    Returns
    -------
    float
        The distance, which is 0 if q contains p.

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

    Returns
    -------
    float
        The larger of the two excesses.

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

    Returns
    -------
    Bracket
        It has a ``lower`` and an ``upper`` bound, and is ``exact`` if they agree to six decimals.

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

    Returns
    -------
    Polyhedron
        A cone.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> quadrant = sp.polyhedron(vertices=[[0, 0]], rays=[[1, 0], [0, 1]])
    >>> sp.measures.polar(quadrant).contains([-1, -2])
    True
    """
    [p] = _floats(p)
    normals = descriptions_of(p).any_generators().rows[:, 1:]
    return EngineConversions().converted(Inequalities(normals, np.zeros(len(normals))), None)


def is_self_bounded(p: Polyhedron) -> bool:
    """Whether p is unbounded, is not the whole space, and lies in a translate of its recession cone.

    Parameters
    ----------
    p : Polyhedron

    Returns
    -------
    bool
        True if it is.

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

    Returns
    -------
    float
        The largest distance from a point of p to that cone.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.measures.recession_excess(sp.polyhedron(vertices=[[-2]], rays=[[1]]))
    2.0
    """
    [p] = _floats(p)
    return measures.excess(p, measures.recession(p, _engine()))


def _engine(choice: str | PolyhedronEngine | None = None) -> PolyhedronEngine:
    settings = settings_for({"engine": choice})
    return backends.engine(settings.engine, settings)


def _floats(*polyhedra: Polyhedron) -> list[Polyhedron]:
    if not all(isinstance(p, Polyhedron) and p.dimension == polyhedra[0].dimension for p in polyhedra):
        raise InputError("expected polyhedra of the same dimension, such as a result's `outer` and `inner`")
    return [p.to_float() for p in polyhedra]
