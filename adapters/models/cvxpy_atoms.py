"""Restate the atoms that CVXPY would change while compiling.

It rounds exponents, drops small pivots and small real parts, takes several second-order cones inside a perspective for
one, and takes two support functions of one argument for the same.
"""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap, symmetric_wrap
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.geo_mean import GeoMean
from cvxpy.atoms.matrix_frac import MatrixFrac
from cvxpy.atoms.quad_form import QuadForm, decomp_quad
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.reductions import Dcp2Cone, EvalParams
from cvxpy.reductions.cone2cone.exact import ExactCone2Cone
from cvxpy.reductions.dcp2cone.canonicalizers.suppfunc_canon import suppfunc_canon
from cvxpy.transforms import indicator
from cvxpy.utilities.solver_context import SolverInfo
from scipy import sparse

from spectrapoly.adapters.models.cvxpy_forms import with_arguments
from spectrapoly.adapters.models.quadratic import root
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances

Perspective: type[Any] = type(cp.perspective(cp.Variable(), cp.Variable(nonneg=True)))
"""The class of that atom. ``cp.perspective`` is the class itself up to CVXPY 1.9, and a function from 1.10 on."""

_PLAIN_CONES = SolverInfo("SPECTRAPOLY", frozenset((cp.Zero, cp.NonNeg, cp.SOC, cp.PSD, cp.ExpCone, cp.PowCone3D)))
"""The cones in which the set of a support function is stated."""


def as_stated(node: Any) -> Any:
    """The constraint or expression in a form that compiles to what it says; itself, if it does already."""
    if isinstance(node, Perspective):
        return _perspective(node)
    if isinstance(node, cp.constraints.FiniteSet):
        raise InputError(
            "a FiniteSet constraint is not supported; state it with boolean variables, and use integer_hull=True"
        )
    if isinstance(node, cp.Constant | cp.Parameter):
        return _with_its_real_part(node)
    before = node if isinstance(node, list) else node.args
    after = [as_stated(argument) for argument in before]
    if isinstance(node, cp.lambda_max | MatrixFrac):
        after[-1] = _symmetrised(after[-1])
    if isinstance(node, SuppFuncAtom):
        value, constraints = suppfunc_canon(node, after, _PLAIN_CONES)
        return value + indicator(constraints)
    if isinstance(node, QuadForm) and (squares := _squares(*after)) is not None:
        return squares
    if is_rounded(node):
        return _folded(on_power_cones(node, after[0]))
    if isinstance(node, Atom) and not node.is_atom_affine() and node.is_constant():
        return _folded(node.copy(after))
    return with_arguments(node, before, after)


def _symmetrised(matrix: Any) -> Any:
    """A real matrix that is symmetric but for rounding, as V diag(c p) Vᵀ is, in a form that CVXPY knows to be so.

    CVXPY would equate its two triangles. The round-off in those equations would then constrain the variables.
    """
    variables = matrix.variables()
    if matrix.ndim != 2 or matrix.is_symmetric() or any(part.is_complex() for part in (matrix, *variables)):
        return matrix
    generator, samples = np.random.default_rng(0), {}
    for variable in variables:
        sample = generator.uniform(1, 2, variable.shape)
        if variable.attributes["diag"]:
            sample = np.diag(sample.diagonal())
        elif variable.ndim == 2 and variable.is_symmetric():
            sample = sample + sample.T
        samples[id(variable)] = cp.Constant(sample)
    value = matrix.tree_copy(samples).value
    value = value.toarray() if sparse.issparse(value) else value
    if value is None or (abs(value - value.T) > tolerances.ASYMMETRY * abs(value)).any():
        return matrix
    return symmetric_wrap((matrix + matrix.T) / 2)


def _with_its_real_part(constant: Any) -> Any:
    """CVXPY takes a constant for imaginary if its real part is below 10⁻⁵."""
    value = constant.value
    if not np.iscomplexobj(value) or not cp.Constant(value).is_imag() or not abs(value.real).max():
        return constant
    return cp.Constant(value.real) + 1j * cp.Constant(value.imag)


def _folded(atom: Any) -> Any:
    """An atom of constants as its value. CVXPY would list its cone among those that the model needs."""
    return cp.Constant(atom.value) if atom.is_constant() and not atom.variables() else atom


def _perspective(atom: Any) -> Any:
    """s f(x / s) is the conic form of f, with each constant term multiplied by s."""
    scale, sign = cp.sum(atom.args[0]), 1 if atom.f.is_convex() else -1
    problem = cp.Problem(cp.Minimize(sign * as_stated(atom.f)))
    for reduction in (EvalParams(), Dcp2Cone(), ExactCone2Cone(target_cones={cp.PowConeND})):
        problem = reduction.apply(problem)[0]

    def homogeneous(affine: Any) -> Any:
        origin = {id(variable): cp.Constant(np.zeros(variable.shape)) for variable in affine.variables()}
        return affine + (scale - 1) * affine.tree_copy(origin).value

    cones = [cone.copy([homogeneous(part) for part in cone.args]) for cone in problem.constraints]
    value = sign * (homogeneous(problem.objective.expr) + (indicator(cones) if cones else 0))
    return nonneg_wrap(value) if atom.is_nonneg() else nonpos_wrap(value) if atom.is_nonpos() else value


def is_rounded(node: Any) -> bool:
    """Whether the fraction that stands for an exponent is further from it than 1/3 is from its double."""
    if not getattr(node, "approx_error", 0):
        return False
    exponent = 1 if isinstance(node, GeoMean) else node.p if isinstance(node, cp.Pnorm) else node.p.value
    return bool(node.approx_error > 4 * tolerances.ROUNDING * abs(exponent))


def on_power_cones(atom: Any, argument: Any) -> Any:
    if isinstance(atom, cp.Pnorm):
        return cp.pnorm(argument, atom.original_p, axis=atom.axis, keepdims=atom.keepdims, approx=False)
    if isinstance(atom, GeoMean):
        weights = np.zeros(len(atom._keep))  # the atom lists the positive ones only
        weights[atom._keep] = atom.p
        return cp.geo_mean(argument, weights, axis=atom.axis, keepdims=atom.keepdims, approx=False)
    return cp.power(argument, float(atom.p.value), approx=False)


def _squares(x: Any, constant: Any) -> Any:
    """The quadratic form as a sum of squares, or None if CVXPY's factors lose nothing.

    CVXPY measures each pivot against the largest, and so drops a variable for its unit alone.
    """
    matrix = constant.value
    used = np.flatnonzero(abs(matrix).sum(axis=0))
    if not len(used):
        return 0 * cp.sum(cp.real(x) if x.is_complex() else x)
    ranks = [factor.shape[1] for factor in decomp_quad(matrix)[1:]]  # of the positive and of the negative part
    kept = 0 if min(ranks) else max(ranks)
    if kept >= len(used):
        return None
    sign = np.sign(matrix.diagonal().real.sum())
    factor = root(sign * sparse.csr_array(matrix)[used][:, used].toarray())
    if factor is None:
        raise InputError(f"the matrix of quad_form({x}, …) is slightly indefinite; state the form with sum_squares")
    if len(factor) <= kept:
        return None
    if x.is_affine():
        return sign * cp.sum_squares(factor @ cp.vec(x, order="F")[used])
    bound = cp.Variable(x.shape)  # the form is monotone in such an argument, though its factors are not
    squares = cp.sum_squares(factor @ cp.vec(bound, order="F")[used])
    return sign * nonneg_wrap(squares + indicator([bound >= x if x.is_convex() else bound <= x]))
