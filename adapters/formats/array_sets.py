"""The set that named arrays describe: a pencil, linear constraints, a SeDuMi problem, or several together."""

from __future__ import annotations

import re
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.adapters.formats import sedumi
from spectrapoly.adapters.formats.builder import set_of
from spectrapoly.adapters.formats.workspace import ArrayTable, as_matrix, as_vector
from spectrapoly.adapters.integers import Integers
from spectrapoly.adapters.linear_rows import linear_lift
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, exact_array
from spectrapoly.core.sets.convex import ConvexSet, Spectrahedron, lift_of
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.limits import check_size
from spectrapoly.core.sets.restating import with_objective

_INEQUALITIES = (("Aineq", "bineq"), ("A_ub", "b_ub"))
_EQUATIONS = (("Aeq", "beq"), ("A_eq", "b_eq"))


def set_from(values: dict[str, Any], stacked_last: bool, integers: Integers) -> ConvexSet:
    """With ``stacked_last``, a three-way array counts its matrices last, as in MATLAB."""
    if len(values) == 1 and isinstance(inner := next(iter(values.values())), dict):  # linprog's `problem`
        values = inner
    arrays = ArrayTable(values)
    objective: Array | None
    project, lifts = arrays.take("project"), _pencils(arrays, stacked_last)
    if arrays.find("K") or arrays.find("At"):
        lift, objective = _sedumi(arrays)
        lifts, sense = [*lifts, lift], "max"
    else:
        lifts, stated, sense = lifts + _linear(arrays), arrays.take("f", "c", "objective"), "min"
        objective = None if stated is None else exact_array(as_vector(stated, "the objective"), "the objective")
    lifts += _bounds(arrays, lifts[0].variables if lifts else None)
    if not lifts:
        raise InputError(
            "expected the matrices A0, A1, … of a matrix inequality, linear constraints such as A and b, or "
            f"SeDuMi's A, b, c, K; the file has {arrays.all_names}"
        )
    whole = _integer_variables(arrays, integers, lifts[0].variables)
    arrays.check_all_used()
    if len(widths := {lift.variables for lift in lifts} | ({len(objective)} if objective is not None else set())) > 1:
        raise InputError(f"the arrays {arrays.all_names} disagree on the number of variables: {sorted(widths)}")
    convex = integers.applied(set_of(reduce(Lift.together, lifts), lifts[0].variables), whole)
    if project is not None:
        return convex.project(as_vector(project, "project").tolist())
    return convex if objective is None else with_objective(convex, objective.astype(float), sense)


def _integer_variables(arrays: ArrayTable, integers: Integers, variables: int) -> Array:
    """MATLAB's intcon counts them from 1. SciPy's integrality has a 1 for each, or one number for all."""
    whole = [np.zeros(0, dtype=int)]
    for name in ("intcon", "integrality"):
        if (given := arrays.take(name)) is None or not (marks := as_vector(given, name)).any():
            continue
        integers.check(f"the variables of {name} are integer")
        if not integers.hull:
            continue
        if name == "intcon" and np.isin(marks, 1 + np.arange(variables)).all():
            whole.append(marks.real.astype(int) - 1)
        elif name == "integrality" and np.isin(marks, (0, 1)).all() and len(marks) in (1, variables):
            whole.append(np.flatnonzero(np.broadcast_to(marks, variables)))
        else:
            expected = f"indices from 1 to {variables}" if name == "intcon" else "0 or 1 for each variable"
            raise InputError(f"for an integer hull, {name} must have {expected}")
    return np.concatenate(whole)


def _pencils(arrays: ArrayTable, stacked_last: bool) -> list[Lift]:
    """One three-way or cell array, or the arrays A0, A1, …."""
    is_stack = {
        name: isinstance(x, np.ndarray) and (x.ndim == 3 or x.dtype == object) for name, x in arrays.unused.items()
    }
    stacks = [name for name in is_stack if is_stack[name]]
    stacks = [name for name in stacks if name.lower() in ("matrices", "blocks")] or stacks
    lifts = [lift_of(_stack(arrays.take(stacks[0]), stacked_last))] if len(stacks) == 1 else []
    for prefix in ("A", "a", "arr_"):
        numbers = sorted(int(m[1]) for name in arrays.unused if (m := re.fullmatch(prefix + r"(0|[1-9]\d{0,6})", name)))
        if not lifts and len(numbers) > 1 and numbers == list(range(len(numbers))):
            lifts.append(
                lift_of(Spectrahedron([as_matrix(arrays.take(f"{prefix}{k}"), f"{prefix}{k}") for k in numbers]))
            )
    for name in arrays.unused:
        if re.fullmatch(r"([Aa]|arr_)\d+", name):
            raise InputError(f"the array {name} is not read: the matrices must be numbered A0, A1, … with no gap")
    return lifts


