"""Quadratic forms whose matrix CVXPY misjudges, restated before its rules of convexity see them.

Its tests of symmetry and of definiteness have absolute tolerances. So in small units it reads one triangle of a matrix
that is not symmetric, and takes a form for convex and concave at once. Its iterative test of definiteness also fails on
a matrix with many eigenvalues near 0.
"""

from __future__ import annotations

from typing import Any

import cvxpy as cp
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.transforms import indicator
from scipy import sparse
from scipy.sparse.linalg import ArpackError

from spectrapoly.adapters.models.cvxpy_text import brief
from spectrapoly.adapters.models.quadratic import root
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import power_of_two


def with_sound_forms(node: Any) -> Any:
    """An expression, a constraint or a list of them, with the same meaning. It is itself if no form needs a change."""
    before = node if isinstance(node, list) else node.args
    after = [with_sound_forms(argument) for argument in before]
    if isinstance(node, QuadForm) and _is_misjudged(after[1]):
        return _restated(*after)
    return with_arguments(node, before, after)


def with_arguments(node: Any, before: list[Any], after: list[Any]) -> Any:
    """An expression, a constraint or a list with other arguments. It is itself if they are the same as before."""
    if all(new is old for new, old in zip(after, before, strict=True)):
        return node
    if isinstance(node, list):
        return after
    return indicator(after, node.err_tol) if isinstance(node, indicator) else node.copy(after)


def _is_misjudged(constant: Any) -> bool:
    matrix = constant.value
    if matrix is None or not (size := abs(matrix).max()):
        return False
    if abs(matrix - matrix.conj().T).max() > tolerances.ASYMMETRY * size:
        return True
    try:
        return bool(constant.is_psd() and constant.is_nsd())
    except ArpackError:
        return True


def _restated(x: Any, constant: Any) -> Any:
    """The form of the matrix's Hermitian part, with the curvature that a Cholesky factorisation finds."""
    matrix = sparse.csr_array(constant.value).toarray()
    size = float(power_of_two(abs(matrix).max()))
    matrix = (matrix + matrix.conj().T) / (2 * size)
    for sign in (1, -1):
        if root(sign * matrix) is not None:
            return sign * size * QuadForm(x, cp.psd_wrap(cp.Constant(sign * matrix)))
    raise InputError(f"the matrix of quad_form({brief(x)}, …) is indefinite, so the form is neither convex nor concave")
