"""The embedding of a set that went through the dense reduction."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Part, ReducedEmbedding
from spectrapoly.core.oracles.oracle import SetOracle
from spectrapoly.core.oracles.pencil.dense import DenseSet, dense_form
from spectrapoly.core.oracles.pencil.normal_form import NormalForm
from spectrapoly.core.oracles.pencil.oracle import PencilOracle
from spectrapoly.core.oracles.pencil.reduce import recentred, reduce
from spectrapoly.core.oracles.pencil.spectral import oracle_of
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.core.sets.pencil_form import pencil_form


class PencilEmbedding(ReducedEmbedding):
    oracle: PencilOracle

    def __init__(self, form: NormalForm, solver: Solver, exact: ConicForm, stated: DenseSet | None = None) -> None:
        """``exact`` is the whole set as it was given, and ``stated`` this one before its reduction."""
        self.reduced, self._solver, self.form = form, solver, exact
        self._stated = form.dense if stated is None else stated
        self.oracle = oracle_of(form.pencil, solver)
        self.origin, self.axes, self.lines = form.dense.image[0], form.axes, form.lines
        self.is_closure = form.trail is not None and bool(form.trail.receding)
        self.doubt = form.doubt
        self.place_noise, self.shape_noise = form.dense.noise, form.noise
        self.relatives: list[tuple[PencilEmbedding, Array]] = []
        """Embeddings whose cuts hold on this set too, each with the map to its coordinates."""

    @staticmethod
    def of(convex: ConvexSet, solver: Solver) -> PencilEmbedding:
        """The embedding of the set's semidefinite form, whose lifted variables begin with the set's own."""
        exact = ConicForm.of(pencil_form(convex))
        dense = dense_form(exact)
        return PencilEmbedding(reduce(dense, solver), solver, exact, dense)

    def _reduced(self, dense: DenseSet) -> PencilEmbedding:
        return PencilEmbedding(reduce(dense, self._solver), self._solver, self.form, dense)

    @cached_property
    def cone(self) -> PencilEmbedding | None:
        return None if self.reduced.cone is None else PencilEmbedding(self.reduced.cone, self._solver, self.form)

    def oracle_with(self, solver: Solver) -> SetOracle:
        return oracle_of(self.reduced.pencil, solver)

    def lifts(self, points: Array) -> Array:
        carried = self.reduced.dense.carried[:, : self.form.variables]
        return carried[0] + points @ carried[1:]

    def margin(self, point: Array) -> float:
        return self.oracle.margin(point)

    def touching(self, normal: Array, along: Array) -> Array | None:
        """The cut with exactly this normal, found on the set's projection onto the normal's line."""
        direction = unit(normal)
        direction = np.where(abs(direction) < tolerances.RESOLUTION, 0, direction)  # leave an objective out exactly
        heights = self._stated.image @ direction
        line = self._reduced(replace(self._stated, image=heights[:, None], carried=self._stated.carried[:, :0]))
        if not line.oracle.dimension:
            return None
        cuts = line.oracle.rays(-line.axes).cuts
        if not cuts[0, 1] * line.axes[0, 0] > 0:
            return None
        self.relatives.append((line, direction[None]))
        [[constant, slope]] = line.rows(cuts)
        [cut] = self.cuts(np.r_[constant, slope * direction][None])
        return cut / cut[0]

    def recentred(self, point: Array) -> Part:
        form = recentred(replace(self.reduced, dense=self._carrying_points()), point)
        embedding = PencilEmbedding(form, self._solver, self.form)
        self.relatives.append((embedding, np.eye(len(self.origin))))
        return _part(embedding)

    def part(self, normal: Array, level: float) -> Part:
        return _part(self._reduced(self._carrying_points().with_inequality(self._height(normal, level))))

    def section(self, normal: Array, level: float) -> ReducedEmbedding:
        return self._reduced(self.reduced.dense.with_equations(self._height(normal, level)[:, None]))

    def _carrying_points(self) -> DenseSet:
        """The set, carrying this embedding's (u, w) in place of the lifted variables."""
        return replace(self.reduced.dense, carried=np.eye(len(self.reduced.dense.table))[:, 1:])

    def _height(self, normal: Array, level: float) -> Array:
        """normal · x - level as an affine function of (u, w)."""
        height = self.reduced.dense.image @ normal
        height[0] -= level
        return height


def _part(embedding: PencilEmbedding) -> Part:
    carried = embedding.reduced.dense.carried
    return Part(embedding, lambda points: carried[0] + points @ carried[1:])
