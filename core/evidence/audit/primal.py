"""Points, recession directions and lines of the closure of a set, from lifted vectors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spectrapoly.core.evidence.audit.conditions import Conditions
from spectrapoly.core.evidence.audit.existence import Guess, Proof, prove
from spectrapoly.core.evidence.audit.rows import Enclosure, Rows
from spectrapoly.core.evidence.audit.stated import conditions_of
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.rows import AffineRows

_STEPS = np.r_[0, 8.0 ** np.arange(-8, 22), 2.0 ** np.arange(72, 960, 8)]  # the last ones reach e^x for x near 660


@dataclass(frozen=True, eq=False)
class Interior:
    """The evidence of where a set's points lie, in its lifted variables."""

    point: Array
    """In the relative interior of the stated constraints."""
    receding: Sequence[Array]
    """Directions that do not move the image. Each keeps the constraints that the earlier ones leave."""
    centre: Array
    """Inside the constraints that all of them leave."""
    units: Array
    """The likely size of each variable."""


@dataclass(frozen=True, eq=False)
class Images:
    """Exact points or directions of the closure, one a row."""

    slater: Enclosure
    """The image of the Slater point, as one row."""
    images: Enclosure
    lifts: Array
    """For the constraints that the receding directions leave. `Primal.restored` gives those for the stated ones."""


class Primal:
    """The audit of lifted vectors, which are (1, z) for a point, and (0, z) for a direction.

    A direction d that keeps the constraints and the image widens them to the `outside` conditions of its face. Take a
    convex combination of a point of those with a strictly feasible one, and add enough of d: it is feasible. So the
    wider constraints add limit points alone.
    """

    def __init__(self, form: ConicForm, mapping: AffineRows, interior: Interior) -> None:
        self._form, self._interior, self._width = form, interior, form.variables + 1
        self._mapping = Rows.of((mapping.height, self._width), mapping.row, mapping.column, mapping.value)
        self._constant = np.arange(self._width) == 0
        self.perturbation = 0.0

    @property
    def conditions(self) -> Conditions:
        """The constraints that the receding directions leave."""
        return self._closure[0]

    @cached_property
    def _closure(self) -> tuple[Conditions, list[tuple[Conditions, Array]]]:
        """The constraints that the receding directions leave, and each direction with the constraints before it."""
        conditions, steps = self._inner_face if self._interior.receding else conditions_of(self._form), []
        for direction in self._interior.receding:
            hidden = conditions.with_equations(self._mapping, "coordinate {}".format)
            proof = self._proved(hidden, 0, direction, np.zeros((0, self._width - 1)))
            steps.append((conditions, proof.slater.middle))
            conditions = replace(proof.face.outside(), equations=conditions.equations)
        return conditions, steps

    @cached_property
    def _inner_face(self) -> Conditions:
        return self._proved(conditions_of(self._form), 1, self._interior.point, np.zeros((0, self._width - 1))).inside

    @property
    def stated_degree(self) -> int:
        """The degree of the face of the stated constraints which the interior point is inside."""
        return self._inner_face.degree

    def points(self, lifts: Array) -> Images:
        """Exact points next to the images of these lifted points."""
        return self._images(self.conditions, 1, self._interior.centre, lifts)

    def directions(self, axis: Array, lifts: Array) -> Images:
        """Exact recession directions next to the images of these lifted ones, which should be about equally long.

        ``axis`` is a lifted direction inside the cone of the others.
        """
        return self._images(self.conditions, 0, axis, lifts)

    def lines(self, lifts: Array) -> Images:
        """Exact directions of lines, next to the images of these lifted ones."""
        return self._images(self.conditions.flattened(), 0, np.zeros(self._width - 1), lifts)

    def terms(self, lifts: Array) -> Array:
        """For each coordinate, the largest size of the terms that add up to it at these lifted points."""
        return (self._mapping.sizes @ np.vstack([np.ones(len(lifts)), abs(lifts.T)])).max(axis=1)

    def restored(self, lifts: Array) -> Array:
        """Lifted points that meet the stated constraints, with the same images. NaN where doubles cannot hold one."""
        vectors = np.vstack([np.ones(len(lifts)), lifts.T])
        for conditions, direction in reversed(self._closure[1]):
            vectors = _moved_inside(conditions, direction, vectors)
        return vectors[1:].T

    def _images(self, conditions: Conditions, lead: int, slater: Array, lifts: Array) -> Images:
        chunks = np.array_split(lifts, 1 + len(lifts) * conditions.rows.shape[0] // tolerances.CHUNK)
        proofs = [self._proved(conditions, lead, slater, chunk) for chunk in chunks]
        middle = np.hstack([proofs[0].slater.middle, *(proof.vectors.middle for proof in proofs)])
        radius = np.hstack([proofs[0].slater.radius, *(proof.vectors.radius for proof in proofs)])
        images = self._mapping.at(middle, radius).transposed()
        return Images(images[:1], images[1:], middle[1:, 1:].T)

    def _proved(self, conditions: Conditions, lead: int, slater: Array, lifts: Array) -> Proof:
        guess = Guess(np.r_[lead, slater], np.r_[lead, self._interior.units])
        vectors = np.vstack([np.full(len(lifts), float(lead)), lifts.T])
        proof = prove(conditions, guess, vectors, zero=self._constant & (not lead), fixed=self._constant & bool(lead))
        self.perturbation = max(self.perturbation, proof.perturbation)
        return proof


def _moved_inside(conditions: Conditions, direction: Array, vectors: Array) -> Array:
    """The vectors plus the least multiple of a direction that takes them into the members that it moves."""
    rows, [rates] = conditions.rows, direction.T
    is_moved = abs(rows.values @ rates) > tolerances.NEARBY * (rows.sizes @ abs(rates))
    members = (family.among(is_moved[family.rows].any(axis=1)) for family in conditions.families)
    moved = replace(conditions, families=tuple(family for family in members if family.rows.size))
    inside, pending = np.full(vectors.shape, np.nan), np.flatnonzero(np.isfinite(vectors).all(axis=0))
    for step in _STEPS:
        if not len(pending):
            break
        trial = vectors[:, pending] + step * direction
        holds = moved.hold(trial)
        inside[:, pending[holds]], pending = trial[:, holds], pending[~holds]
    return inside
