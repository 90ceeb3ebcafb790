"""The images of linear models beside Bensolve, and a degenerate polytope beside exact cddlib.

python benchmarks/linear.py

Needs the extra dev, and the packages cobra and benpy; benpy builds after Debian's libglpk-dev.
"""

import itertools
from importlib.resources import files

import benpy
import cdd.gmp
import cobra
import cvxpy as cp
import numpy as np
from measuring import at_most, finish, heading, quiet, row, side_by_side
from scipy import sparse

import spectrapoly as sp


def flux(name):
    """Growth, acetate and oxygen in a model that cobra ships: iJO1366 (Orth et al., 2011) or salmonella."""
    model = cobra.io.read_sbml_model(str(files("cobra") / "data" / f"{name}.xml.gz"))
    names = [reaction.id for reaction in model.reactions]
    growth = next(reaction.id for reaction in model.reactions if reaction.objective_coefficient)
    chosen = [names.index(name) for name in (growth, "EX_ac_e", "EX_o2_e")]
    lower, upper = np.array([reaction.bounds for reaction in model.reactions]).T
    return (
        sparse.csr_array(cobra.util.create_stoichiometric_matrix(model, "lil")),
        lower,
        upper,
        np.eye(len(names))[chosen],
    )


def mpc(horizon=20, step=0.2):
    """The states from which a triple integrator reaches rest, within bounds on its states and its input."""
    A = np.array([[1, step, step**2 / 2], [0, 1, step], [0, 0, 1]])
    B = np.array([[step**3 / 6], [step**2 / 2], [step]])
    states = sparse.kron(sparse.eye(horizon, horizon + 1), A) - sparse.kron(
        sparse.eye(horizon, horizon + 1, 1), np.eye(3)
    )
    limits = np.r_[np.tile([5, 2, 1.5], horizon), np.zeros(3), np.ones(horizon)]
    return sparse.hstack([states, sparse.kron(sparse.eye(horizon), B)], "csr"), -limits, limits, np.eye(3, len(limits))


def cube(n=30):
    return sparse.csr_array((0, n)), -np.ones(n), np.ones(n), np.random.default_rng(0).standard_normal((3, n))


def ours(equations, lower, upper, image):
    z = cp.Variable(len(lower))
    constraints = [z >= lower, z <= upper] + [equations @ z == 0] * bool(equations.shape[0])
    return sp.approximate(sp.from_cvxpy(constraints, sparse.csr_array(image) @ z), 0)


def bensolve(equations, lower, upper, image):
    """A projection is a multi-objective programme with one more objective (Löhne and Weißing, 2016)."""
    problem = benpy.vlpProblem()
    problem.B = sparse.lil_matrix(equations if equations.shape[0] else (1, len(lower)))
    problem.a = problem.b = np.zeros(problem.B.shape[0])
    problem.l, problem.s, problem.opt_dir = lower, upper, 1
    problem.P = sparse.lil_matrix(np.vstack([image, -image.sum(axis=0)]))
    problem.options = problem.default_options | {"message_level": 0}
    with quiet():
        primal = benpy.solve(problem).Primal
    return np.array(primal.vertex_value)[np.array(primal.vertex_type) == 1, :-1]


def against_bensolve():
    heading(
        "Beside Bensolve", "model", "vertices", "its vertices", "facets", "apart", "ours s", "its s", "ratio (target 1)"
    )
    models = {"iJO1366": flux("iJO1366"), "salmonella": flux("salmonella"), "MPC": mpc(), "30-cube in space": cube()}
    for name, model in models.items():
        result, theirs = ours(*model), bensolve(*model)
        assert result.converged and sp.verify(result).ok
        size = np.ptp(theirs, axis=0)
        apart = sp.measures.hausdorff(*(sp.polyhedron(vertices=v / size) for v in (result.outer.vertices, theirs)))
        own, other = side_by_side([lambda model=model: ours(*model), lambda model=model: bensolve(*model)], 5)
        row(
            name,
            len(result.outer.vertices),
            len(theirs),
            len(result.outer.b),
            apart,
            own,
            other,
            at_most(1, own / other, name),
        )


def against_cddlib(n=8):
    heading("The cross-polytope in 8 dimensions", "ours s", "exact cddlib s", "ratio (target 10)")
    rows = [[1, *signs] for signs in itertools.product([1, -1], repeat=n)]
    convex = sp.Spectrahedron.from_blocks([], inequalities=(-np.array(rows)[:, 1:], np.ones(len(rows))))

    def theirs():
        matrix = cdd.gmp.matrix_from_array(rows, rep_type=cdd.RepType.INEQUALITY)
        return cdd.gmp.copy_generators(cdd.gmp.polyhedron_from_matrix(matrix))

    assert len(sp.approximate(convex, 1e-6).outer.vertices) == len(theirs().array) == 2 * n
    own, other = side_by_side([lambda: sp.approximate(convex, 1e-6), theirs], 5)
    row(own, other, at_most(10, own / other, "the cross-polytope"))


if __name__ == "__main__":
    against_bensolve()
    against_cddlib()
    finish()
