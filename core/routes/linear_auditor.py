"""The auditor of a linear set. Its answers have passed the audit as they came, so only geometry is left."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.bodies.ledger import KnownCuts
from spectrapoly.core.bodies.linear.chart import LinearChart
from spectrapoly.core.bodies.linear.survey import line_angle
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.cover import Hull
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.evidence.audit.verdict import Recession
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.mixtures import Mixtures
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.routes.auditing import Auditor, Generators, with_one
from spectrapoly.core.search.candidate import Candidate, Placed


class LinearAuditor(Auditor):
    chart: LinearChart

    @property
    def perturbation(self) -> float:
        return self.chart.book.perturbation

    def facets(self, placed: Placed) -> Functions:
        cuts = self.chart.book.cuts_about_the_points()
        if not len(placed.cuts):
            return cuts[np.zeros(0, dtype=int)]
        weights, _ = KnownCuts(self.chart.body_cuts(cuts.rows)).weights(placed.cuts, placed.corners)
        return with_one(cuts).combined(weights)

    def equations(self, hull: Hull) -> Functions:
        return self.chart.walls

    def line_angle(self, hull: Hull) -> float:
        return line_angle(self.chart.book, self.chart.survey, hull.lines)

    def recession(self, candidate: Candidate) -> Recession | None:
        if not len(self.chart.rays):
            return None
        rays = self.chart.book.images[self.chart.rays]
        weights = 1 / norms(rays.middle)[None]
        return Recession(
            Enclosure(weights @ rays.middle, weights @ (rays.radius + tolerances.ROUNDING * abs(rays.middle))), rays
        )

    def witnesses(self, candidate: Candidate, kept: Array) -> tuple[Generators, Mixtures]:
        """The mixtures are renumbered as in the book, whose lifts the result keeps anyway."""
        assert isinstance(candidate.witnesses, Mixtures)
        mixtures, book = candidate.witnesses[kept], self.chart.book
        generators = Generators(book.images, book.is_point, book.answers().lifts, book.terms())
        return generators, replace(mixtures, members=self.chart.in_book[mixtures.members])

    def pooled(self, needed: Array) -> Generators:
        book, indices = self.chart.book, self.chart.in_book
        return Generators(book.images[indices], book.is_point[indices], book.lifts(indices)[:, 1:], book.terms())

    def answers(self) -> Answers:
        return self.chart.book.answers()
