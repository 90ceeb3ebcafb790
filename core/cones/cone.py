"""What every cone supplies.

A `Cone` object stands for a *family*: ``count`` cones of one kind and size, whose rows follow one
another. Each of them is a *member*. Arrays of points have the shape (..., count, width), so that
thousands of small members cost one NumPy call.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array

_STEPS = 2.0 ** np.arange(-70, 57, 0.5)
_MARGINS = np.r_[-np.inf, -_STEPS[::-1], 0.0, _STEPS]  # what `margins_by_bisection` can answer


class Entries(NamedTuple):
    """The nonzero entries of a sparse matrix. The values are doubles, or Fractions where doubles would round."""

    row: Array
    column: Array
    value: Array


@dataclass(frozen=True, eq=False)
class SemidefiniteForm:
    """A family as small semidefinite blocks, in its own rows and in further variables."""

    variables: int
    """The number of further variables."""
    blocks: list[Array]
    """Arrays (count, m, m). An entry is a row of the family, or counts on into the variables, or is -1 for zero."""


class RowRange(Protocol):
    """The values that a row can take within the bounds of single variables. None stands for no bound."""

    @property
    def least(self) -> Fraction | None: ...

    @property
    def most(self) -> Fraction | None: ...

    @property
    def is_constant(self) -> bool:
        """Whether the row has no variable."""


@dataclass(frozen=True, eq=False)
class PinnedPoint:
    """The only point of a member that the ranges of its rows allow."""

    values: dict[int, Fraction]
    """The value of each row that may vary, by its place in the member."""
    perturbation: float
    """The relative change of the data that makes this exact."""


@dataclass(frozen=True, eq=False)
class Cone(ABC):
    """A family of cones, as a constraint or a solver's problem states it."""

    count: int
    size: int = 1
    """The rows of a member; for a semidefinite one, the order of its matrix."""

    kind: ClassVar[str]
    """The cone's name in files, and in `SDPOracle.cones`."""
    title: ClassVar[str]
    """What a message calls a constraint in this cone."""
    has_semidefinite_form: ClassVar[bool] = False
    """Whether semidefinite blocks can state the cone. Certificates and the dense reduction need that."""
    can_be_pinned: ClassVar[bool] = False
    """Whether `pinned_point` can find anything."""

    @property
    def parameters(self) -> dict[str, Array]:
        """The fields that have a value for each member, by their names."""
        return {}

    @property
    def width(self) -> int:
        """The rows of one member."""
        return self.size

    @property
    def length(self) -> int:
        """The rows of the whole family."""
        return self.count * self.width

    @abstractmethod
    def direction(self) -> Array:
        """A vector (width,) well inside both a member and its dual cone."""

    @abstractmethod
    def margins(self, points: Array, centre: Array) -> Array:
        """A lower bound of the largest t with point - t · centre in the cone, for an interior ``centre``.

        It is negative outside the cone, and has the shape (..., count).
        """

    def dual_margins(self, duals: Array, centre: Array) -> Array:
        """`margins` for the dual cone. The default is for a cone that is its own dual."""
        return self.margins(duals, centre)

    def map_onto_dual(self) -> dict[tuple[int, int], Fraction] | None:
        """The entries of an exact matrix that maps the family onto its dual cone. None if it is its own dual."""
        return None

    @abstractmethod
    def working_form(self, rows: Entries) -> tuple[WorkingCone, Entries]:
        """The same constraint on these rows, with no rounding, in a cone that can be rescaled and reduced."""

    def semidefinite_form(self) -> SemidefiniteForm:
        """The family as semidefinite blocks, for a curved cone that `has_semidefinite_form`."""
        raise InputError(f"the {self.kind} cone has no semidefinite form")

    def pinned_point(self, ranges: Sequence[RowRange]) -> PinnedPoint | None:
        """The point to which the ranges of its rows pin a member, if they do and no dual vector exposes it."""
        return None

    def among(self, chosen: Array) -> Self:
        """The family of the members that a mask chooses."""
        parameters: dict[str, Any] = {name: values[chosen] for name, values in self.parameters.items()}
        return replace(self, count=int(chosen.sum()), **parameters)

    def joined(self, families: Sequence[Self]) -> Self:
        """One family with the members of ``families``, which are all of this kind and size."""
        parameters: dict[str, Any] = {
            name: np.concatenate([family.parameters[name] for family in families]) for name in self.parameters
        }
        return replace(self, count=sum(family.count for family in families), **parameters)


