"""Named arrays from a file. Each must be used, unless it cannot constrain the set."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array

_HARMLESS = {
    *("vertices", "rays", "lines", "eps", "delta", "scale"),  # what `save` writes beside A and b
    *("x", "x0", "y", "fval", "exitflag", "output", "lambda", "info", "pars", "options", "solver", "ans"),
}
_MEANINGFUL_TEXT = {
    **dict.fromkeys(("ctype", "rowtype"), "U"),
    **dict.fromkeys(("csense", "senses"), "L<"),
    **dict.fromkeys(("vartype", "vtype", "xctype"), "C"),
}
"""With the letters that say what is assumed anyway."""
_CASE_MATTERS = {"c", "f", "G", "h", "K"}  # C, F, g, H and k mostly mean something else


class ArrayTable:
    """A value is an array, a sparse matrix, an array of objects for a cell array, a dict for a struct, or a str."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.all_names = sorted(values)
        for name, value in values.items():
            _check_text(name, value)
        self.unused = {name: value for name, value in values.items() if _could_matter(value)}

    def find(self, name: str) -> str | None:
        """The name, or else its one spelling in another case, if no other array is spelt like it."""
        if name in self.unused:
            return name
        alike = [given for given in self.all_names if given.lower() == name.lower()]
        return alike[0] if len(alike) == 1 and alike[0] in self.unused and name not in _CASE_MATTERS else None

    def take(self, *names: str) -> Any:
        """The first of the arrays that is there, or None."""
        return next((self.unused.pop(found) for name in names if (found := self.find(name))), None)

    def pair(self, matrix: str, vector: str) -> tuple[Any, Array] | None:
        if bool(self.find(matrix)) != bool(self.find(vector)):
            given, missing = (matrix, vector) if self.find(matrix) else (vector, matrix)
            raise InputError(f"the file has {self.find(given)}, but no {missing}")
        if not self.find(matrix):
            return None
        rows, bounds = as_matrix(self.take(matrix), matrix), as_vector(self.take(vector), vector)
        return rows.T if rows.shape[0] == 1 < len(bounds) == rows.shape[1] else rows, bounds

    def check_all_used(self) -> None:
        """A lone number, such as a size, is passed over, unless it is spelt like an array that has been read."""
        read = {name.lower() for name in self.all_names if name not in self.unused}
        for name, value in self.unused.items():
            is_number = isinstance(value, np.ndarray) and value.size == 1 and value.dtype != object
            if name not in _HARMLESS and not name.startswith("_") and (not is_number or name.lower() in read):
                raise InputError(f"the array {name} is not read, and may constrain the set; save the file without it")


def _check_text(name: str, value: Any) -> None:
    """Text is passed over, unless it gives the rows a sense or the variables a kind, as for GLPK, Gurobi and COBRA."""
    letters = set(_text_in(value).upper()) - set(" ")
    usual = _MEANINGFUL_TEXT.get(name.lower(), "<=" if letters <= set("<>=") else None)
    if usual is not None and (not letters <= set(usual) or letters == {"="}):
        raise InputError(f"the text {name} is not read, and may constrain the set; state the rows as A x ≤ b and Aeq")


def _text_in(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.dtype.kind in "UO":
        return "".join(map(_text_in, value.flat))
    return value if isinstance(value, str) else ""


def _could_matter(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return any(map(_could_matter, value.flat))
    if isinstance(value, np.ndarray):
        return value.size > 0 and (value.dtype.kind not in "SU" or value.ndim > 1)
    return not isinstance(value, str) and 0 not in getattr(value, "shape", ())


def _numeric(value: Any, name: str) -> Any:
    if not (sparse.issparse(value) or isinstance(value, np.ndarray)) or value.dtype.kind not in "biufcSU":
        raise InputError(f"{name} must be an array of numbers")
    if value.dtype.kind in "biu":  # MATLAB stores small doubles so, and negating them would wrap round
        is_exact = sparse.issparse(value) or abs(value.astype(float)).max(initial=0) < 2**53
        return value.astype(float) if is_exact else value.astype(object)
    return value


def as_matrix(value: Any, name: str) -> Any:
    """Dense, or sparse by rows."""
    if (value := _numeric(value, name)).ndim > 2:
        raise InputError(f"{name} must be a matrix, but has shape {value.shape}")
    return sparse.csr_array(value) if sparse.issparse(value) else np.atleast_2d(value)


def as_vector(value: Any, name: str) -> Array:
    value = _numeric(value, name)
    if sum(size > 1 for size in value.shape) > 1:
        raise InputError(f"{name} must be a vector, but has shape {value.shape}")
    return np.ravel(value.toarray() if sparse.issparse(value) else value)
