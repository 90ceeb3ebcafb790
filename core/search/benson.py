"""Outer approximation that asks about every vertex, after Benson's algorithm. It serves pencils.

A pencil's query takes an eigenvalue problem or a small SDP, so each new vertex gets its own witness and its own cut.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from spectrapoly.core.errors import NumericalError, Undecided
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import ReducedEmbedding
from spectrapoly.core.oracles.oracle import Contacts
from spectrapoly.core.search.cutting import Cutting, Iterate, Witnessed
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.rounds import Headway, KnownContacts, choose
from spectrapoly.core.search.spacing import QUICK, Effort, Spacing

_PARALLEL = 1e-4  # a solver's cut that should be parallel to a ray is off by about the root of its tolerance


@dataclass(eq=False)
class Benson(Cutting):
    """The cutting search that finds each vertex's error by a query about that vertex."""

    embedding: ReducedEmbedding
    efforts: Mapping[int, Effort] = field(default_factory=lambda: QUICK)
    """For each dimension, how much work goes into an even start."""
    had_even_start: bool = False
    _known: KnownContacts = field(default_factory=KnownContacts)
    _headway: Headway = field(default_factory=Headway)

    def first_cuts(self) -> Array:
        seeds = [cuts for cuts in (None if self.given is None else self.given.sides, self.within) if cuts is not None]
        return self.run.enclose(self.embedding.oracle, np.vstack(seeds) if seeds else None)

    def next_cuts(self, iterate: Iterate) -> Array:
        run, oracle = self.run, self.embedding.oracle
        if self.embedding.doubt and abs(iterate.vertices).max() * tolerances.ZERO * self.embedding.shape_noise > 1:
            raise Undecided(self.embedding.doubt)  # the cuts close so far away that rounding may have closed them
        contacts = self._contacts(iterate, timed=True)
        errors = oracle.distances(contacts.points, iterate.vertices)
        self.reached(iterate, errors)
        if not (is_far := errors > self.eps).any():
            return contacts.cuts[:0]
        run.budget.check_time()
        depths = oracle.depths(contacts.cuts, iterate.vertices)
        self._headway.check(errors[is_far], depths[is_far])
        run.budget.check_prospects(depths / self.eps, oracle.dimension)
        far = iterate.corners[is_far]
        cuts = self._straightened(contacts.cuts[is_far], iterate.intersection.generators[far])
        return choose(run, iterate.intersection, far, run.usable(oracle, cuts), errors[is_far])

    def witnessed(self, iterate: Iterate) -> Witnessed:
        points = self._contacts(iterate).points
        return Witnessed(points, self.embedding.oracle.distances(points, iterate.vertices))

    def forget(self) -> None:
        self._known = KnownContacts()

    def _contacts(self, iterate: Iterate, timed: bool = False) -> Contacts:
        query = partial(self.run.probe, self.embedding.oracle, enough=self.eps, timed=timed)
        return self._known.contacts(iterate.intersection.keys[iterate.corners], iterate.vertices, query)

    def may_have_slivers(self, iterate: Iterate) -> bool:
        return bool(self.embedding.oracle.hidden)  # else eigenvalues answer, and they have no noise to speak of

    def started(self, iterate: Iterate) -> Iterate:
        """Cut in rounds until there is a net of the right size. Then replace it by an even one, finely divided."""
        run, oracle = self.run, self.embedding.oracle
        can_slide = oracle.has_cheap_rays and oracle.dimension in self.efforts and not run.engine.exact
        must_keep_cuts = self.within is not None
        if not can_slide or must_keep_cuts or self.embedding.doubt:
            return iterate
        spacing = Spacing(run, oracle, self.eps, self.efforts[oracle.dimension], self._corners_of)
        while True:
            if len(iterate.stray):
                iterate = self.cut(iterate, self.cuts_for_rays(iterate))
                continue
            if not len(cuts := self.next_cuts(iterate)):
                return iterate
            lacking = spacing.lacking(iterate.intersection, iterate.corners, self.witnessed(iterate).errors)
            if lacking is None:
                return iterate
            if lacking == 0:
                return self._evened(iterate, spacing)
            iterate = self.cut(iterate, cuts[:lacking])

    def _evened(self, iterate: Iterate, spacing: Spacing) -> Iterate:
        with suppress(NumericalError, np.linalg.LinAlgError):
            spaced = spacing.evened(iterate.intersection, iterate.corners)
            if spaced is not None and len((even := self.iterate(spaced)).corners) <= self.run.budget.vertices:
                self.run.rounds += 1
                self.had_even_start = True
                self.forget()
                return even
        return iterate

    def _corners_of(self, approximation: OuterApproximation) -> Array | None:
        iterate = self.iterate(approximation)
        return None if len(iterate.stray) else iterate.corners

    def cuts_like(self, normals: Array) -> Array:
        """Valid cuts with about these outer normals (in u). Those along a given ray are exactly parallel to it."""
        is_parallel = self._nearly_along(-normals).any(axis=1)
        parallel = [cut for normal in normals[is_parallel] if (cut := self._parallel_cut(-normal)) is not None]
        return np.vstack([self.run.support_cuts(self.embedding.oracle, normals[~is_parallel]), *parallel])

    def _straightened(self, cuts: Array, generators: Array) -> Array:
        """A cut that is nearly parallel to a given ray would make vertices very far away, so make it parallel."""
        for i in np.flatnonzero(self._nearly_along(cuts[:, 1:]).any(axis=1)):
            parallel = self._parallel_cut(cuts[i, 1:])
            if parallel is not None and parallel @ generators[i] < cuts[i] @ generators[i] / 2:
                cuts[i] = parallel
        return cuts

    def _parallel_cut(self, normal: Array) -> Array | None:
        """The cut that is exactly parallel to the given rays that an inner normal (in u) is nearly orthogonal to."""
        assert self.given is not None
        [nearly] = self._nearly_along(normal[None])
        along = span(self.given_rays[nearly])
        across = normal - along @ normal @ along
        return self.embedding.touching(
            unit(across / self.embedding.oracle.scales @ self.embedding.axes), self.given.rays[nearly]
        )

    def _nearly_along(self, normals: Array) -> Array:
        """For each inner normal and each given ray, whether the ray is nearly parallel to that cut."""
        return normals @ self.given_rays.T < _PARALLEL * norms(normals)[:, None]
