"""Polytopes inside a set."""

from __future__ import annotations

from typing import Any, Unpack

from spectrapoly.core.driver.request import DELTA, Request
from spectrapoly.core.errors import InputError, NumericalError
from spectrapoly.core.numerics.scalars import count, positive
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.units import for_the_user, inscribing_in
from spectrapoly.core.sets.convex import ConvexSet, Shadow, as_set
from spectrapoly.core.units.ranges import smooth_eps
from spectrapoly.options import Options
from spectrapoly.running import carry_out, computing

_FINE_SHARES = {
    1: 1.0,
    2: 1.0,
    3: 0.1,
    4: 0.22,
}  # of ε, by dimension. In the plane, the witnesses' hull has few facets.
_FINE_SHARE_BEYOND = 0.3
_WITHOUT_SOLVES = 0.65  # a spectrahedron's queries are cheap, so its pair is finer still


def inscribe(
    convex: ConvexSet | Polyhedron,
    eps: float | None = None,
    *,
    scale: Any = None,
    **options: Unpack[Options],
) -> Polyhedron:
    """A polytope with few facets that lies in the closure of a bounded set, and is within eps of all of it.

    Parameters
    ----------
    convex : a set or a Polyhedron
    eps, scale, **options
        As for `approximate`, without ``certify``. If a limit stops the run, NumericalError has its result.
        With ``max_facets``, it makes the error small with so many facets. If ``eps`` is given too, missing it raises
        InputError.

    Returns
    -------
    Polyhedron
        It lies in the closure of the set.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> len(sp.inscribe(sp.ellipsoid([[1, 0], [0, 1]]), max_facets=6).b)
    6
    """
    convex = as_set(convex)
    if options.get("certify"):
        raise InputError(
            "an inscribed polytope has no certificate; for a proved one, take `inner` from `approximate` with "
            "certify=True"
        )
    scale = "auto" if eps is None and scale is None else scale
    tolerance = smooth_eps(convex.dimension) if eps is None else positive(eps, "eps")
    share = _FINE_SHARES.get(convex.dimension, _FINE_SHARE_BEYOND)
    if share < 1 and not isinstance(convex, Shadow):
        share *= _WITHOUT_SOLVES
    max_facets = options.pop("max_facets", None)
    if max_facets is None:
        request = Request(convex, share * tolerance, DELTA, scale)
    else:
        max_facets = count(max_facets, "max_facets")
        request = Request(convex, tolerance, DELTA, scale, finer_than=max_facets)
    result = carry_out(request, options)
    if len(result.witnesses) and not result.outer.bounded and (result.converged or len(result.directions)):
        raise InputError("only a bounded set has a polytope within eps of all of it; intersect it with a box first")
    if not result.converged:
        raise NumericalError(f"no polytope is inscribed, since {result.reason}; `result.inner` is in the set", result)
    with computing():
        inscribing = inscribing_in(result)
        if max_facets is not None:
            found = inscribing.with_facets(max_facets)
            if eps is not None and (error := inscribing.error_of(found)) > tolerance:
                raise InputError(
                    f"with {max_facets} facets, the least error that is found is {error:.3g}, not {eps}; allow more "
                    "facets or a larger eps"
                )
        else:
            found = inscribing.of_witnesses() if share == 1 else inscribing.within(tolerance)
    return for_the_user(found, result)
