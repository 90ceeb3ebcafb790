"""Pencils from SymPy matrices."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from spectrapoly.adapters.failures import as_input_error
from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.convex import Spectrahedron, from_lift, lift_of, with_names


@as_input_error("the SymPy matrix cannot be read")
def spectrahedron(matrix: Any, symbols: Any) -> Spectrahedron:
    """Rationals stay exact, also in complex entries. Other constants, such as √2, are rounded to doubles."""
    symbols = [symbols] if isinstance(symbols, sympy.Symbol) else list(symbols) if np.iterable(symbols) else []
    if not symbols or not all(isinstance(s, sympy.Symbol) for s in symbols) or len(set(symbols)) < len(symbols):
        raise InputError("symbols must be a list of distinct SymPy symbols")
    blocks = list(matrix) if isinstance(matrix, list | tuple) else [matrix]
    if not all(isinstance(block, sympy.MatrixBase) for block in blocks):
        raise InputError("expected a SymPy Matrix, or a list of them")
    irrationals: list[str] = []
    lift = lift_of(Spectrahedron.from_blocks([_pencil(block, symbols, irrationals) for block in blocks]))
    return with_names(from_lift(replace(lift, rounded=tuple(dict.fromkeys(irrationals)))), list(map(str, symbols)))


def _pencil(matrix: Any, symbols: list[Any], irrationals: list[str]) -> Any:
    """The constants that are rounded join the ``irrationals``."""
    real, imaginary = np.zeros((2, len(symbols) + 1, *matrix.shape), dtype=object)
    for i, j in np.ndindex(*matrix.shape):
        polynomial = sympy.sympify(matrix[i, j]).as_poly(*symbols)
        if polynomial is None or polynomial.total_degree() > 1 or polynomial.free_symbols - set(symbols):
            raise InputError(
                f"entry [{i}, {j}] is {matrix[i, j]}, which is not affine in {symbols} with numbers as coefficients"
            )
        for k, monomial in enumerate([1, *symbols]):
            parts = polynomial.coeff_monomial(monomial).as_real_imag()
            irrationals += [str(x) for x in parts if not (x.is_Rational or x.is_Float)]
            real[k, i, j], imaginary[k, i, j] = (
                Fraction(int(x.p), int(x.q)) if x.is_Rational else float(x) for x in parts
            )
    return np.block([[real, -imaginary], [imaginary, real]]) if imaginary.any() else real
