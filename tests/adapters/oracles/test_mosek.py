"""The MOSEK adapter on the real package, as far as that goes without a licence."""

import time

import numpy as np
import pytest
from cvxopt import matrix, solvers
from families import known, random_pencil
from scipy import sparse
from support import assert_guarantee, backend

import spectrapoly as sp
from spectrapoly.adapters.oracles.packing import packed
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.power import Power
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.ports.problem import LinearPart


@pytest.fixture
def mosek():
    return pytest.importorskip("mosek")


def unpacking(length):
    """Takes MOSEK's svec, the lower triangle by columns with √2 off the diagonal, to the full matrix."""
    size = int(np.sqrt(2 * length))
    unpack = np.zeros((size, size, length))
    for place, (j, i) in enumerate(zip(*np.triu_indices(size), strict=True)):
        unpack[i, j, place] = unpack[j, i, place] = 1 if i == j else 0.5**0.5
    return size, unpack.reshape(-1, length)


@pytest.fixture
def relayed(mosek):
    """The adapter, with CVXOPT solving what the real task holds, and the solution put back into that task."""
    from spectrapoly.adapters.oracles.mosek import Mosek

    class Relayed(Mosek):
        def optimise(self, task):
            assert task.getobjsense() == mosek.objsense.minimize
            f = np.zeros((task.getnumafe(), task.getnumvar()))
            i, j, values = task.getafeftrip()
            f[i, j], g = values, np.array(task.getafegslice(0, len(f)))
            dims, parts = {"l": 0, "q": [], "s": []}, []
            for acc in range(task.getnumacc()):
                rows = np.eye(len(f))[task.getaccafeidxlist(acc)]
                if task.getdomaintype(task.getaccdomain(acc)) == mosek.domaintype.rplus:
                    dims["l"], unpack = len(rows), np.eye(len(rows))
                else:
                    size, unpack = unpacking(len(rows))
                    dims["s"].append(size)
                parts.append(unpack @ rows)
            spread = np.vstack(parts)
            answer = solvers.conelp(
                matrix(np.array(task.getc())),
                matrix(-spread @ f),
                matrix(spread @ g),
                dims,
                options={"show_progress": False},
            )
            which, duals = mosek.soltype.itr, spread.T @ np.array(answer["z"]).ravel()
            task.putxx(which, np.array(answer["x"]).ravel())
            for acc in range(task.getnumacc()):
                task.putaccdoty(which, acc, duals[task.getaccafeidxlist(acc)])
            task.updatesolutioninfo(which)
            accs, variables = list(range(task.getnumacc())), list(range(task.getnumvar()))
            self.violations = [
                *task.getpviolacc(which, accs),
                *task.getdviolvar(which, variables),
                task.getprimalobj(which) - task.getdualobj(which),
            ]
            return task

    return Relayed()


def test_mosek_itself_confirms_the_order_scaling_and_signs(relayed):
    rng = np.random.default_rng(0)
    blocks = [random_pencil(rng, 3, 4), np.array([0.1, -1, 0, 0]), random_pencil(rng, 3, 3)]
    table = np.hstack([block.reshape(4, -1) for block in blocks])
    problem = sp.Problem(LinearPart.of(Layout((4, 1, 3)), table[1:]), table[0], np.array([1.0, 2, -1]))
    solution = relayed.solve(problem)
    assert np.abs(relayed.violations).max() < 1e-5 and solution.error(problem) < 1e-5
    assert solution.dual == pytest.approx(backend("oracle", "clarabel").solve(problem).dual, abs=1e-2)


def test_mosek_itself_confirms_the_other_cones_and_the_time_limit(mosek, relayed):
    """Clarabel's solution of a problem with every cone goes into the real task, which then measures it."""
    rng = np.random.default_rng(1)
    cones = (Power(2, exponents=np.array([0.2, 0.7])), Exponential(2), Zero(1), SecondOrder(2, 4), Nonnegative(2))
    linear = LinearPart(cones, sparse.csr_array(rng.standard_normal((23, 8))))
    problem = sp.Problem(linear, linear.product.direction, rng.standard_normal(8), deadline=time.time() + 100)
    solution, which = backend("oracle", "clarabel").solve(problem), mosek.soltype.itr
    with mosek.Task() as task:
        relayed.fill(task, problem)
        duals, accs = (
            packed(linear, "lower", reversed_kinds=["exponential"]).select @ solution.dual,
            range(task.getnumacc()),
        )
        task.putxx(which, solution.point)
        for acc in accs:
            task.putaccdoty(which, acc, duals[task.getaccafeidxlist(acc)])
        task.updatesolutioninfo(which)
        violations = [
            *task.getpviolacc(which, accs),
            *task.getdviolvar(which, range(8)),
        ]
        assert max(violations) < 1e-6 and task.getprimalobj(which) == pytest.approx(task.getdualobj(which))
        assert len(accs) == 8 and 90 < task.getdouparam(mosek.dparam.optimizer_max_time) <= 100
        assert relayed.read(task, problem).dual == pytest.approx(solution.dual)


def test_whole_run_through_the_real_task(relayed):
    assert_guarantee(sp.approximate(known("tv_screen"), 0.05, oracle=relayed), "tv_screen")


def test_every_solution_status_is_mapped(mosek, relayed):
    class Answer:
        def __init__(self, status):
            self.getsolsta = lambda _: status
            self.getxx = self.getaccdotys = lambda _: [1.0]

    problem = sp.Problem(LinearPart.of(Layout((1,)), -np.ones((1, 1))), np.ones(1), np.ones(1))
    found = {str(s).split(".")[-1]: relayed.read(Answer(s), problem).status for s in mosek.solsta.members()}
    assert (found["optimal"], found["prim_infeas_cer"], found["dual_infeas_cer"]) == (
        "optimal",
        "infeasible",
        "unbounded",
    )
    assert found["unknown"] == "inaccurate" and list(found.values()).count("optimal") == 1


def test_without_a_licence_it_says_what_to_do(mosek, monkeypatch):
    def refuse(task):
        raise mosek.Error(mosek.rescode.err_missing_license_file, "License cannot be located")

    monkeypatch.setattr(mosek.Task, "optimize", refuse)
    with pytest.raises(sp.BackendUnavailableError, match="MOSEKLM_LICENSE_FILE"):
        sp.approximate(known("disc"), 0.1, oracle="mosek")
