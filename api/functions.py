"""The public functions that approximate a set. Each states a `Request`, and has it carried out."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Unpack

from spectrapoly import backends
from spectrapoly.backends import Engine, Oracle
from spectrapoly.config import Source
from spectrapoly.core.driver import continuing
from spectrapoly.core.driver.request import DELTA, Request, check_result, check_set, checked_delta
from spectrapoly.core.errors import EmptySetError, InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.regions.measure import Measure
from spectrapoly.core.results.front_parts import confined
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.trade_off import Samples, TradeOff
from spectrapoly.core.sets.convex import ConvexSet, as_set, lift_of
from spectrapoly.core.strategies.recession_set import recession_set
from spectrapoly.interchange import PathLike
from spectrapoly.objectives import objectives_of
from spectrapoly.options import Options, Progress, settings_for
from spectrapoly.running import carry_out, computing


def approximate(
    convex: ConvexSet,
    eps: float | None = None,
    delta: float = DELTA,
    *,
    scale: Any = None,
    method: str | None = None,
    oracle: Oracle = None,
    engine: Engine = None,
    config: Source = None,
    certify: bool = False,
    time_limit: float | None = None,
    max_vertices: int | None = None,
    progress: Progress = None,
    executor: Executor | None = None,
    max_solves: int | None = None,
    checkpoint: PathLike | None = None,
    max_facets: int | None = None,
    error: str | None = None,
    share: float | None = None,
) -> Result:
    """Find a polyhedron that contains the set, with its vertices within eps and its recession cone within delta.

    For a bounded set, every point of the polyhedron is then within eps of the set. The library prints nothing unless
    you ask for ``progress``. It logs to the logger "spectrapoly".

    Parameters
    ----------
    convex : a set or a Polyhedron
        The set to approximate.
    eps : float, optional
        The largest distance from a vertex to the set. If you leave it out, ``scale`` defaults to "auto", and eps to a
        value that looks smooth in a picture. For a linear set, 0 asks for the polyhedron itself.
    delta : float
        For an unbounded set: the largest truncated Hausdorff distance of the recession cones, in (0, 1).
    scale : (n,), dict or "auto", optional
        A positive unit for each coordinate, in order or by name. "auto" takes the set's own ranges. Both tolerances are
        measured in x / scale.
    error : "vertices", "pairs" or "typical"
        What eps bounds, which by default is the distance of every vertex. The other two are for a bounded set in many
        coordinates, and list no vertices. "pairs" bounds the error of every projection on two coordinates. "typical" is
        a statistical bound, with 99% confidence, of the error of the support in most directions.
    share : float
        For "typical": that share of all directions, by default 0.95.
    method : "adaptive" or "truncation"
        The first is the default. The second is the algorithm of the paper, which is much slower.
    oracle, engine : name or instance
        The solver, and the backend for polyhedra. Both are "auto" by default.
    config : path or mapping
        A configuration, which sets the backends' own options. It may also set defaults for ``method``, ``oracle``,
        ``engine`` and the three limits.
    certify : bool
        Give rational coordinates, and a certificate for ``verify(result, exact=True)``.
    time_limit, max_vertices, max_solves
        Limits, the first in seconds. When one is reached, the result is valid for its own larger bounds, and has
        ``converged=False``.
    max_facets : int
        Make the error small with so many inequalities, though it need not be the least possible. This is a goal and
        not a limit. An ``eps`` then only decides whether the result counts as converged.
    checkpoint : path
        A .json file that keeps the result so far. Running the same call again goes on from it, and so does `refine`.
    progress : True or function
        True shows a bar. A function is called with a `Stage` after each round.
    executor : concurrent.futures.Executor
        It makes each round's solves side by side.

    Returns
    -------
    Result
        Its ``outer`` is that polyhedron. Check ``converged`` if you have set a limit.

    Raises
    ------
    EmptySetError
        If the set has no point.
    NumericalError
        If no guarantee can be established in floating point.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> disc = sp.Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
    >>> sp.approximate(disc, eps=0.01).eps <= 0.01
    True
    >>> sp.approximate(disc).scale
    array([2., 2.])

    References
    ----------
    D. Dörfler, On the Approximation of Unbounded Convex Sets by Polyhedra, doi:10.1007/s10957-022-02020-3.
    """
    options = Options(
        method=method,
        oracle=oracle,
        engine=engine,
        config=config,
        certify=certify,
        time_limit=time_limit,
        max_vertices=max_vertices,
        progress=progress,
        executor=executor,
        max_solves=max_solves,
        checkpoint=checkpoint,
        max_facets=max_facets,
    )
    return carry_out(Request(as_set(convex), eps, delta, scale, measure=Measure.of(error, share)), options)


def pareto_front(
    constraints: Any,
    objectives: Any = None,
    eps: float | None = None,
    delta: float = DELTA,
    *,
    cone: Any = None,
    scale: Any = None,
    bounds: Any = None,
    maximize: Any = (),
    integer_hull: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Approximate the trade-off between several objectives.

    The objectives of PICOS are given as ``picos.Objective``. `refine`, `simplify` and a certificate keep a front's
    scale, and its delta of 0.

    Parameters
    ----------
    constraints, objectives
        CVXPY or PICOS constraints, or a linopy or Pyomo model; and a list of convex expressions to minimise or of
        objectives such as ``cp.Maximize(f)``, or a dict that names them. Or a set, and a matrix with an objective in
        each row, or names as `project` takes them; without any, its coordinates or the objectives of its .vlp file.
    bounds : dict
        A pair (low, high) for some objectives, by name or index, in their own signs; either may be None. Only the part
        of the front within them is found. The polyhedra, the guarantee and the automatic units are that part's. For
        an integer model, it is the front of the solutions within the bounds.
    maximize : list of names or indices
        Further objectives that are maximised.
    integer_hull : bool
        For a mixed-integer linear model: the front of its convex hull, whose corners are the supported points.
    eps, delta, scale, **options
        As for `approximate`. "auto" stands for the ranges of the efficient part.
    cone : (rays, objectives), optional
        Generators of a solid, pointed ordering cone, in the signs of ``outer``. The orthant by default. One that
        does not contain the orthant needs affine objectives.

    Returns
    -------
    Result
        ``front`` has the efficient points. ``outer`` contains the upper image {f(x) + k : x feasible, k in the cone},
        with each maximised objective negated. If that lies in a translate of the cone, ``delta`` is 0 and ``eps``
        bounds the Hausdorff distance.

    Raises
    ------
    EmptySetError
        If no decision meets the constraints and the bounds.

    Examples
    --------
    >>> import cvxpy as cp, spectrapoly as sp
    >>> x = cp.Variable()
    >>> front = sp.pareto_front([x <= 2], [cp.Maximize(x), cp.square(x)]).front
    >>> front.points[-1].round(2), front.values[x][-1].round(2).item()
    (array([2., 4.]), 2.0)
    """
    stated = objectives_of(constraints, objectives, cone, maximize, integer_hull)
    image = stated.reached.add_cone(stated.cone)
    trade_off = TradeOff(stated.rays, stated.signs, stated.names, Samples.none(image.dimension))
    return _front_within(bounds, Request(image, eps, delta, scale, trade_off), options)


