"""CVXPY models in, and polyhedra out."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np

from spectrapoly.adapters.models.cones import ConicModel, affine
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.sets.convex import Shadow, Variable


def shadow(constraints: Any, expression: Any, epigraph: bool = False) -> Shadow:
    """The values of the expression, row by row; with ``epigraph``, everything above a convex one."""
    constraints = getattr(constraints, "constraints", constraints)
    constraints = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    if not all(isinstance(constraint, cp.Constraint) for constraint in constraints):
        raise InputError("constraints must be a list of CVXPY constraints")
    parts = [_output(part, epigraph) for part in (expression if isinstance(expression, list | tuple) else [expression])]
    if not parts:
        raise InputError("at least one expression is needed")
    output = cp.Variable(sum(part.size for part in parts))
    ends = np.cumsum([0, *(part.size for part in parts)])
    pieces = [(output[ends[i] : ends[i + 1]], part) for i, part in enumerate(parts)]
    constraints += [y == part if part.is_affine() else y >= part for y, part in pieces]
    copies = {}  # CVXPY replaces a variable that has attributes, so a plain copy marks its place
    for variable in _checked(constraints).variables():
        if any(value is not None and value is not False for value in variable.attributes.values()):
            originals = [cp.real(variable), cp.imag(variable)] if variable.is_complex() else [variable]
            copies[variable.id] = [cp.Variable(variable.shape) for _ in originals]
            constraints += [copy == original for copy, original in zip(copies[variable.id], originals, strict=True)]
    problem = _checked(constraints)
    data = _conic_data(problem)

    def place(variable: Any) -> Array:
        return data["param_prob"].var_id_to_col[variable.id] + np.arange(variable.size).reshape(
            variable.shape, order="F"
        )

    own = {output.id, *(copy.id for pair in copies.values() for copy in pair)}
    named = [Variable(v.name(), v, *map(place, copies.get(v.id, [v]))) for v in problem.variables() if v.id not in own]
    return _model(data).shadow(place(output), named)


def _output(part: Any, epigraph: bool) -> Any:
    if epigraph and isinstance(part, cp.Minimize | cp.Maximize):
        part = part.expr if isinstance(part, cp.Minimize) else -part.expr
    if not isinstance(part, cp.Expression):
        raise InputError(f"expected a CVXPY expression, not {type(part).__name__}")
    if part.is_complex():
        raise InputError(f"the expression {part} is complex; give its real and imaginary parts")
    if not (part.is_convex() if epigraph else part.is_affine()):
        raise InputError(f"the expression {part} is not {'convex' if epigraph else 'affine'}")
    return cp.vec(part, order="C")


def _checked(constraints: list[Any]) -> Any:
    problem = cp.Problem(cp.Minimize(0), constraints)
    for variable in problem.variables():
        for kind in ("boolean", "integer"):
            if variable.attributes[kind] is not False:
                raise InputError(
                    f"the variable {variable.name()} is {kind}; only continuous variables give a convex set"
                )
    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value")
    for constraint in constraints:
        if isinstance(constraint, cp.constraints.FiniteSet):
            raise InputError("a FiniteSet constraint needs integer variables")
        if not constraint.is_dcp():
            raise InputError(f"the constraint {constraint} is not convex by CVXPY's rules (DCP)")
    return problem


def _conic_data(problem: Any) -> dict[str, Any]:
    """CVXOPT's form, which has just our three cones and leaves matrices unscaled."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return problem.get_problem_data(cp.CVXOPT, ignore_dpp=True)[0]
        except ValueError as error:
            raise InputError(f"CVXPY cannot compile the model: {error}") from None
        except cp.SolverError as error:
            dims = problem.get_problem_data(cp.CLARABEL, ignore_dpp=True)[0]["dims"]
            needed = (
                "the exponential cone"
                if dims.exp
                else "the power cone"
                if dims.p3d or dims.pnd
                else f"another cone ({error})"
            )
            raise InputError(
                f"the model needs {needed}; only linear, second-order and semidefinite cones are supported"
            ) from None


def _model(data: dict[str, Any]) -> ConicModel:
    model, dims = ConicModel(len(data["c"])), data["dims"]
    if data["A"] is not None:
        model.zero(affine(-data["A"], data["b"]))
    if data["G"] is not None:
        rows, start = affine(-data["G"], data["h"]), 0
        cones = [(model.nonnegative, dims.nonneg), *((model.second_order, n) for n in dims.soc)]
        for add, length in [*cones, *((model.semidefinite, m * m) for m in dims.psd)]:
            add(rows[start : start + length])
            start += length
    return model


def inequalities(p: Polyhedron, x: Any) -> list[Any]:
    if not isinstance(x, cp.Expression) or x.size != p.dimension:
        raise InputError(f"x must be a CVXPY expression with {p.dimension} entries")
    return [p.A @ cp.vec(x, order="C") <= p.b] if len(p.b) else []
