"""How the duals of a reduced pencil get back to the stated rows, through each step of the reduction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.evidence.audit.squares import diagonal_rows
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.conic_form import ConicForm

Step = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class WayBack:
    """Maps from the duals of a reduced pencil to those of the stated rows, which keep a dual's value on the set.

    Each method gives the way back after one more step of the reduction.
    """

    duals: Step
    """For dual matrices, one a row."""
    roots: Step
    """For the vectors v of duals v vᵀ, one a row, with the blocks' parts one after another."""

    @staticmethod
    def to(form: ConicForm) -> WayBack:
        """The way back from the table of the form's connected components, before any reduction."""
        layout = form.parts.layout

        def duals(matrices: Array) -> Array:
            return np.pad(matrices, ((0, 0), (0, form.rows.height - matrices.shape[1])))[:, form.places]

        def roots(vectors: Array) -> Array:
            return vectors[:, np.searchsorted(np.flatnonzero(layout.identity), form.places[diagonal_rows(form)])]

        return WayBack(duals, roots)

    def scaled(self, layout: Layout, weights: Array) -> WayBack:
        """The way back after each entry was multiplied by its weight, which is a row's factor times a column's."""
        return self._after(lambda duals: duals * weights, lambda roots: roots * np.sqrt(weights[layout.identity > 0]))

    def compressed(self, layout: Layout, bases: Sequence[Array]) -> WayBack:
        """The way back after each block A of the layout has become Vᵀ A V, with its own basis V."""

        def roots(vectors: Array) -> Array:
            parts = np.split(vectors, np.cumsum([basis.shape[1] for basis in bases])[:-1], axis=1)
            return np.hstack([part @ basis.T for part, basis in zip(parts, bases, strict=True)])

        return self._after(lambda duals: layout.expand(duals, bases), roots)

    def whitened(self, layout: Layout, definite: Array) -> WayBack:
        """The way back after the congruence that takes the matrix ``definite`` to the identity."""
        factor = cache(lambda: layout.apply(lambda values: values**-0.5, definite))
        return self._after(
            lambda duals: layout.sandwich(duals, factor()), lambda roots: layout.applied(factor(), roots)
        )

    def extended(self) -> WayBack:
        """The way back after one linear inequality was added at the end."""
        return self._after(lambda duals: duals[:, :-1], lambda roots: roots[:, :-1])

    def _after(self, duals: Step, roots: Step) -> WayBack:
        return WayBack(lambda matrices: self.duals(duals(matrices)), lambda vectors: self.roots(roots(vectors)))