def _front_within(bounds: Any, request: Request, options: Options) -> Result:
    """A front, or its part within the bounds if there are any."""
    if bounds is None or request.objectives is None:
        return carry_out(request, options)
    box = request.objectives.box(bounds)
    part, trade_off = confined(request.convex, request.objectives, box)
    try:
        return carry_out(replace(request, convex=part, objectives=trade_off), options)
    except EmptySetError as error:
        raise EmptySetError(f"no decision meets {trade_off.described(box)}; {error}", error.perturbation) from None


def recession_cone(convex: ConvexSet, delta: float = DELTA, *, scale: Any = None, **options: Unpack[Options]) -> Result:
    """Approximate the recession cone: ``outer`` is a polyhedral cone that contains it, within delta.

    Parameters
    ----------
    convex, delta, scale, **options
        As for `approximate`.

    Returns
    -------
    Result
        Its ``outer`` is the cone, and its ``delta`` the bound that was reached.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> hyperbola = sp.Spectrahedron([[[0, 1], [1, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]]])
    >>> sp.recession_cone(hyperbola, 0.01).outer.contains([[1, 0], [1, -1]])
    array([ True, False])
    """
    check_set(convex := as_set(convex))
    if lift_of(convex).trusted_party:
        raise InputError(
            "recession_cone does not take an integer hull or a set from a support function; `approximate` "
            "gives their directions to infinity, as `outer.rays`"
        )
    settings = settings_for(options, Options)
    with computing():
        solver = Solver(backends.oracle(settings.oracle, settings))
        cone, perturbation = recession_set(convex, solver, checked_delta(delta))
    result = carry_out(Request(cone, tolerances.VERIFY, delta, scale), options)
    return replace(result, perturbation=max(result.perturbation, perturbation))


