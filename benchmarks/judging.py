"""Judge the result for a model by plain CVXPY solves and by the user's own expressions, never by `verify`."""

import warnings

import cvxpy as cp
import numpy as np
from models import MODELS

import spectrapoly as sp

FEASIBLE = 1e-9
"""The relative violation that a decision from `values` may have."""
SOLVED = 1e-6
"""The relative error of a plain solve."""


def approximated(model, eps, **options):
    constraints, expressions, kind = model
    if kind == "front":
        return sp.pareto_front(constraints, expressions, eps, **options)
    library = sp.from_picos if type(expressions[0]).__module__.startswith("picos") else sp.from_cvxpy
    return sp.approximate(library(constraints, expressions), eps, **options)


def solved(problem):
    """Whether Clarabel found a solution."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(cp.CLARABEL)
        except cp.SolverError:
            return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def parametrised(model):
    """The problem that users sweep, and its parameter: minimise weights · expressions."""
    constraints, expressions, kind = model
    weights = cp.Parameter(len(expressions), nonneg=kind == "front")
    return cp.Problem(cp.Minimize(sum(weights[i] * e for i, e in enumerate(expressions))), constraints), weights


def support_by_solves(model):
    """The function from an outer normal to the farthest point that way and its doubt, or to None.

    A solver's point violates the constraints a little. The doubt is what its own duals say that can gain.
    """
    problem, weights = parametrised(model)

    def support(normal):
        weights.value = np.maximum(-normal, 0) if model[2] == "front" else -normal
        if not solved(problem):
            return None
        gains = (_violation(c) * sum(abs(np.asarray(y)).sum() for y in _duals(c)) for c in problem.constraints)
        point = np.array([np.asarray(e.value).item() for e in model[1]])
        return (point, 2 * sum(gains)) if np.isfinite(point).all() else None

    return support


def _violation(constraint):
    if isinstance(constraint, cp.PowCone3D):  # CVXPY would measure it by a solve
        x, y, z, alpha = (part.value for part in (*constraint.args, constraint.alpha))
        return max(0, -x.min(), -y.min(), np.max(abs(z) - abs(x) ** alpha * abs(y) ** (1 - alpha)))
    return np.max(constraint.violation())


def _duals(constraint):
    return constraint.dual_value if isinstance(constraint.dual_value, list) else [constraint.dual_value]


def impact_support(normal):
    """Risk and return grow with the wealth, and the cost with its 3/2-th power. So solve at a wealth of 1."""
    growth = np.array([1e6, 1e6, 1e9])
    found = support_by_solves(MODELS["market_impact"](wealth=1.0))(normal * growth / 1e6)
    return found and (found[0] * growth, found[1] * 1e6)


def squares_support(normal):
    x = 1e8 * normal[0] / normal.sum()
    return np.array([(x - 1e8) ** 2, x**2]), 0.0


CLOSED_FORMS = {
    "orbit_disc": lambda normal: (4.2e7 * normal, 0.0),
    "two_squares": squares_support,
    "market_impact": impact_support,
}
"""Support functions for the models on which a plain solve fails."""


def decision_faults(model, result, most=200):
    """The decisions behind the vertices must satisfy the constraints, and come within eps of them."""
    constraints, expressions, kind = model
    picos = not isinstance(expressions[0], cp.Expression)
    for i in np.unique(np.linspace(0, len(result.witnesses) - 1, most).astype(int)).tolist():
        decision = result.values(i)
        violation = (_assign_picos if picos else _assign_cvxpy)(constraints, expressions, decision)
        if not violation <= FEASIBLE:
            yield f"the decision for vertex {i} violates a constraint by {violation:.1e}"
        point, vertex = np.array([np.asarray(e.value).item() for e in expressions]), result.outer.to_float().vertices[i]
        gap = np.maximum(point - vertex, 0) if kind == "front" else point - vertex
        if not np.linalg.norm(gap) <= result.eps + 1e-12 * np.linalg.norm(vertex):
            yield f"vertex {i} is {np.linalg.norm(gap):.6g} from its decision, and eps is {result.eps:.6g}"


def _assign_cvxpy(constraints, expressions, decision):
    for variable, value in decision.items():
        variable.save_value(value)
    size = max(1.0, *(abs(value).max() for value in decision.values()))
    own = [abs(v.project(v.value) - v.value).max() / size for v in decision]
    sides = [[abs(np.asarray(side.value)).max() for side in constraint.args] for constraint in constraints]
    return max(own + [_violation(c) / max(size, *s) for c, s in zip(constraints, sides, strict=True)])


def _assign_picos(constraints, expressions, decision):
    for variable in {v for item in (*constraints, *expressions) for v in item.variables}:
        variable.value = decision[variable.name]
    slacks = [np.atleast_2d(np.array(constraint.slack)) for constraint in constraints]
    return max(-(np.linalg.eigvalsh(s) if min(s.shape) > 1 else s.real).min() for s in slacks)


def facet_faults(result, support, most):
    """No optimum may lie beyond its facet. And some must reach theirs, or the judge has seen nothing."""
    outer, reached = result.outer.to_float(), 0
    for i in np.unique(np.linspace(0, len(outer.b) - 1, min(most, len(outer.b))).astype(int)).tolist():
        if (found := support(outer.A[i])) is not None:
            (point, doubt), eps = found, result.requested[0]
            beyond = outer.A[i] @ point - outer.b[i]
            if beyond > doubt + SOLVED * abs(outer.A[i]) @ abs(point) + 1e-4 * eps:
                yield f"facet {i} cuts off a point by {beyond:.3g}"
            reached += beyond >= -eps and doubt <= eps
    if len(outer.b) and not reached:
        yield "no plain solve came within eps of its facet"


def ray_faults(model, result):
    """Far along each ray, the set must be within delta times the way gone."""
    constraints, expressions, kind = model
    outer, point = result.outer.to_float(), cp.Variable(len(expressions))
    tied = [y >= e if kind == "front" else y == e for y, e in zip(point, expressions, strict=True)]
    way = 10 * max(np.ptp(outer.vertices, axis=0).max(), 100 * result.requested[0])
    for i, ray in enumerate(outer.rays / np.linalg.norm(outer.rays, axis=1)[:, None]):
        if kind == "front" and np.linalg.norm(np.minimum(ray, 0)) <= result.delta:
            continue  # the orthant recedes
        problem = cp.Problem(cp.Minimize(cp.norm(point - result.witnesses[0] - way * ray)), [*constraints, *tied])
        if not solved(problem) or problem.value > (result.delta + 1e-4) * way:
            yield f"ray {i} is {problem.value} from the set after {way:.3g}, and delta is {result.delta:.6g}"


def faults(model, result, twin=None, support=None, facets=60):
    """What is wrong with the result. ``twin`` is the model in CVXPY, and ``support`` a closed form."""
    twin = twin or model
    found = [] if result.converged else [f"not converged: {result.reason}"]
    found += decision_faults(model, result)
    found += facet_faults(result, support or support_by_solves(twin), facets)
    return found + list(ray_faults(twin, result))
