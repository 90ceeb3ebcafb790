"""The last step for a linear set, its whole image: when rational arithmetic is used, and how much work it may take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.exact import ExactSearch
from spectrapoly.core.oracles.linear.image import LinearImage
from spectrapoly.core.oracles.linear.programs import Programs
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.sets.conic_form import ConicForm

_FEW_ROWS, _FEW_RAYS = 600, 1500  # an exact enumeration of this size takes about a second at most
_LIKELY_CHEAP = 60_000  # coefficients times programmes: likewise for the exact search, if it needs few pivots
_CHEAP_WORK = 500_000  # products of short numbers: a search that nobody has asked for is given up after so many


@dataclass(frozen=True, eq=False)
class Rationals:
    """The means for exact work. They load when first used."""

    engine: Callable[[], PolyhedronEngine]
    number: Callable[[], Any]


@dataclass(frozen=True, eq=False)
class ExactWork:
    """Each method raises TooLarge beyond its limit, and EmptySetError for rows that contradict each other exactly."""

    form: ConicForm
    programs: Programs
    rationals: Rationals
    effort: float
    """The most work, in multiples of what is cheap."""

    def by_enumeration(self, most_vertices: int) -> LinearImage:
        """For a set that `can_be_enumerated`."""
        return self._search(min(_FEW_RAYS, 3 * most_vertices)).by_enumeration()

    def after(self, rounded: LinearImage, most_vertices: int) -> LinearImage:
        """The exact image, starting from the vertices of the one that was found in doubles."""
        seeds: Array = rounded.incidence[np.flatnonzero(rounded.is_vertex)] @ rounded.facets[:, 1:]
        return self._search(10 * most_vertices).by_hulls(seeds, np.inf)

    def from_scratch(self, most_programmes: float) -> LinearImage:
        return self._search(most_programmes).by_hulls(np.zeros((0, self.form.mapping.height)), most_programmes)

    def _search(self, most_rays: float) -> ExactSearch:
        engine = self.rationals.engine().within(most_rays, self.programs.solver.check_time)
        most_work = np.inf if self.effort == np.inf else self.effort * _CHEAP_WORK
        return ExactSearch(self.form, self.programs, engine, self.rationals.number(), most_work)


def affordable_programmes(form: ConicForm) -> float:
    """How many are likely to be solved in rationals in about a second. Elimination fills the equations in."""
    return _LIKELY_CHEAP / (1 + len(form.rows.value) + form.equations**2 / 4)


def can_be_enumerated(form: ConicForm) -> bool:
    """Whether the rows are few, each coordinate is a multiple of a variable of its own, and no variable is left."""
    mapping = form.mapping.linear()
    counts = {mapping.height, len(mapping.value), len(np.unique(mapping.row)), len(np.unique(mapping.column))}
    return counts == {form.variables} and form.rows.height <= _FEW_ROWS