def refine(
    result: Result,
    eps: float | None = None,
    delta: float | None = None,
    *,
    bounds: Any = None,
    scale: Any = None,
    best: Callable[[Array], Any] | None = None,
    error: str | None = None,
    share: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Continue from a result with the adaptive method. It keeps its scale, and a front its δ = 0.

    A model's earlier answers are audited again, and not solved again. A stop returns no less than was given.

    Parameters
    ----------
    result : Result
    eps, delta : float, optional
        By default, those that the result was asked for. Without ``eps``, it also keeps its ``max_facets``.
    bounds : dict
        For a front: find this part of it anew, as `pareto_front` does. Without ``eps``, a result that has a scale
        gets that part's own units.
    scale : (n,), dict or "auto", optional
        Other units for that part. Without ``bounds``, a result keeps its scale.
    error, share : optional
        As for `approximate`. By default, those that the result was asked for. Its answers serve any error.
    best : function, optional
        The function of a `from_support` set, which a saved result needs again.
    **options
        Those of `approximate`, without ``method``.

    Returns
    -------
    Result
        It is never worse than the one that you gave.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> disc = sp.Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
    >>> sp.refine(sp.approximate(disc, 0.001, max_vertices=10)).converged
    True
    """
    check_result(result)
    if best is not None:
        result = continuing.with_function(result, best)
    if bounds is not None:
        request = continuing.to_find_anew(result, eps, delta, scale)
        return _front_within(bounds, replace(request, measure=Measure.of(error, share)), options)
    if scale is not None:
        raise InputError("a result keeps its scale; for another, call approximate(result.set, eps, scale=…)")
    request = continuing.to_refine(result, eps, delta, options.get("max_facets"), error, share)
    return carry_out(request, options | {"method": "adaptive"})


def simplify(result: Result, *, best: Callable[[Array], Any] | None = None, **options: Unpack[Options]) -> Result:
    """Spend more time to meet the same request with fewer facets.

    Parameters
    ----------
    result : Result
        A converged one.
    best, **options
        As for `refine`. With ``max_facets``, it makes the error small with so many facets instead.

    Returns
    -------
    Result
        One that meets the same request.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> disc = sp.Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
    >>> len(sp.simplify(sp.approximate(disc, 0.1)).outer.b)
    8
    """
    check_result(result)
    max_facets = options.get("max_facets")
    request = continuing.to_simplify(result if best is None else continuing.with_function(result, best), max_facets)
    simplified = carry_out(request, options | {"method": "adaptive"})
    return continuing.simpler_of(result, simplified, max_facets)
