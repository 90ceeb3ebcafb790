"""A linear set's image as a body, in coordinates that its first answers give."""

from __future__ import annotations

from collections import Counter

import numpy as np

from spectrapoly.core.bodies.accuracy import Accuracy, Ordering
from spectrapoly.core.bodies.body import Contacts
from spectrapoly.core.bodies.chart import Chart, GivenCone
from spectrapoly.core.bodies.linear.answer_book import NONE
from spectrapoly.core.bodies.linear.asker import Asker
from spectrapoly.core.bodies.linear.survey import Survey, across_lines, are_touching
from spectrapoly.core.bodies.support_body import SupportBody
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms, orthonormal, unit
from spectrapoly.core.numerics.scalars import Array

_PADDING = 1e-3  # of ε: how far every cut stays from the centre, so that a thin set is solid
_THINNEST = 1e-6  # of the set's size: more padding than this is not needed for its geometry
_MOST_REPEATS = 6  # of one query, which every solver has then had as often
_DUST = 1e-12  # of the largest slope, in the coordinates' own units


class LinearBody(SupportBody):
    """The body of a linear set. It has no hidden variables: the lifted points are in the book."""

    def __init__(self, scales: Array, chart: LinearChart) -> None:
        super().__init__(scales, 0, chart.book.programs.solver)
        self._chart = chart
        self._asked = Counter[bytes]()

    @property
    def accuracy(self) -> float:
        """No solve closes a gap that comes from the answers' noise, from cuts that were moved off the centre, or
        from a solver that owns to it."""
        chart = self._chart
        noise = chart.padding if chart.has_moved_cuts else chart.asker.noise
        return max(super().accuracy, 2 * noise, 2 * float(np.max(self.owned_gaps, initial=0)))

    def support(self, directions: Array) -> Contacts:
        chart, book = self._chart, self._chart.book
        slopes = unit(-directions / self.scales @ chart.axes)
        sizes = abs(slopes) * chart.survey.units
        slopes[sizes <= _DUST * sizes.max(axis=1, keepdims=True)] = 0
        self._asked.update({row.tobytes() for row in slopes})
        if all(self._asked[row.tobytes()] > _MOST_REPEATS for row in slopes) and len(slopes):
            raise NumericalError("no solver's answer to a support problem is accurate enough")
        replies = chart.asker.lowest(slopes)
        self.owned_gaps = chart.asker.owned_gaps(replies)
        self.catch_up()
        found = np.vstack([book.generators, np.zeros(slopes.shape[1] + 1)])[replies.generators]
        rows = chart.body_cuts(np.vstack([book.cuts.rows, np.eye(1, found.shape[1])])[replies.cuts])
        return Contacts(chart.coordinates(found[:, 1:]) * found[:, :1], rows / rows[:, :1])

    def catch_up(self) -> None:
        self._chart.fill_pool()


