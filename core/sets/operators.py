"""Python's operators for sets and polyhedra. Each stands for one of their methods."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, exact_array, rational

Mapped = TypeVar("Mapped")


class SetOperators(ABC, Generic[Mapped]):
    """``P + Q``, ``P - Q``, ``P & Q``, ``M @ P`` and ``x in P``. ``Mapped`` is the type of an affine image."""

    __array_ufunc__ = None  # a NumPy array on the left then leaves the operation to the set

    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @abstractmethod
    def image(self, matrix: Any, offset: Any = None) -> Mapped: ...

    @abstractmethod
    def minkowski_sum(self, other: Any) -> Any: ...

    @abstractmethod
    def minkowski_difference(self, other: Any) -> Any: ...

    @abstractmethod
    def intersection(self, other: Any) -> Any: ...

    @abstractmethod
    def contains(self, points: Any, tolerance: float | None = None) -> Any: ...

    @abstractmethod
    def _translated(self, vector: Array) -> Mapped:
        """The translate, whose coordinates keep their names."""

    def __add__(self, other: Any) -> Any:
        """The Minkowski sum with a set, or the translate by a vector."""
        if isinstance(other, SetOperators):
            return self.minkowski_sum(other)
        return self._translated(self._vector(other))

    def __radd__(self, vector: Any) -> Mapped:
        """The number 0 stands for the zero vector, since Python's ``sum`` begins with it."""
        if isinstance(vector, int) and vector == 0:
            vector = np.zeros(self.dimension)
        return self._translated(self._vector(vector))

    def __sub__(self, other: Any) -> Any:
        """The Minkowski difference {x : x + other lies in the set}, or the translate by the negative of a vector."""
        if isinstance(other, SetOperators):
            return self.minkowski_difference(other)
        return self._translated(0 - self._vector(other))

    def __and__(self, other: Any) -> Any:
        return self.intersection(other)

    def __rmatmul__(self, matrix: Any) -> Mapped:
        return self.image(matrix)

    def __matmul__(self, other: Any) -> NoReturn:
        raise InputError("write `M @ P` for the image of a set, and `P.preimage(M)` for the x with M x in P")

    def __mul__(self, factor: Any) -> Mapped:
        """The image under x ↦ factor · x, for one number."""
        if isinstance(factor, SetOperators) or np.ndim(factor):
            raise InputError("`*` takes one number; use `M @ P` for a matrix, and `product` for two sets")
        return self.image(np.diag(np.repeat(exact_array(factor, "the factor"), self.dimension)))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Mapped:
        if not (exact := rational(divisor, "the divisor")):
            raise InputError("a set cannot be divided by 0")
        return self * (1 / exact)

    def __neg__(self) -> Mapped:
        return self * -1

    def __contains__(self, point: Any) -> bool:
        if isinstance(point, SetOperators):
            raise InputError("`in` tests a point; for a polyhedron, use `<=` or `contains`")
        if isinstance(point, np.ndarray) and point.shape == (self.dimension, 1):
            point = np.asarray(point)[:, 0]
        if np.ndim(inside := self.contains(point)):
            raise InputError("`in` tests one point; `contains` tests each row of an array")
        return bool(inside)

    def _vector(self, given: Any) -> Array:
        if hasattr(given, "outer"):
            raise InputError("expected a set or a vector, not a Result; take its `set`, `outer` or `inner`")
        vector = np.atleast_1d(exact_array(given, "the vector"))
        if vector.shape != (self.dimension,):
            raise InputError(f"expected a set or a vector of length {self.dimension}, but the shape is {vector.shape}")
        return vector
