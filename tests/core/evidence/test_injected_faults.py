"""Whatever proposes an answer may be wrong. A run may then fail, but what it returns must be true."""

from dataclasses import replace

import numpy as np
import pytest
from families import known
from support import assert_guarantee, backend

import spectrapoly as sp
from spectrapoly.core.driver import driver
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.oracles.conic import scaling as sparse_scaling
from spectrapoly.core.oracles.conic import shape
from spectrapoly.core.oracles.pencil import dense, scaling
from spectrapoly.core.strategies.reduced import ReducedStrategy

SETS = ("disc", "needle", "hyperbola", "paraboloid", "flat_disc", "cylinder", "tv_screen", "quartic_epigraph")


def balancing(spoil):
    """The dense path is told of one scaling, and gets the table of another."""

    def inject(patch, rng):
        def balance(layout, table):
            table, sizes, weights = scaling.balance(layout, table)
            return *spoil(table, sizes, rng), weights

        patch.setattr(dense, "balance", balance)

    return inject


def wild_units(patch, rng):
    real = sparse_scaling.power_of_two
    patch.setattr(sparse_scaling, "power_of_two", lambda sizes: real(sizes) * 2.0 ** rng.integers(-25, 25, len(sizes)))


def zero_below(threshold):
    return lambda patch, _: patch.setattr(tolerances, "zero", lambda _: threshold)


def subspaces(spoil):
    real = shape.subspaces
    return lambda patch, _: patch.setattr(shape, "subspaces", lambda *given: spoil(real(*given)))


def with_a_line(found):
    lines, lifts = np.eye(1, found.lines.shape[1]), np.eye(1, found.line_lifts.shape[1])
    return replace(found, lines=lines, line_lifts=lifts, solid=np.eye(found.lines.shape[1])[1:])


def solver(spoil):
    def inject(patch, rng):
        kind = type(backend("oracle", "clarabel"))

        def solve(self, problem, real=kind.solve):
            solution = real(self, problem)
            return solution if solution.point is None or solution.dual is None else spoil(solution, rng)

        patch.setattr(kind, "solve", solve)

    return inject


def jittered(values, rng):
    return values * (1 + 1e-3 * rng.standard_normal(np.shape(values)))


# name -> whether it hits the dense path, and how it is put in
FAULTS = {
    "wrong sizes": (True, balancing(lambda table, sizes, rng: (table, sizes * rng.uniform(0.5, 2, len(sizes))))),
    "shrunk constant": (True, balancing(lambda table, sizes, _: (np.r_[0.9 * table[:1], table[1:]], sizes))),
    "lost variable": (True, balancing(lambda table, sizes, _: (np.r_[table[:-1], 0 * table[-1:]], sizes))),
    "wild units": (False, wild_units),
    "low ranks": (True, zero_below(0.6)),
    "high ranks": (True, zero_below(-1.0)),
    "false equation": (False, subspaces(lambda found: replace(found, solid=found.solid[1:]))),
    "false line": (False, subspaces(with_a_line)),
    "noisy solver": (
        False,
        solver(lambda s, rng: sp.Solution("optimal", jittered(s.point, rng), jittered(s.dual, rng))),
    ),
    "contrary solver": (False, solver(lambda s, _: sp.Solution("optimal", 2 * s.point, -s.dual))),
    "denying solver": (False, solver(lambda s, _: sp.Solution("infeasible", None, s.dual))),
}


SURVIVED = ("wild units", "noisy solver")


def result_for(name):
    eps = {"needle": 100, "paraboloid": 0.5}.get(name, 0.05)
    return sp.approximate(known(name), eps, 0.2, oracle="clarabel", max_vertices=100)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_never_gives_a_false_result(fault, monkeypatch):
    is_dense, inject = FAULTS[fault]
    monkeypatch.setattr(driver, "strategies", lambda *_: [ReducedStrategy(is_dense)])
    healthy = result_for(SETS[0]) if fault in SURVIVED else None
    inject(monkeypatch, np.random.default_rng(0))
    troubled = 0
    for name in SETS:
        try:
            result = result_for(name)
        except (sp.NumericalError, sp.InputError) as error:
            result = getattr(error, "result", None)
        troubled += result is None or not result.converged
        if result is not None and result.eps < np.inf:
            assert_guarantee(result, name)
    if fault in SURVIVED:
        assert not troubled, "a run has failed on a fault that it should repair"
        assert result_for(SETS[0]).eps != healthy.eps, "the fault had no effect"
    else:
        assert troubled, "the fault had no effect"


@pytest.mark.parametrize("is_dense", [False, True])
def test_the_same_runs_succeed_without_a_fault(is_dense, monkeypatch):
    """So the trouble above comes from the fault. The solver is wrapped in the same way, and passes its answers on."""
    solver(lambda solution, _: solution)(monkeypatch, np.random.default_rng(0))
    monkeypatch.setattr(driver, "strategies", lambda *_: [ReducedStrategy(is_dense)])
    for name in SETS:
        result = result_for(name)
        assert result.converged, name
        assert_guarantee(result, name)
