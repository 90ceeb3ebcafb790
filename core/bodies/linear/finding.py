"""Which search finds a linear set's image, and how much work it may take."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spectrapoly.core.bodies.linear.exact import ExactSearch
from spectrapoly.core.bodies.linear.image import LinearImage
from spectrapoly.core.bodies.linear.programs import Programs
from spectrapoly.core.bodies.linear.rounded import RoundedSearch
from spectrapoly.core.errors import NumericalError, TooLarge
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.engine import PolyhedronEngine

log = logging.getLogger("spectrapoly")

_FEW_ROWS, _FEW_RAYS = 600, 1500  # an exact enumeration of this size takes about a second at most
_EXACT_WORK = 60_000  # coefficients times programmes: likewise for the exact search
_FEW_FACETS = 150  # an image with no more is found whole, whatever ε is, if the exact search can afford it
_PROOF_FACETS = 1000  # and so for a certificate, which is otherwise dense
_SMALL_EPS = 1e-5  # of the image's size: such a request needs nearly every facet
_MANY_EQUATIONS = 500  # beyond this, the set-up of a model takes longer than a whole image mostly does


@dataclass(frozen=True, eq=False)
class Rationals:
    """The means for exact work. They load when first used."""

    engine: Callable[[], PolyhedronEngine]
    number: Callable[[], Any]


@dataclass(eq=False)
class Finder:
    programs: Programs
    engine: PolyhedronEngine
    rationals: Rationals
    most_vertices: int
    check_time: Callable[[], None]
    report: Callable[[int, Array], None]
    size: float = 0.0
    """The diameter of some of the image's points, once they are known."""

    def _exact(self, most_rays: float) -> ExactSearch:
        engine = self.rationals.engine().within(most_rays, self.check_time)
        return ExactSearch(self.programs, engine, self.rationals.number(), self.check_time)

    def image(self, eps: float, must_be_exact: bool, insist: bool) -> LinearImage:
        """Unless told to ``insist``, raises TooLarge where an approximation to ε would be quicker."""
        form = self.programs.form
        affordable = _EXACT_WORK / (1 + len(form.rows.value) + form.equations**2 / 4)  # elimination fills equations in
        if self._is_one_to_one and form.rows.height <= _FEW_ROWS:
            with suppress(TooLarge):
                return self._exact(min(_FEW_RAYS, 3 * self.most_vertices)).by_enumeration()
        insist |= form.equations > _MANY_EQUATIONS
        few = _PROOF_FACETS if must_be_exact else min(_FEW_FACETS, affordable / 2)
        try:
            search = RoundedSearch(self.programs, self.engine, self.check_time)
            self.size = search.size
            insist |= eps <= _SMALL_EPS * self.size
            image = search.image(10 * self.most_vertices if insist else few, self.report)
        except (NumericalError, np.linalg.LinAlgError) as error:
            log.info("doubles cannot tell the image: %s", error)
            most = 10 * self.most_vertices if insist else max(affordable, few * must_be_exact)
            return self._exact(most).by_hulls(np.zeros((0, form.mapping.height)), most)
        if insist and not must_be_exact and len(image.generators) + len(image.facets) > affordable:
            return image
        seeds = image.incidence[np.flatnonzero(image.is_vertex)] @ image.facets[:, 1:]
        return self._exact(10 * self.most_vertices).by_hulls(seeds, np.inf)

    @cached_property
    def _is_one_to_one(self) -> bool:
        """Whether each coordinate is a multiple of a variable of its own, and no variable is left."""
        mapping, n = self.programs.form.mapping.linear(), self.programs.form.variables
        return (
            mapping.height
            == n
            == len(mapping.value)
            == len(set(mapping.row.tolist()))
            == len(set(mapping.column.tolist()))
        )
