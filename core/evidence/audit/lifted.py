"""The audit of lifted points, duals, lines and equations, for a set whose interior is known."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.errors import EmptySetError
from spectrapoly.core.evidence.audit.dual import Dual
from spectrapoly.core.evidence.audit.existence import Guess, Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.primal import Interior, Primal
from spectrapoly.core.evidence.audit.squares import Squares
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.rows import AffineRows


@dataclass(frozen=True, eq=False)
class Structure:
    """The evidence of what kind of set it is. Nothing in it is trusted, but for ``form``, which is the set."""

    form: ConicForm
    interior: Interior
    line_lifts: Array
    exposing: Sequence[Guess]
    """Duals y that show hidden equations, one after another."""


@dataclass(frozen=True, eq=False)
class Duals:
    """The evidence for some of a list of inequalities."""

    indices: Array
    vectors: Callable[[Array], Array]
    """Gives the rows (y, f) for some of the indices. They are made in pieces, since all at once may be too many."""
    slater: Guess
    """A vector (y, f) inside the face that holds them all."""
    lack_multipliers: bool
    roots: Array | None = None
    """A vector v for each index, if the duals are v vᵀ. That is far quicker to audit."""


class Audit:
    """The audit of one set's lifted evidence. Each method returns enclosures of exact objects, or raises Unproved."""

    def __init__(self, structure: Structure, mapping: AffineRows | None = None) -> None:
        """With a ``mapping``, the form is that of the set plus one that contains 0, and the mapping gives the first."""
        self._structure, self.variables = structure, structure.form.variables
        if mapping is None:
            mapping = structure.form.mapping
        self.primal = Primal(structure.form, mapping, structure.interior)
        self._plain = Dual(structure.form)
        self.height, self.origin = structure.form.rows.height, self._plain.origin

    @cached_property
    def dual(self) -> Dual:
        """The set's dual cone, widened by the duals that show its hidden equations."""
        for dual in self._structure.exposing:
            self._plain.expose(dual)
        return self._plain

    @cached_property
    def _squares(self) -> Squares | None:
        return Squares.of(self._structure.form, self.origin)

    @property
    def perturbation(self) -> float:
        """The relative change of the data's entries that the proofs so far have needed."""
        return max(self.primal.perturbation, self._plain.perturbation)

    def check_lines(self, lines: Array) -> float:
        """The angle within which the given orthonormal rows are lines of the set."""
        if not len(lines):
            return 0.0
        found = self.primal.lines(self._structure.line_lifts).images
        errors = abs(found.middle - lines) + found.radius
        if not norms(errors).max() <= tolerances.PARALLEL:
            along = np.argmax(abs(lines[np.argmax(norms(errors))]))
            raise Unproved(f"rounding hides whether the set contains a line along coordinate {along}")
        return float(np.linalg.norm(errors))

    def equations(self, rows: Array) -> Functions:
        """Functions that vanish on the set, next to the given rows (b, -a) with orthonormal a."""
        if not len(rows):
            return Functions(rows, rows, self._plain.origin)
        rough = self.dual.equations(rows)
        found = rough.combined(np.linalg.pinv(rough.normals @ rows[:, 1:].T))
        errors = np.maximum(
            abs(found.normals - rows[:, 1:]) / tolerances.CLEAR, found.normal_errors / tolerances.PARALLEL
        )
        if not errors.max() <= 1:
            along = np.argmax(abs(rows[np.argmax(errors.max(axis=1)), 1:]))
            raise Unproved(f"rounding hides whether the set is flat in coordinate {along}")
        return found

    def check_closed(self, slater: Guess, lack_multipliers: bool) -> None:
        """Show that no further direction recedes unseen, by a dual that is positive on all that the others leave."""
        if not self.primal.conditions.degree:
            return
        degrees = self.dual.degrees(slater, lack_multipliers)
        if degrees != (self.primal.stated_degree, self.primal.conditions.degree):
            raise Unproved("rounding hides whether the model's other variables are bounded where the coordinates are")

    def inequalities(self, groups: Sequence[Duals], count: int, centre: Array) -> Functions:
        """Valid inequalities next to the ``count`` that the groups have evidence for.

        Each dual is combined with its Slater point at the scale where both are 1 at the centre.
        """
        point, size = np.r_[1, centre], len(centre) + 1
        valid = Functions(np.full((count, size), np.nan), np.zeros((count, size)), self._plain.origin)
        for group in groups:
            if group.roots is not None and self._squares is not None:
                found = self._squares.inequalities(group.roots)
                valid.rows[group.indices], valid.radii[group.indices] = found.rows, found.radii
                continue
            slater = Guess(group.slater.vector / abs(group.slater.vector[-size:] @ point), group.slater.units)
            for chunk in np.array_split(group.indices, 1 + len(group.indices) * len(slater.vector) // tolerances.CHUNK):
                vectors = group.vectors(chunk)
                scales = np.maximum(abs(vectors[:, -size:] @ point), np.finfo(float).tiny)[:, None]
                found = self.dual.inequalities(slater, vectors / scales, group.lack_multipliers)
                valid.rows[chunk], valid.radii[chunk] = found.rows * scales, found.radii * scales
        return valid


def emptiness(form: ConicForm, chain: Sequence[Guess]) -> EmptySetError:
    """The error for a set that a chain of duals shows to be empty. Raises Unproved if it does not."""
    dual = Dual(form)
    dual.show_empty(chain)
    nearby = f", if each coefficient may change by {dual.perturbation:.1e} of its size" if dual.perturbation else ""
    return EmptySetError(f"the set is empty: its constraints contradict each other{nearby}", dual.perturbation)
