"""What the audit needs of a cone: a test of membership, the dual cone, and the faces."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import ClassVar, Self

import numpy as np

from spectrapoly.core.evidence.audit.rows import ERROR, Enclosure, Terms
from spectrapoly.core.numerics.scalars import Array

LOG_ERROR = 24 * ERROR
"""The relative error of a short sum of logarithms. NumPy's logarithm is within four units of the last place."""
KERNEL_NOISE = 1e-10
"""The noise of a computed kernel. About this share of all numbers is as near a short fraction by chance."""

_LARGEST_DENOMINATOR = 4096
_HARMLESS = 1e-14  # a relative change that is rounding in any case

Place = Callable[[Terms], int]
"""Gives the index of a new row, which is this combination of the old ones."""


@dataclass(frozen=True, eq=False)
class Family(ABC):
    """Rows that must lie in cones of one kind and size. Each of these cones is a *member*."""

    rows: Array
    """Their indices, with shape (members, width)."""

    kind: ClassVar[str]
    """The cone's name in a `ConicForm`."""
    negated: ClassVar[tuple[int, ...]] = ()
    """The places in a member at which the audit holds the negative of the stated row."""
    dual_change: ClassVar[tuple[tuple[int, int, float], ...]] = ()
    """The entries (row, column, value) of the matrix that takes a member's dual vector to the rows of `dual`.

    With no entries, it is the identity.
    """

    @classmethod
    def stated(cls, rows: Array, **parameters: Array) -> Self:
        """The family that tests these rows of a `ConicForm`."""
        return cls(rows, **parameters)

    @property
    def parameters(self) -> dict[str, Array]:
        """The fields that have a value for each member, by their names."""
        return {}

    def among(self, chosen: Array) -> Self:
        """The family of the members that a mask chooses."""
        return replace(self, rows=self.rows[chosen], **{name: own[chosen] for name, own in self.parameters.items()})

    def joined(self, families: Sequence[Self]) -> Self:
        """One family with the members of ``families``, which are all of this class and width."""
        parameters = {name: np.concatenate([f.parameters[name] for f in families]) for name in self.parameters}
        return replace(self, rows=np.vstack([family.rows for family in families]), **parameters)

    def contains(self, values: Enclosure) -> Array:
        """Whether each member holds for each vector, given the values of all rows: shape (members, vectors)."""
        own = Enclosure(values.middle.take(self.rows, axis=0), values.radius.take(self.rows, axis=0))
        return self.contains_boxes(own)

    @property
    @abstractmethod
    def degree(self) -> int:
        """The parameter of a member's barrier: for a matrix, the number of its eigenvalues."""

    @abstractmethod
    def contains_boxes(self, boxes: Enclosure) -> Array:
        """Whether every point of each box lies in its member. It may say no in error, and never says yes in error.

        The boxes have the shape (members, width, vectors), and the answer has the shape (members, vectors).
        """

    @abstractmethod
    def dual(self) -> Family:
        """The family that tests the dual cone on the same rows, after `dual_change`."""

    @abstractmethod
    def row_sizes(self, values: Array) -> Array:
        """How large each row is, judged by its member, given all rows' values at one vector: shape (members, width)."""

    @abstractmethod
    def face(self, values: Array, zeros: Array) -> Face:
        """The face that seems to hold ``values``, of which those below ``zeros`` are taken for noise.

        Both have the shape (members, width). The choice may be wrong, but what is chosen must be exactly a face.
        """

    def trivial_face(self, whole: Array, apex: Array) -> Face:
        """The face in which the members of one mask are the whole cone, and those of the other are its apex."""
        return Face(vanishing=[self.rows[apex]], slack=[self.among(whole)], tight=[self.among(apex)])


class SlantedFace(ABC):
    """A face of one member whose conditions are on combinations of its rows."""

    @property
    @abstractmethod
    def nullity(self) -> int:
        """How many of the member's eigenvalues vanish on the face."""

    @abstractmethod
    def inside(self, place: Place) -> tuple[list[int], Family]:
        """The rows that vanish on the face, and the conditions that are strict inside it."""

    @abstractmethod
    def outside(self, place: Place) -> Family:
        """The conditions that hold on the cone, and vanish on the face."""


@dataclass(eq=False)
class Face:
    """A face of some families, by conditions on their rows."""

    vanishing: list[Array] = field(default_factory=list)
    """Rows that are zero on the face."""
    slack: list[Family] = field(default_factory=list)
    """Conditions that are strict inside the face."""
    tight: list[Family] = field(default_factory=list)
    """Conditions that hold on the cones, and vanish on the face."""
    slanted: list[SlantedFace] = field(default_factory=list)
    """The members whose faces need combinations of rows."""

    def extend(self, other: Face) -> None:
        """Add the face of further families."""
        self.vanishing += other.vanishing
        self.slack += other.slack
        self.tight += other.tight
        self.slanted += other.slanted


def snapped(value: float) -> Fraction:
    """The short fraction that a double seems to stand for, or else the double itself."""
    exact = Fraction(value)
    if not exact:
        return exact
    large = max(exact, 1 / exact, key=abs)
    short = large.limit_denominator(_LARGEST_DENOMINATOR)
    if abs(short - large) > max(KERNEL_NOISE / short.denominator**2, _HARMLESS * abs(large)):
        return exact
    return short if large is exact else 1 / short
