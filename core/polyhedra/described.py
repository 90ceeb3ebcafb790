"""What is known of a polyhedron so far, and how the rest is found when it is needed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from spectrapoly.core import registry
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.combinations import Sum, Union
from spectrapoly.core.polyhedra.descriptions import FEW_COORDINATES, QUICK_HULLS, Generated, Inequalities, most_facets
from spectrapoly.core.polyhedra.presentation import for_users
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.sets.convex import ConvexSet, solvers

_LISTED_FOR_AN_IMAGE = 30_000_000  # vertices by McMullen's bound, which ordinary polyhedra stay far below
_SHORT = 2000  # rows or generators, which convert in a fraction of a second
_DEEPEST = 6  # combinations inside each other


class Conversions(Protocol):
    """What a polyhedron needs of an engine. The registry has the implementation."""

    def converted(self, given: Inequalities | Generated, engine: PolyhedronEngine | None) -> Any:
        """The Polyhedron with both descriptions, neither of them redundant. Raises EmptySetError."""

    def thinned(self, given: Generated) -> Generated:
        """The same polyhedron with hardly any redundant generator."""


@dataclass(eq=False)
class Described:
    """The descriptions of one polyhedron that are at hand, in doubles. It has at least one, and gains more."""

    rows: Inequalities | None = None
    generators: Generated | None = None
    combination: Sum | Union | None = None
    """It is dropped once the generators are listed."""
    shown_rows: Inequalities | None = None
    shown_generators: Generated | None = None
    """These two are what users see. They are not redundant, whereas the first two may be."""
    engine: PolyhedronEngine | None = None
    refusal: str = ""
    """If it is not empty, the reason why the missing description is never sought."""

    @property
    def dimension(self) -> int:
        return self._any_description().dimension

    def _any_description(self) -> Inequalities | Generated | Sum | Union:
        """The rows if they are at hand, or else the generators, or else the combination."""
        if self.rows is not None:
            return self.rows
        if self.generators is not None:
            return self.generators
        assert self.combination is not None
        return self.combination

    @cached_property
    def nesting(self) -> int:
        """How many combinations lie inside each other in it, at most."""
        return 0 if self.combination is None else 1 + max(part.nesting for part in self.combination.operands)

    def any_rows(self) -> Inequalities:
        """They may be redundant."""
        if self.rows is None:
            self.convert()
        assert self.rows is not None
        return self.rows

    def any_generators(self) -> Generated:
        """They may be redundant."""
        if self.combination is not None:
            self._work_out(self.combination)
        if self.generators is None:
            self.convert()
        assert self.generators is not None
        return self.generators

    def irredundant_rows(self) -> Inequalities:
        if self.shown_rows is None and self.rows is not None and not self.rows.converts_quickly:
            self.rows = self.shown_rows = self.rows.pruned()
        if self.shown_rows is None:
            self.convert()
        assert self.shown_rows is not None
        return self.shown_rows

    def irredundant_generators(self) -> Generated:
        if self.shown_generators is None:
            generators = self.any_generators()
            if self.shown_generators is None and generators.is_bounded() and generators.is_better_pruned:
                self.generators = self.shown_generators = generators.pruned()
        if self.shown_generators is None:
            self.convert()
        assert self.shown_generators is not None
        return self.shown_generators

    def convert(self) -> None:
        """Find both descriptions. What users have seen already stays as it is. Raises EmptySetError."""
        if self.refusal:
            raise InputError(self.refusal)
        if self.combination is not None:
            self._work_out(self.combination)
            if self.rows is None and self.dimension > QUICK_HULLS:
                self.generators = registry.lookup(Conversions).thinned(self.any_generators())
        given = self.rows or self.generators
        assert given is not None
        if self.shown_rows is None or self.shown_generators is None:
            self._adopt(registry.lookup(Conversions).converted(given, self.engine)._described)

    def _adopt(self, both: Described) -> None:
        self.rows, self.generators = both.rows, both.generators
        if self.shown_rows is None:
            self.shown_rows = both.shown_rows
        if self.shown_generators is None:
            self.shown_generators = both.shown_generators

    def _work_out(self, combination: Sum | Union) -> None:
        self.generators = combination.generators(registry.lookup(Conversions).thinned)
        if self.generators is None:
            self._adopt(solvers().image(combination.as_set())._described)
        self.combination, self.nesting = None, 0

    def generators_under(self, matrix: Array) -> Generated | None:
        """The generators of its image, unless linear programmes are the quicker way to those."""
        if self.combination is not None and len(matrix) < self.dimension:
            return self.combination.generators_under(matrix, registry.lookup(Conversions).thinned)
        if (rows := self.rows_alone()) is not None:
            has_many_vertices = most_facets(len(rows.b), rows.dimension) > _LISTED_FOR_AN_IMAGE
            if has_many_vertices or len(matrix) < FEW_COORDINATES or self.refusal:
                return None
        return self.any_generators().mapped(matrix, np.zeros(len(matrix)))

    def rows_alone(self) -> Inequalities | None:
        """The rows, if the generators are not known and may be too many to find."""
        if self.generators is None and self.rows is not None and not self.rows.converts_quickly:
            return self.rows
        return None

    def has_irredundant_generators(self) -> bool:
        return self.shown_generators is not None

    def has_quick_generators(self) -> bool:
        """Whether the generators are known, or their count cannot be vast. If not, linear programmes answer queries."""
        if self.combination is not None:
            return self.dimension <= FEW_COORDINATES
        return self.rows_alone() is None

    def has_quick_rows(self) -> bool:
        """Whether the inequalities are known, or their count cannot be vast."""
        if self.rows is None and self.generators is not None:
            return self.generators.converts_quickly
        return self.rows is not None or self.dimension <= FEW_COORDINATES

    def is_small(self) -> bool:
        """Whether both descriptions are found in no noticeable time, so that printing it may ask for them."""
        return self.dimension <= FEW_COORDINATES and self.length() <= _SHORT and not self.refusal

    def length(self) -> float:
        """At most how many rows or generators a conversion starts from, taking rows for as many vertices."""
        if self.combination is None:
            known = self.rows or self.generators
            return len(known.rows) if known is not None else 0
        if any(part.dimension > FEW_COORDINATES for part in self.combination.operands):
            return math.inf
        lengths = [float(part.length()) for part in self.combination.operands]
        return math.prod(lengths) if isinstance(self.combination, Sum) else sum(lengths)

    def origin(self) -> str:
        """What it is made from, in words."""
        if self.combination is None:
            kind = "generators" if self.rows is None else "inequalities"
            return f"from {self.length()} {kind} that may be redundant"
        count = len(self.combination.operands)
        if isinstance(self.combination, Union):
            return f"the hull of {count} polyhedra, not worked out yet"
        return f"{'an image of a polyhedron' if count == 1 else f'a sum of {count} polyhedra'}, not worked out yet"

    def stretched(self, factors: Array) -> Described:
        """With each coordinate multiplied by a positive factor, which leaves nothing to convert again."""
        if self.combination is not None:
            return Described(combination=self.as_sum().mapped(np.diag(factors), 0 * factors))

        def rows(own: Inequalities | None) -> Inequalities | None:
            return None if own is None else replace(own, A=own.A / factors)

        def generators(own: Generated | None) -> Generated | None:
            if own is None:
                return None
            return Generated(own.vertices * factors, own.rays * factors, own.lines * factors)

        shown_rows, shown = rows(self.shown_rows), generators(self.shown_generators)
        if shown is not None:
            shown = replace(for_users(shown, across_lines=False), vertices=shown.vertices)
        return replace(
            self,
            rows=rows(self.rows),
            generators=generators(self.generators),
            shown_rows=shown_rows and shown_rows.normalised(),
            shown_generators=shown,
        )

    def as_sum(self) -> Sum:
        """As a sum, whose operands are its own if it is one."""
        return self.combination if isinstance(self.combination, Sum) else Sum.of(self.as_operand())

    def as_operand(self) -> Described:
        """Itself, after its generators are listed if it is deeply nested.

        Without that, a loop that uses its last set twice would double the work of each query in each step.
        """
        if self.nesting >= _DEEPEST:
            self.generators = registry.lookup(Conversions).thinned(self.any_generators())
        return self

    def is_bounded(self) -> bool:
        if self.combination is not None:
            return self.combination.is_bounded()
        if (rows := self.rows_alone()) is not None:
            return rows.is_bounded()
        return self.any_generators().is_bounded()

    def support(self, directions: Array) -> Array:
        """The largest d · x for each row d, or infinity."""
        if self.combination is not None:
            return self.combination.support(directions)
        if self.rows_alone() is not None:
            return self.as_set.support(directions)
        return self.any_generators().support(directions)

    def sizes(self) -> Array:
        """For each coordinate, about how large the terms of its vertices are."""
        if self.combination is not None:
            return self.combination.sizes()
        if (rows := self.rows_alone()) is not None:
            ends = abs(self.support(np.vstack([np.eye(rows.dimension), -np.eye(rows.dimension)])))
            return np.where(np.isfinite(ends), ends, 0.0).reshape(2, -1).max(axis=0)
        return abs(self.any_generators().vertices).max(axis=0)

    @cached_property
    def as_set(self) -> ConvexSet:
        """The polyhedron as a set. It is kept, since it keeps the set-up of its queries.

        A set takes its numbers exactly. So lines and equations that hold only up to rounding are found first.
        """
        if self.dimension <= FEW_COORDINATES and not self.refusal and not self.is_bounded():
            self.convert()
        return self._any_description().as_set()
