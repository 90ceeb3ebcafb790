"""Sets from modelling libraries, and polyhedra for them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence, ValuesView
from typing import Any

from spectrapoly.adapters.failures import as_input_error
from spectrapoly.adapters.integers import Integers
from spectrapoly.backends import adapter
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, count
from spectrapoly.core.polyhedra.polyhedron import Polyhedron, descriptions_of
from spectrapoly.core.results.result import outer_of
from spectrapoly.core.sets.constructors import from_function
from spectrapoly.core.sets.convex import ConvexSet, as_set, lift_of, with_names
from spectrapoly.core.sets.lift import SupportFunction
from spectrapoly.core.sets.limits import refuse_beyond


def from_cvxpy(constraints: Sequence[Any], expression: Any, *, integer_hull: bool = False) -> ConvexSet:
    """The set of values that an affine CVXPY expression takes under constraints.

    Any convex model will do, and it keeps its own cones.

    Parameters
    ----------
    constraints : list of constraints, or a Problem
        A Problem's objective serves `near_optimal`.
    expression : expression, a list of them, or a dict that names them
        Their entries, row by row, are the coordinates.
    integer_hull : bool
        Take the convex hull of a mixed-integer linear model. Otherwise integer variables are refused.

    Returns
    -------
    ConvexSet
        Its `names` are the keys of the dict, or else follow from the expressions.

    Raises
    ------
    InputError
        If the model is not convex by CVXPY's rules, or an expression is not affine.

    Examples
    --------
    >>> import cvxpy as cp, spectrapoly as sp
    >>> x = cp.Variable(5, name="x")
    >>> sp.from_cvxpy([cp.norm(x) <= 1], x[:2]).names
    ('x[0]', 'x[1]')
    """
    return _shadow("cvxpy", constraints, expression, integer_hull)


def from_picos(constraints: Any, expression: Any, *, integer_hull: bool = False) -> ConvexSet:
    """The set of values that an affine PICOS expression takes under constraints.

    Parameters
    ----------
    constraints, expression, integer_hull
        As for `from_cvxpy`.

    Returns
    -------
    ConvexSet
        The set, with a coordinate for each entry of the expression.

    Raises
    ------
    InputError
        If the model is not convex, or an expression is not affine.

    Examples
    --------
    >>> import picos, spectrapoly as sp
    >>> x = picos.RealVariable("x", 5)
    >>> sp.from_picos([abs(x) <= 1], [x[0], x[1]]).dimension
    2
    """
    return _shadow("picos", constraints, expression, integer_hull)


def from_linopy(model: Any, expressions: Any, *, integer_hull: bool = False) -> ConvexSet:
    """The set of values that linear expressions take in a linopy model, such as PyPSA's.

    Parameters
    ----------
    model : linopy.Model
    expressions : a list of variables or linear expressions, or a dict that names them
    integer_hull : bool
        As for `from_cvxpy`.

    Returns
    -------
    ConvexSet
        It keeps the model's objective for `ConvexSet.near_optimal`.

    Raises
    ------
    InputError
        If the model has a constraint that is not linear.

    Examples
    --------
    >>> import linopy, spectrapoly as sp
    >>> m = linopy.Model()
    >>> wind, gas = m.add_variables(0, 8, name="wind"), m.add_variables(0, 8, name="gas")
    >>> demand, cost = m.add_constraints(wind + gas >= 10), m.add_objective(wind + 2 * gas)
    >>> sp.from_linopy(m, {"W": wind, "G": gas}).near_optimal(0.25).names
    ('W', 'G')
    """
    return _shadow("linopy", model, expressions, integer_hull)


def from_pyomo(model: Any, expressions: Any, *, integer_hull: bool = False) -> ConvexSet:
    """The set of values that linear expressions take in a linear Pyomo model.

    The expressions may be slices or iterators.

    Parameters
    ----------
    model : ConcreteModel, or a block of pyomo.kernel
    expressions : a list of variables or linear expressions, or a dict that names them
    integer_hull : bool
        As for `from_cvxpy`.

    Returns
    -------
    ConvexSet
        It keeps the model's objective for `ConvexSet.near_optimal`.

    Raises
    ------
    InputError
        If the model has a constraint that is not linear.

    Examples
    --------
    >>> import pyomo.environ as pyo, spectrapoly as sp
    >>> m = pyo.ConcreteModel()
    >>> m.p = pyo.Var(["wind", "gas"], bounds=(0, 8))
    >>> sp.from_pyomo(m, [m.p]).names
    ('p[wind]', 'p[gas]')
    """
    return _shadow("pyomo", model, expressions, integer_hull)


def _shadow(library: str, model: Any, expressions: Any, integer_hull: bool) -> ConvexSet:
    module, parts = adapter(f"models.{library}", library), labelled(expressions)
    names = [name for label, part in parts for name in module.names(part, label)]
    return with_names(module.shadow(model, [part for _, part in parts], Integers(hull=integer_hull)), names)


def library_of(*items: Any) -> str:
    """The modelling library that a model or some expressions belong to."""
    packages = {kind.__module__.split(".")[0] for item in items for kind in type(item).__mro__}
    return next((name for name in ("linopy", "pyomo", "picos") if name in packages), "cvxpy")


def labelled(expressions: Any) -> list[tuple[str | None, Any]]:
    """Each expression of a dict, of a list or an iterator, or on its own, with its key if it has one."""
    parts: list[tuple[str | None, Any]] = [(None, expressions)]
    if isinstance(expressions, Mapping):
        parts = [(str(key), part) for key, part in expressions.items()]
    elif isinstance(expressions, list | tuple | Iterator | ValuesView):
        parts = [(None, part) for part in expressions]
    if not parts:
        raise InputError("at least one expression is needed")
    return parts


def assign(values: Mapping[Any, Any], model: Any) -> None:
    """Put a decision into your model, as if a solver had found it, so that the model's own tools work on it.

    Parameters
    ----------
    values : dict
        One decision, from `Result.values` or a choice's ``values``. It may come from a saved result.
    model : a linopy or Pyomo model, or a CVXPY Problem or list of constraints
        For PyPSA, give ``network.model``. No duals are set. If the decision does not fit, nothing is changed.

    Raises
    ------
    InputError
        If the decision lacks a variable of the model, or has it in another shape, or has it twice.

    Examples
    --------
    >>> import cvxpy as cp, spectrapoly as sp
    >>> x = cp.Variable(2)
    >>> constraints = [x >= 0, cp.sum(x) == 1]
    >>> sp.assign(sp.approximate(sp.from_cvxpy(constraints, x[0]), 0).values([0.25]), constraints)
    >>> x.value
    array([0.25, 0.75])
    """
    if not isinstance(values, Mapping):
        raise InputError(
            "expected a decision as the first argument, such as `result.values(point)` or `choice.values`, not "
            f"{type(values).__name__}"
        )
    library = library_of(model, *(model if isinstance(model, list | tuple) else ()))
    if library == "picos":
        raise InputError("`assign` does not take a PICOS model; set each `variable.value` from `values[variable]`")
    if hasattr(model, "optimize"):
        raise InputError("give the network's linopy model, `network.model`, and not the network")
    adapter(f"models.{library}", library).assign(values, model)


def from_support(best: Callable[[Array], Any], dimension: int) -> ConvexSet:
    """The convex hull of a bounded set, from a program that optimises a direction over it.

    Parameters
    ----------
    best : function
        Takes a direction of length 1, and returns a point of the set that is farthest that way. It may instead return
        a dict with that "point", and at will a "bound" that direction · x cannot exceed and the decision as "values".
    dimension : int

    Returns
    -------
    ConvexSet
        Its results take the function's answers on trust, so their ``audited`` is false.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> r = sp.approximate(sp.from_support(lambda direction: direction, 2), eps=0.01)
    >>> r.converged, r.audited
    (True, False)
    """
    if not callable(best):
        raise InputError(f"best must be a function that takes a direction, not {type(best).__name__}")
    refuse_beyond(count(dimension, "the dimension"), tolerances.MOST_VARIABLES, "variables")
    return from_function(SupportFunction(best, count(dimension, "the dimension")))


def from_sympy(matrix: Any, symbols: Sequence[Any]) -> ConvexSet:
    """The values of the symbols for which an affine SymPy matrix is semidefinite.

    An irrational entry is rounded. A result then holds for nearby data, and cannot have a certificate.

    Parameters
    ----------
    matrix : Matrix, or a list of them
    symbols : list of Symbol
        The coordinates, in order.

    Returns
    -------
    ConvexSet
        The spectrahedron, with the symbols' names.

    Examples
    --------
    >>> import sympy, spectrapoly as sp
    >>> x, y = sympy.symbols("x y")
    >>> sp.from_sympy(sympy.Matrix([[x, 1], [1, y]]), [x, y]).names
    ('x', 'y')
    """
    return adapter("models.sympy").spectrahedron(matrix, symbols)


def to_cvxpy(polyhedron: Polyhedron, x: Any) -> list[Any]:
    """CVXPY constraints that keep an expression in a polyhedron or a set.

    Parameters
    ----------
    polyhedron : Polyhedron, a Result for its outer one, or a set, whose lifted variables become new ones
    x : expression with an entry for each coordinate

    Returns
    -------
    list
        CVXPY constraints.

    Examples
    --------
    >>> import cvxpy as cp, spectrapoly as sp
    >>> x = cp.Variable(2)
    >>> triangle = sp.polyhedron(vertices=[[0, 0], [2, 0], [0, 1]])
    >>> round(float(cp.Problem(cp.Maximize(x[0]), sp.to_cvxpy(triangle, x)).solve(cp.CLARABEL)), 3)
    2.0
    """
    return _constraints("cvxpy", polyhedron, x)


def to_picos(polyhedron: Polyhedron, x: Any) -> list[Any]:
    """PICOS constraints that keep an expression in a polyhedron or a set.

    Parameters
    ----------
    polyhedron : as for `to_cvxpy`
    x : affine expression with an entry for each coordinate

    Returns
    -------
    list
        PICOS constraints.

    Examples
    --------
    >>> import picos, spectrapoly as sp
    >>> len(sp.to_picos(sp.polyhedron(A=[[1, 1]], b=[1]), picos.RealVariable("x", 2)))
    1
    """
    return _constraints("picos", polyhedron, x)


@as_input_error("the constraints cannot be stated")
def _constraints(library: str, item: Any, x: Any) -> list[Any]:
    module = adapter(f"models.{library}_export", library)
    if not isinstance(item, ConvexSet) and descriptions_of(outer_of(item)).has_quick_rows():
        return module.inequalities(outer_of(item).to_float(), x)
    convex = as_set(item)
    if party := lift_of(convex).trusted_party:
        raise InputError(
            f"no constraints describe a set that is known only through {party}; approximate it, and give the "
            "result's `outer` or `inner`"
        )
    return module.constraints(convex, x)


def to_scipy(polyhedron: Polyhedron) -> Any:
    """The inequalities as a ``scipy.optimize.LinearConstraint``.

    Parameters
    ----------
    polyhedron : Polyhedron, or a Result for its outer one

    Returns
    -------
    scipy.optimize.LinearConstraint
        It states A x ≤ b.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.to_scipy(sp.polyhedron(A=[[1, 0]], b=[2])).ub
    array([2.])
    """
    return adapter("models.scipy").inequalities(outer_of(polyhedron).to_float())


def to_cdd(polyhedron: Polyhedron) -> Any:
    """The inequalities as a pycddlib matrix: a ``cdd.gmp`` one if the polyhedron is rational.

    Parameters
    ----------
    polyhedron : Polyhedron, or a Result for its outer one

    Returns
    -------
    cdd.Matrix
        It has a row (b, -a) for each inequality a · x ≤ b.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.to_cdd(sp.polyhedron(A=[[1, 1]], b=[2])).array
    [[2.0, -1.0, -1.0]]
    """
    return adapter("engines.cdd", "cdd").matrix_of(outer_of(polyhedron))
