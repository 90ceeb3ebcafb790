"""Run several backends on one set, and let them check each other."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from spectrapoly import backends
from spectrapoly.core.driver.request import DELTA, check_set, checked_delta
from spectrapoly.core.errors import BackendUnavailableError, EmptySetError, InputError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array, positive
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.ports.translation import missing_cones, require_cones
from spectrapoly.core.sets.convex import ConvexSet, as_set, lift_of
from spectrapoly.core.strategies.selection import checked_reduction, cone_kinds
from spectrapoly.functions import approximate
from spectrapoly.options import Options, Settings, settings_for
from spectrapoly.running import computing
from spectrapoly.verification import verify

AGREEMENT = 10 * tolerances.SOLVED
"""Answers that differ by more, relatively, are not both accurate."""

_QUERIES = 12
_SAME_NORMAL = 1 - 1e-5  # a cosine; where two copies of a facet meet depends on a solver's noise
_ORACLES = ("spectral", "clarabel", "cvxopt")
_LEAVING = 0.01  # a ray that meets its cut more slowly leaves the set too far out to compare solvers on


@dataclass(frozen=True)
class Row:
    """One combination of backends."""

    oracle: str
    engine: str
    ok: bool
    seconds: float | None = None
    solves: int | None = None
    vertices: int | None = None
    rays: int | None = None
    facets: int | None = None
    eps: float | None = None
    delta: float | None = None
    disagreement: float | None = None
    """How far this row's backends are from the median answer to identical queries, relatively."""
    verified_by: str = ""
    note: str = ""


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `cross_check` has found. Printing it shows a table."""

    rows: tuple[Row, ...]
    """One for each combination of backends. Its attributes are the columns of the command ``compare``."""

    @property
    def ok(self) -> bool:
        """Whether every result was verified and all backends agree."""
        return all(row.ok for row in self.rows)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return table([vars(row) for row in self.rows])


def table(rows: list[dict[str, Any]]) -> str:
    """Aligned columns under the keys."""

    def cell(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "" if value is None else f"{value:.3g}" if isinstance(value, float) else str(value)

    cells = [list(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)


def cross_check(
    convex: ConvexSet,
    eps: float,
    delta: float = DELTA,
    *,
    oracles: Sequence[str | SDPOracle] = _ORACLES,
    engines: Sequence[str | PolyhedronEngine] = ("qhull", "sympy"),
    scale: Any = None,
    **options: Unpack[Options],
) -> Comparison:
    """Approximate with each oracle and engine, verify each result with others, and compare their answers.

    Parameters
    ----------
    convex, eps, delta, scale, **options
        As for `approximate`, without ``oracle`` and ``engine``.
    oracles, engines : lists of names or instances
        Of the default oracles, those that lack one of the set's cones are left out.

    Returns
    -------
    Comparison
        It has a row for each combination of an oracle and an engine.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> disc = sp.Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
    >>> sp.cross_check(disc, 0.1, oracles=["spectral", "clarabel"], engines=["qhull"]).ok
    True
    """
    if options.get("oracle") is not None or options.get("engine") is not None:
        raise InputError("give the backends to compare as the lists `oracles` and `engines`")
    chosen, config = settings_for(options, Options), options.get("config")
    if isinstance(oracles, str) or isinstance(engines, str) or not oracles or not engines:
        raise InputError("oracles and engines must be lists with at least one backend each")
    solvers, hulls = ([backends.oracle(o, chosen) for o in oracles], [backends.engine(e, chosen) for e in engines])
    check_set(convex := as_set(convex))
    if party := lift_of(convex).trusted_party:
        raise InputError(f"a cross-check needs results that can be verified, and the answers of {party} cannot be")
    kinds = cone_kinds(convex)
    if oracles is _ORACLES:
        solvers = [solver for solver in solvers if not missing_cones(kinds, solver)]
    for solver in solvers:
        require_cones(kinds, solver)
    solver_panel = _panel(solvers, ("clarabel", "cvxopt", "spectral"), backends.oracle, chosen)
    solver_panel = [member for member in solver_panel if not missing_cones(kinds, member)]
    hull_panel = _panel(hulls, ("qhull", "sympy"), backends.engine, chosen)
    request = Accuracy(positive(eps, "eps"), checked_delta(delta), precise=True)
    with computing():
        solver_gaps, cuts = _oracle_disagreement(convex, request, solver_panel)
        hull_gaps = _engine_disagreement(cuts, hull_panel)
    rows = []
    for (i, solver), (j, hull) in itertools.product(enumerate(solvers), enumerate(hulls)):
        judge, referee = _other(solver_panel, i, solver_gaps), _other(hull_panel, j, hull_gaps)
        gap = float(max(solver_gaps[i], hull_gaps[j]))
        try:
            result = approximate(convex, eps, delta, scale=scale, **options | {"oracle": solver, "engine": hull})
            report = verify(result, oracle=judge, engine=referee, config=config)
        except (NumericalError, EmptySetError) as error:
            rows.append(Row(solver.name, hull.name, False, disagreement=gap, note=str(error)))
            continue
        faults = [f"{name} {f.status}: {f.detail}" for name, f in vars(report).items() if f.status != "holds"]
        if not gap <= AGREEMENT:
            faults.append("its answers differ from the others'")
        outer, stats = result.outer, result.stats
        figures = (
            stats.seconds,
            stats.solves,
            len(outer.vertices),
            len(outer.rays),
            len(outer.b),
            result.eps,
            result.delta,
        )
        rows.append(
            Row(
                solver.name,
                hull.name,
                not faults,
                *figures,
                gap,
                f"{judge.name}+{referee.name}",
                "; ".join(faults) or result.reason,
            )
        )
    return Comparison(tuple(rows))


def _panel(given: list[Any], reserves: Sequence[str], make: Any, chosen: Settings) -> list[Any]:
    """The given backends, and default ones until three can outvote a faulty one."""
    panel = list(given)
    for name in reserves:
        if len(panel) < 3 and all(member.name != name for member in panel):
            with suppress(BackendUnavailableError):
                panel.append(make(name, chosen))
    return panel


def _other(panel: list[Any], own: int, gaps: Array) -> Any:
    """The next backend in turn that agrees with the majority."""
    others = [(own + step) % len(panel) for step in range(1, len(panel))]
    return panel[min(others, key=lambda i: not gaps[i] <= AGREEMENT)]


def _oracle_disagreement(convex: ConvexSet, request: Accuracy, panel: list[SDPOracle]) -> tuple[Array, Array]:
    """Put the same ray queries to each oracle. Returns each one's deviation, and cuts for the engines."""
    embedding = checked_reduction(convex, Solver(backends.oracle("auto", Settings())), request).embedding
    oracle = embedding.oracle
    if not oracle.dimension:
        return np.zeros(len(panel)), np.ones((1, 1))
    directions = unit(np.random.default_rng(0).standard_normal((_QUERIES, oracle.dimension)))
    directions = np.vstack([directions, -directions])
    cuts = oracle.rays(directions).cuts
    leaving = -np.einsum("ij,ij->i", cuts[:, 1:], directions) > _LEAVING
    cuts, directions, answers = cuts[leaving], directions[leaving], []
    for backend in panel:
        contacts = embedding.oracle_with(Solver(backend)).rays(directions)
        by_dual = -np.einsum("ij,ij->i", contacts.cuts[:, 1:], directions) / contacts.cuts[:, 0]
        answers.append(
            np.nan_to_num(np.r_[norms(contacts.points[:, : oracle.dimension]), 1 / by_dual], posinf=1e100, neginf=1e100)
        )
    median = np.median(answers, axis=0)
    gaps = (abs(np.array(answers) - median) / np.maximum(abs(median), 1)).max(axis=1, initial=0)
    repeated = np.triu(unit(cuts[:, 1:]) @ unit(cuts[:, 1:]).T > _SAME_NORMAL, 1).any(axis=0)
    return gaps, np.vstack([np.eye(1, oracle.dimension + 1), cuts[~repeated][: 2 * oracle.dimension + 6]])


def _engine_disagreement(rows: Array, panel: list[PolyhedronEngine]) -> Array:
    """Let each engine enumerate the same cone, unchecked. Returns each one's distance from the exact rays."""
    truth = backends.engine("sympy", Settings()).in_floats(rows)
    across = np.eye(rows.shape[1]) - np.linalg.pinv(truth.lines) @ truth.lines
    gaps = np.ones(len(panel))
    for i, engine in enumerate(panel):
        with suppress(NumericalError):
            rays = unit(engine.in_floats(rows).rays @ across)
            apart = norms(rays[:, None] - unit(truth.rays @ across))
            gaps[i] = max(apart.min(axis=0, initial=1).max(), apart.min(axis=1).max(initial=0))
    return gaps
