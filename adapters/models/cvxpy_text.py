"""CVXPY's expressions in few words: names for coordinates, and messages."""

from __future__ import annotations

import re
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.index import index, special_index

from spectrapoly.core.errors import InputError

_LONGEST_NAME, _LONGEST_QUOTE = 32, 90
_ARRAY = "[…]"
_PLAINER = (
    (r"(?<![\w\])])\[\[.*?\]\]+|(?<![\w\])])\[[^\[\]]*\]", _ARRAY),
    (r"Promote\(([^(),]*), \([\d, ]*\)\)", r"\1"),
    (r", None, False", ""),
    (r", (\d+), False", r", axis=\1"),
    (r"quad_over_lin\((.*?), 1\.0\)", r"sum_squares(\1)"),
    (r"Pnorm(Approx)?\(", "norm("),
    (r"Power(Approx)?\(", "power("),
    (r"QuadForm\(", "quad_form("),
    (r"\bSum\(", "sum("),
    (r"\+ -", "- "),
)


def _plain(node: Any) -> str:
    text = " ".join(str(node).split())
    for pattern, replacement in _PLAINER:
        text = re.sub(pattern, replacement, text)
    return text


def brief(node: Any) -> str:
    text = _plain(node)
    return text if len(text) <= _LONGEST_QUOTE else f"{text[: _LONGEST_QUOTE - 25]} … {text[-22:]}"


def names(expression: Any, label: str | None) -> list[str]:
    """One for each entry, row by row. It is empty unless the user has named the expression or its variables."""
    if not isinstance(expression, cp.Expression):
        raise InputError(f"expected a CVXPY expression, not {type(expression).__name__}{_instead_of(expression)}")
    if label := label or getattr(expression, "label", None):
        return _entries(label, expression.shape)
    if any(variable.name() == f"{cp.settings.VAR_PREFIX}{variable.id}" for variable in expression.variables()):
        return [""] * expression.size
    if isinstance(expression, index | special_index) and isinstance(whole := expression.args[0], cp.Variable):
        places = expression.numeric([np.arange(whole.size).reshape(whole.shape)])
        return [whole.name() + str(list(map(int, np.unravel_index(i, whole.shape)))) for i in np.ravel(places)]
    text = _plain(expression)
    return [""] * expression.size if _ARRAY in text or len(text) > _LONGEST_NAME else _entries(text, expression.shape)


def _instead_of(given: Any) -> str:
    """Advice for the usual things that are given in place of an expression."""
    if isinstance(given, cp.Constraint | cp.Problem):
        return "; the constraints come first, and the expressions second"
    if isinstance(given, cp.Minimize | cp.Maximize):
        return "; give the expression inside it, or use pareto_front for a trade-off"
    return '; to name an expression, give a dict such as {"cost": c @ x}' if isinstance(given, str) else ""


def _entries(name: str, shape: tuple[int, ...]) -> list[str]:
    if np.prod(shape) == 1:
        return [name]
    whole = f"({name})" if re.search(r" [-+*/@] ", name) else name
    return [whole + str(list(i)) for i in np.ndindex(shape)]


def not_convex(constraint: Any, number: int) -> InputError:
    if (culprit := _first_unknown(constraint)) is not None:
        advice = _advice(culprit)
    elif isinstance(constraint, cp.constraints.Equality | cp.constraints.Zero):
        advice = "An equation needs affine sides; try an inequality"
    elif isinstance(constraint, cp.constraints.Inequality):
        advice = "It must read convex <= concave; check its direction"
    else:
        advice = "Its arguments must be affine; bound the others by new variables"
    return InputError(f"constraint {number}, {brief(constraint)}, is not convex by CVXPY's rules (DCP). {advice}")


def not_an_objective(expression: Any) -> InputError:
    culprit = _first_unknown(expression)
    advice = (
        _advice(culprit)
        if culprit is not None
        else "Wrap a concave objective in cp.Maximize; a convex one can only be minimised"
    )
    return InputError(f"the objective to minimise, {brief(expression)}, is not convex. {advice}")


def not_affine(expression: Any) -> InputError:
    bound = "<=" if expression.is_concave() else ">="
    return InputError(
        f"the expression {brief(expression)} is not affine, as a coordinate must be. Use a new variable t "
        f"in its place, with the constraint t {bound} {brief(expression)}. For a trade-off, use "
        "pareto_front, which takes convex objectives unless its `cone` leaves out part of the nonnegative "
        "orthant"
    )


def _first_unknown(node: Any) -> Any:
    """The innermost part that is neither convex nor concave by the rules."""
    for argument in node.args:
        if isinstance(argument, cp.Expression) and not argument.is_dcp():
            return argument if (inner := _first_unknown(argument)) is None else inner
    return node if isinstance(node, cp.Expression) and not node.is_dcp() else None


def _advice(culprit: Any) -> str:
    if "quad_form(" in brief(culprit):
        return f"The rules fail at {brief(culprit)}; write sqrt(quad_form(x, Q)) as norm(L.T @ x), where Q = L @ L.T"
    return f"The rules fail at {brief(culprit)}; try an atom for it, such as norm, quad_form, geo_mean or inv_pos"