def _stack(array: Array, stacked_last: bool) -> Spectrahedron:
    if array.dtype != object:
        first, last = array.shape[1] == array.shape[2], array.shape[0] == array.shape[1]
        return Spectrahedron(np.moveaxis(array, 2, 0) if last and (stacked_last or not first) else array)
    cells = list(array.ravel())
    if all(getattr(cell, "ndim", 0) == 3 or getattr(cell, "dtype", None) == np.dtype(object) for cell in cells):
        return Spectrahedron.from_blocks([c.ravel() if c.dtype == object else np.moveaxis(c, 2, 0) for c in cells])
    if min(array.shape) > 1:
        raise InputError(f"the cell array has shape {array.shape}; give one row of matrices, or a cell for each block")
    return Spectrahedron([as_matrix(cell, "a cell") for cell in cells])


def _sedumi(arrays: ArrayTable) -> tuple[Lift, Array]:
    parts = {
        "A or At": arrays.take("At", "A"),
        "b": arrays.take("b"),
        "c": arrays.take("c", "C"),
        "K": arrays.take("K"),
    }
    if missing := [name for name, value in parts.items() if value is None]:
        raise InputError(f"a SeDuMi problem needs A or At, b, c and K, but the file lacks {missing[0]}")
    matrix, b, c, cone = parts.values()
    return sedumi.dual_feasible(as_matrix(matrix, "A"), as_vector(b, "b"), as_vector(c, "c"), cone)


def _linear(arrays: ArrayTable) -> list[Lift]:
    """A and b are inequalities, as for linprog. Beside G and h they are equations, as for CVXOPT."""
    lifts, cvxopt = [], arrays.pair("G", "h")
    inequalities, equations = (
        {" and ".join(names): pair for names in kind if (pair := arrays.pair(*names))}
        for kind in (_INEQUALITIES, _EQUATIONS)
    )
    if (plain := arrays.pair("A", "b")) is not None:
        if cvxopt is not None and equations:
            raise InputError(
                f"the file has two pairs of equations: {next(iter(equations))}, and A and b, which are equations in "
                "a file with G and h; rename one pair"
            )
        (inequalities if cvxopt is None else equations)["A and b"] = plain
    if cvxopt is not None and arrays.find("dims"):
        lifts.append(sedumi.in_dims(*cvxopt, arrays.take("dims")))
    elif cvxopt is not None:
        inequalities["G and h"] = cvxopt
    for name, (matrix, bounds) in (inequalities | equations).items():
        check_size(matrix.shape[1])
        matrix = (
            matrix if sparse.issparse(matrix) and matrix.dtype.kind == "f" else exact_array(_real(matrix, name), name)
        )
        bounds = _real(bounds, name) if bounds.dtype.kind in "fc" else exact_array(bounds, name)
        lifts.append(linear_lift(matrix, bounds if name in equations else None, bounds, f"arrays {name}"))
    return lifts


def _real(values: Any, name: str) -> Any:
    if values.dtype.kind == "c":
        raise InputError(f"{name} must be real")
    return values


def _bounds(arrays: ArrayTable, variables: int | None) -> list[Lift]:
    """lb and ub, or SciPy's pairs, in which NaN stands for no bound. One number serves for all variables."""
    ends = [(name, as_vector(value, name)) for name in ("lb", "ub") if (value := arrays.take(name)) is not None]
    if (pairs := arrays.take("bounds")) is not None:
        if sparse.issparse(pairs := as_matrix(pairs, "bounds")) or pairs.shape[1] != 2 or pairs.dtype.kind != "f":
            raise InputError("bounds must have a row (low, high) for each variable")
        lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
        ends += [("lb", lower), ("ub", upper)]
    n = variables or max((len(values) for _, values in ends), default=0)
    lifts = []
    for name, values in ends:
        values = _real(values, name) if values.dtype.kind in "fc" else exact_array(values, name)
        values = np.repeat(values, n) if len(values) == 1 else values
        lower, upper = (values, None) if name == "lb" else (None, values)
        lifts.append(linear_lift(sparse.eye_array(n, format="csr"), lower, upper, f"bounds {name}"))
    return lifts