@dataclass(frozen=True, eq=False)
class Piece:
    """The condition that combinations of a family's rows lie in ``cone``, as a sparse matrix's entries."""

    cone: WorkingCone
    target: Array
    """The row of ``cone``."""
    source: Array
    """The row of the family."""
    weight: Array

    @staticmethod
    def of_rows(cone: WorkingCone, rows: Array, sign: float = 1.0) -> Piece:
        """The family's own ``rows``, times a sign, lie in ``cone``."""
        return Piece(cone, np.arange(rows.size), rows.ravel(), np.full(rows.size, sign))

    @staticmethod
    def of_matrix(cone: WorkingCone, matrix: Any, rows: Array) -> Piece:
        """``matrix`` times the family's ``rows`` lies in ``cone``."""
        entries = sparse.coo_array(matrix)
        return Piece(cone, entries.row, rows[entries.col], entries.data)


@dataclass(frozen=True, eq=False)
class Face:
    """A face F of a cone K, by two sets of conditions."""

    inside: list[Piece]
    """They describe F."""
    outside: list[Piece]
    """They hold on K, and vanish on F."""


class WorkingCone(Cone):
    """A family that can also be rescaled, and reduced to a face."""

    def working_form(self, rows: Entries) -> tuple[WorkingCone, Entries]:
        return self, rows

    def rows(self, chosen: Array | slice = slice(None)) -> Array:
        """The rows of the chosen members, with shape (members, width)."""
        return np.arange(self.length).reshape(self.count, self.width)[chosen]

    def kept(self, chosen: Array) -> Piece:
        """The chosen members as they are."""
        return Piece.of_rows(self.among(chosen), self.rows(chosen))

    @abstractmethod
    def ray_signs(self) -> Array:
        """For each row of a member, 1 or -1 if the unit vector of that sign is in the cone, else 0."""

    def dual_ray_signs(self) -> Array:
        """`ray_signs` for the dual cone: the rows that have one sign on the whole cone."""
        return self.ray_signs()

    @abstractmethod
    def scale_rule(self) -> tuple[Array, Array, Array]:
        """How a member's rows may be scaled: row i by scale[first[i]]^share[i] · scale[second[i]]^(1 - share[i]).

        Returns (first, second, share). A row that is its own ``first`` is *leading*: its scale is free.
        ``share`` may differ from member to member.
        """

    def shear(self, scales: Array) -> tuple[Array, Array, Array] | None:
        """The entries (rows, columns, values) that diag(1 / scales) lacks to map the cone onto itself."""
        return None

    @abstractmethod
    def face_of(self, point: Array, zero: float, scales: Array) -> Face:
        """A guess of the face that has ``point`` inside it. Its ``outside`` is the closure of K + span F.

        The point is divided by ``scales``, and parts of it below ``zero`` are taken for noise. The
        face is stated for the unscaled rows.
        """

    @abstractmethod
    def face_beside(self, dual: Array, zero: float, scales: Array) -> Face:
        """A guess of the face on which ``dual`` vanishes. A point of K on which ``outside`` vanishes is in it."""


def margins_by_bisection(contains: Callable[[Array], Array], points: Array, centre: Array) -> Array:
    """`Cone.margins` to within a factor √2, for a cone that has only a test of membership."""
    low = np.zeros(points.shape[:-1], dtype=int)
    high = np.full(low.shape, len(_MARGINS))
    for _ in range(len(_MARGINS).bit_length()):
        middle = (low + high) // 2
        inside = contains(points - _MARGINS[np.maximum(middle, 1), None] * centre)
        low, high = np.where(inside, middle, low), np.where(inside, high, np.maximum(middle, low + 1))
    return _MARGINS[low]