class LinearChart(Chart):
    body: LinearBody

    has_moved_cuts = False
    """Whether some cut came nearer to the centre than the padding, as on a flat set, and was moved out."""

    def __init__(self, asker: Asker, survey: Survey, accuracy: Accuracy) -> None:
        self.asker, self.book, self.survey = asker, asker.book, survey
        self.lines = survey.lines
        self.in_book = np.zeros(0, dtype=int)
        """For each of the pool's generators, its index in the book."""
        moved = across_lines(self.book, survey, np.flatnonzero(~survey.is_line))
        moved = moved[moved != NONE]
        points, rays = moved[self.book.is_point[moved]], moved[~self.book.is_point[moved]]
        if not len(points):
            raise NumericalError("rounding hides where the set lies across its lines")
        self.rays = rays
        """The recession directions across the lines, by their indices in the book."""
        self.walls = self._flat_walls(accuracy.eps)
        """Functions that vanish on the set, up to their radii."""
        scales = self._place(self.book.generators[points, 1:], self.book.generators[rays, 1:], accuracy.eps)
        self.body = LinearBody(scales, self)
        self._seen = len(self.book.generators), 0
        self._add_to_pool(np.r_[points, rays])
        self.fill_pool()

    def given_cone(self, ordering: Ordering | None) -> GivenCone:
        sides = self.body_cuts(self.book.cuts.rows[self.survey.sides])
        rays = unit(self._across(self.book.generators[self.rays, 1:]))
        return GivenCone(rays, sides[sides[:, 1:].any(axis=1)] / sides[sides[:, 1:].any(axis=1), :1])

    @property
    def equations(self) -> Array:
        return self.walls.rows

    def body_cuts(self, rows: Array) -> Array:
        """Rows (b, -a) in the coordinates u, at the same scale and padded. A wall has no slope there."""
        cuts, slopes = self.cuts(rows), norms(rows[:, 1:] @ self.axes.T)
        cuts[slopes <= tolerances.SAME * norms(rows[:, 1:]), 1:] = 0
        self.has_moved_cuts |= bool((cuts[:, 0] < self.padding * slopes).any())
        cuts[:, 0] = np.maximum(cuts[:, 0], self.padding * slopes)
        return cuts

    def fill_pool(self) -> None:
        """Give the pool the book's new points and cuts."""
        book, (generators, cuts) = self.book, self._seen
        new = generators + np.flatnonzero(book.is_point[generators:])
        if len(self.lines) and len(new):
            new = across_lines(book, self.survey, new)
        self._add_to_pool(new[new != NONE])
        rows, in_pool = self.body_cuts(book.cuts.rows[cuts:]), np.full(len(book.generators) + 1, NONE)
        in_pool[self.in_book] = np.arange(len(self.in_book))
        self._seen = len(book.generators), len(book.touching)
        self.body.pool.add_cuts(rows / rows[:, :1], in_pool[book.touching[cuts:]])

    def _add_to_pool(self, indices: Array) -> None:
        generators = self.book.generators[indices]
        places = (generators[:, 1:] - generators[:, :1] * self.origin) @ self.axes.T / self.body.scales
        self.in_book = np.r_[self.in_book[: len(self.body.pool.hull.is_point)], indices]
        self.body.pool.add_generators(places, generators[:, 0] > 0)

    def _across(self, vectors: Array) -> Array:
        return vectors - vectors @ self.lines.T @ self.lines

    def _flat_walls(self, eps: float) -> Functions:
        """Orthonormal equations, from the pairs of walls that are apart by rounding alone. Other walls are cuts."""
        cuts = self.book.cuts
        lengths = norms(cuts.slopes)[:, None]
        cuts = Functions(cuts.rows / lengths, cuts.radii / lengths, cuts.origin)
        lower, upper = (cuts[side] for side in self.survey.walls.T)
        middle = Functions(
            (lower.rows - upper.rows) / 2, abs(lower.rows + upper.rows) + lower.radii + upper.radii, cuts.origin
        )
        size = float(norms(abs(self.book.points).max(axis=0)))
        is_sharp = middle.errors(self.book.points) <= tolerances.PARALLEL / 4 * max(size, eps if eps < np.inf else 0)
        middle = middle[are_touching(self.book, self.survey.walls) & is_sharp]
        return middle.combined(orthonormal(middle.slopes) @ np.linalg.pinv(middle.slopes))

    def _place(self, points: Array, rays: Array, eps: float) -> Array:
        """Set the origin and the axes to those of the points and of a step along each ray. Returns the half-lengths."""
        points = np.unique(points, axis=0)
        steps = rays / abs(rays / self.survey.units).max(axis=1, keepdims=True)
        cloud = self._across(np.vstack([points, points.mean(axis=0) + steps]))
        self.origin = cloud.mean(axis=0)
        solid = complement(np.vstack([self.lines, self.walls.slopes]))
        moves = np.vstack([cloud - self.origin, np.zeros((len(solid), len(self.origin)))])
        _, widths, axes = np.linalg.svd(moves @ solid.T / np.sqrt(len(cloud)), full_matrices=False)
        self.axes = axes @ solid
        self.padding = min(_PADDING * eps, _THINNEST * (widths.max(initial=0) or float(norms(self.survey.units))))
        self.padding = max(self.padding, self.asker.noise)
        return np.maximum(widths, self.padding)
