"""Approximating and verifying."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from spectrapoly import backends
from spectrapoly.adapters.threads import single_thread
from spectrapoly.config import Source, settings
from spectrapoly.core.bodies.request import Ordering, Request
from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.evidence.claims import claim_of, prove
from spectrapoly.core.evidence.report import NOT_PROVABLE, Finding, Report, beside_request
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import count, exact_array, positive
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.proofs.certify import certified
from spectrapoly.core.proofs.verification.findings import Verification
from spectrapoly.core.search import pareto, thinning
from spectrapoly.core.search.attempts import outcome
from spectrapoly.core.search.budget import Budget
from spectrapoly.core.search.driver import METHODS, Job, numerical_errors
from spectrapoly.core.search.recession_set import recession_set
from spectrapoly.core.search.result import Result
from spectrapoly.core.search.run import Run, Stage
from spectrapoly.core.sets.convex import ConvexSet, ray_variables
from spectrapoly.interchange import adapter

Oracle = str | SDPOracle | None
Engine = str | PolyhedronEngine | None
Progress = Callable[[Stage], object] | None

DELTA = 0.1


def approximate(
    convex: ConvexSet,
    eps: float,
    delta: float = DELTA,
    *,
    method: str | None = None,
    oracle: Oracle = None,
    engine: Engine = None,
    config: Source = None,
    certify: bool = False,
    time_limit: float | None = None,
    max_vertices: int | None = None,
    progress: Progress = None,
    executor: Executor | None = None,
) -> Result:
    """Find a polyhedron that contains the set, with its vertices within eps and its recession cone within delta.

    Parameters
    ----------
    convex : Spectrahedron or Shadow
    eps : float
        The largest Euclidean distance from a vertex to the set.
    delta : float
        The largest truncated Hausdorff distance of the recession cones, in (0, 1). Idle for a bounded set.
    method : "adaptive" or "truncation"
    oracle, engine : name or instance
        These, ``method`` and the two limits default to the configuration, and then to "auto".
    config : path or mapping
    certify : bool
        Give rational coordinates, and a certificate for ``verify(result, exact=True)``.
    time_limit, max_vertices
        When one is reached, the result is valid for its own bounds, with ``converged=False``.
    progress : callable
        Gets a `Stage` after each round.
    executor : concurrent.futures.Executor
        Solves each round's conic problems.

    Examples
    --------
    >>> from spectrapoly import Spectrahedron
    >>> disc = Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
    >>> approximate(disc, eps=0.01).eps <= 0.01
    True

    References
    ----------
    D. Dörfler, On the Approximation of Unbounded Convex Sets by Polyhedra, doi:10.1007/s10957-022-02020-3.
    """
    named = {
        "method": method,
        "oracle": oracle,
        "engine": engine,
        "time_limit": time_limit,
        "max_vertices": max_vertices,
    }
    return _carry_out(
        Job.approximate,
        convex,
        eps,
        delta,
        config=config,
        certify=certify,
        progress=progress,
        executor=executor,
        **named,
    )


def recession_cone(convex: ConvexSet, delta: float = DELTA, **options: Any) -> Result:
    """Approximate the recession cone: ``outer`` is a polyhedral cone that contains it, within delta.

    The options are those of `approximate`.
    """
    check_set(convex)
    chosen = settings(options.get("config"), oracle=options.get("oracle"))
    with computing():
        solver = Solver(backends.oracle(chosen.values["oracle"], chosen))
        cone, perturbation = recession_set(convex, solver, checked_delta(delta))
    result = approximate(cone, tolerances.VERIFY, delta, **options)
    return replace(result, perturbation=max(result.perturbation, perturbation))


def refine(result: Result, eps: float | None = None, delta: float | None = None, **options: Any) -> Result:
    """Continue from a result with the adaptive method, by default towards its own request.

    The options are those of `approximate`, without ``method``.
    """
    return _continue(lambda job: pareto.with_given_cone(job, result), result, eps, delta, options)


def simplify(result: Result, **options: Any) -> Result:
    """Spend more time to meet the same request with fewer facets. The options are those of `refine`."""
    _check_result(result)
    if not result.converged:
        raise InputError("only a converged result can be simplified; refine it first")
    simpler = _continue(thinning.simplified, result, None, None, options)
    lost_proof = result.certificate is None and simpler.certificate is not None
    return simpler if simpler.converged and (len(simpler.outer.b) <= len(result.outer.b) or lost_proof) else result


def pareto_front(
    constraints: Any, objectives: Any, eps: float, delta: float = DELTA, *, cone: Any = None, **options: Any
) -> Result:
    """Approximate the upper image {f(x) + k : x feasible, k in the cone} of a minimisation with several objectives.

    Parameters
    ----------
    constraints, objectives
        CVXPY or PICOS constraints and convex expressions, or a set and a matrix with an objective in each row.
    cone : (rays, objectives), optional
        Generators of a solid, pointed ordering cone. The orthant by default; any other needs affine objectives.

    Returns
    -------
    Result
        ``result.values(v)`` is the decision behind a vertex v of ``result.inner``. If the image lies in a
        translate of the cone, ``delta`` is 0 and ``eps`` bounds the Hausdorff distance.
    """
    if isinstance(constraints, ConvexSet):
        image: ConvexSet = constraints.image(objectives)
    else:
        first = objectives[0] if isinstance(objectives, list | tuple) and objectives else objectives
        library = "picos" if type(first).__module__.startswith("picos") else "cvxpy"
        image = adapter(f"models.{library}", library).shadow(constraints, objectives, epigraph=cone is None)
    rays = np.eye(image.dimension) if cone is None else cone
    return _carry_out(pareto.with_given_cone, image.add_cone(rays), eps, delta, rays, **options)


def verify(
    result: Result, exact: bool = False, *, oracle: Oracle = None, engine: Engine = None, config: Source = None
) -> Report:
    """Check a result's containment, its ``eps`` and ``delta``, and its ``inner``, by fresh solves and the audit.

    With ``exact``, check its certificate in rational arithmetic instead, with no float and no solver.
    """
    _check_result(result)
    if result.outer.dimension != result.set.dimension:
        raise InputError(f"the polyhedron has dimension {result.outer.dimension}, but the set {result.set.dimension}")
    chosen = settings(config, oracle=oracle, engine=engine)
    hull = backends.engine(chosen.values["engine"], chosen)

    def numerical() -> Verification:
        solver = Solver(backends.oracle(chosen.values["oracle"], chosen))
        request = Request(*result.requested, _ordering(_rays_of_front(result), hull), precise=True)
        return Verification(result, request, solver, hull)

    if not exact:
        with computing():
            report = numerical().report()
    elif result.certificate is None:
        return Report(*[Finding(NOT_PROVABLE, "the result has no certificate; approximate with certify")] * 5)
    else:
        number, inner = backends.rational_type(), (result.witnesses, result.directions)
        claim = claim_of(result.set, result.outer, result.eps, result.delta, number, inner)
        report = prove(claim, result.certificate, backends.exact_engine(hull), number)
        if report.inner.status == NOT_PROVABLE and not report.refuted:  # the certificate does not cover it
            with computing():
                report = replace(report, inner=numerical().inner())
    return beside_request(report, (result.eps, result.delta), result.requested)


@contextmanager
def computing() -> Iterator[None]:
    with single_thread(), numerical_errors():
        yield


def check_set(convex: object) -> None:
    if not isinstance(convex, ConvexSet):
        raise InputError(f"expected a Spectrahedron or a Shadow, not {type(convex).__name__}")


def _check_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"expected a Result, not {type(result).__name__}; `load` reads a saved one")


def _continue(
    work: Callable[[Job], Result], result: Result, eps: float | None, delta: float | None, options: dict[str, Any]
) -> Result:
    _check_result(result)
    eps, delta = result.requested[0] if eps is None else eps, result.requested[1] if delta is None else delta
    options = {"certify": result.certificate is not None, **options, "method": "adaptive"}
    return _carry_out(work, result.set, eps, delta, _rays_of_front(result), **options)


def _rays_of_front(result: Result) -> Any:
    """The ordering cone of a result with δ = 0, if the set itself shows that it was added."""
    rays = result.directions
    is_front = (
        (result.delta == 0 or result.eps == np.inf)
        and len(rays)
        and np.linalg.matrix_rank(rays) == result.set.dimension
    )
    return rays if is_front and ray_variables(result.set, rays) is not None else None


def _ordering(rays: Any, engine: PolyhedronEngine) -> Ordering | None:
    return None if rays is None else Ordering.of(np.atleast_2d(exact_array(rays, "the cone")).astype(float), engine)


def checked_delta(delta: float) -> float:
    delta = positive(delta, "delta")
    if not tolerances.SMALLEST_DELTA <= delta < 1:
        raise InputError(f"delta must be at least {tolerances.SMALLEST_DELTA:g} and below 1, not {delta:g}")
    return delta


def _carry_out(
    work: Callable[[Job], Result],
    convex: ConvexSet,
    eps: float,
    delta: float,
    rays: Any = None,
    /,
    *,
    config: Source = None,
    certify: bool = False,
    progress: Progress = None,
    executor: Executor | None = None,
    **named: Any,
) -> Result:
    check_set(convex)
    eps, delta = positive(eps, "eps"), checked_delta(delta)
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function that takes a Stage")
    chosen = settings(config, **named)
    values, method = chosen.values, str(chosen.values["method"]).strip().lower()
    if method not in METHODS:
        raise unknown("method", values["method"], METHODS)
    budget = Budget(
        None if values["time_limit"] is None else positive(values["time_limit"], "time_limit"),
        None if values["max_vertices"] is None else count(values["max_vertices"], "max_vertices"),
    )
    solver = Solver(backends.oracle(values["oracle"], chosen, executor))
    run = Run(solver, backends.engine(values["engine"], chosen), budget, progress)
    with computing():
        margin = tolerances.CERTIFY_MARGIN if certify else 0.0
        job, result = outcome(Job(run, convex, eps, delta, method, margin, _ordering(rays, run.engine)), work)
        return (
            certified(job, result, backends.exact_engine(run.engine), backends.rational_type()) if certify else result
        )
