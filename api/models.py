"""Sets from modelling libraries, and polyhedra for them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from spectrapoly.backends import adapter
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.result import outer_of
from spectrapoly.core.sets.convex import ConvexSet, with_decision


def from_cvxpy(constraints: Sequence[Any], expression: Any) -> ConvexSet:
    """The set of values that an affine CVXPY expression takes under constraints.

    Parameters
    ----------
    constraints : list of constraints, or a Problem
    expression : expression, or a list of them
        Their entries, row by row, are the coordinates.

    Examples
    --------
    >>> import cvxpy as cp, spectrapoly as sp
    >>> x = cp.Variable(5, name="x")
    >>> sp.from_cvxpy([cp.norm(x) <= 1], x[:2]).names
    ('x[0]', 'x[1]')
    """
    return adapter("models.cvxpy", "cvxpy").shadow(constraints, expression)


def from_picos(constraints: Any, expression: Any) -> ConvexSet:
    """The set of values that an affine PICOS expression takes under constraints.

    Parameters
    ----------
    constraints : list of constraints, or a Problem
    expression : expression, or a list of them
        Their entries, row by row, are the coordinates.

    Examples
    --------
    >>> import picos, spectrapoly as sp
    >>> x = picos.RealVariable("x", 5)
    >>> sp.from_picos([abs(x) <= 1], [x[0], x[1]]).dimension
    2
    """
    return adapter("models.picos", "picos").shadow(constraints, expression)


def from_sympy(matrix: Any, symbols: Sequence[Any]) -> ConvexSet:
    """The values of the symbols for which an affine SymPy matrix is semidefinite.

    Parameters
    ----------
    matrix : Matrix, or a list of them
    symbols : list of Symbol
        The coordinates, in order.

    Examples
    --------
    >>> import sympy, spectrapoly as sp
    >>> x, y = sympy.symbols("x y")
    >>> sp.from_sympy(sympy.Matrix([[x, 1], [1, y]]), [x, y]).names
    ('x', 'y')
    """
    return adapter("models.sympy").spectrahedron(matrix, symbols)


def upper_image(constraints: Any, objectives: Any, epigraph: bool) -> tuple[ConvexSet, Array, tuple[str, ...]]:
    """The values of a front's objectives with the maximised ones negated, and the objectives' signs and names."""
    if isinstance(constraints, ConvexSet):
        image = with_decision(constraints).image(objectives)
        return image, np.ones(image.dimension), ("",) * image.dimension
    listed = list(objectives) if isinstance(objectives, list | tuple) else [objectives]
    library = "picos" if listed and type(listed[0]).__module__.startswith("picos") else "cvxpy"
    module = adapter(f"models.{library}", library)
    stated = [module.objective(objective) for objective in listed]
    image = module.shadow(constraints, [part if sign > 0 else -part for part, sign in stated], epigraph)
    signs, names = zip(*((sign, name) for part, sign in stated for name in module.names(part)), strict=True)
    return image, np.array(signs, dtype=float), names


def to_cvxpy(polyhedron: Polyhedron, x: Any) -> list[Any]:
    """CVXPY constraints that keep an expression in a polyhedron.

    Parameters
    ----------
    polyhedron : Polyhedron, or a Result for its outer one
    x : expression with an entry for each coordinate

    Examples
    --------
    >>> import cvxpy as cp, spectrapoly as sp
    >>> x = cp.Variable(2)
    >>> triangle = sp.polyhedron(vertices=[[0, 0], [2, 0], [0, 1]])
    >>> round(float(cp.Problem(cp.Maximize(x[0]), sp.to_cvxpy(triangle, x)).solve(cp.CLARABEL)), 3)
    2.0
    """
    return adapter("models.cvxpy", "cvxpy").inequalities(outer_of(polyhedron).to_float(), x)


def to_picos(polyhedron: Polyhedron, x: Any) -> list[Any]:
    """PICOS constraints that keep an expression in a polyhedron.

    Parameters
    ----------
    polyhedron : Polyhedron, or a Result for its outer one
    x : affine expression with an entry for each coordinate

    Examples
    --------
    >>> import picos, spectrapoly as sp
    >>> len(sp.to_picos(sp.polyhedron(A=[[1, 1]], b=[1]), picos.RealVariable("x", 2)))
    1
    """
    return adapter("models.picos", "picos").inequalities(outer_of(polyhedron).to_float(), x)


def to_scipy(polyhedron: Polyhedron) -> Any:
    """The inequalities as a ``scipy.optimize.LinearConstraint``.

    Parameters
    ----------
    polyhedron : Polyhedron, or a Result for its outer one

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

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.to_cdd(sp.polyhedron(A=[[1, 1]], b=[2])).array
    [[2.0, -1.0, -1.0]]
    """
    return adapter("engines.cdd", "cdd").matrix_of(outer_of(polyhedron))
