"""The audit's evidence for a set on the sparse path."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from spectrapoly.core.evidence.audit.lifted import Structure
from spectrapoly.core.evidence.audit.primal import Interior
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.embedding import ConicEmbedding
from spectrapoly.core.oracles.duals import Evidence, Source, sources_of


@dataclass(frozen=True, eq=False)
class ConicEvidence(Evidence):
    embedding: ConicEmbedding

    def structure(self) -> Structure:
        shape, whole = self.embedding.shape, self.embedding.completion
        units = abs(whole.linear.matrix) @ shape.interior.columns
        receding = [whole.linear.of(direction) for direction in shape.receding]
        interior = Interior(whole.of(shape.interior.point[1:]), receding, self.embedding.lifted_centre, units)
        return Structure(
            self.embedding.form, interior, whole.linear.of(shape.spaces.line_lifts), shape.interior.exposing
        )

    def sources(self) -> list[Source]:
        shape = self.embedding.shape
        sources = [shape.image.source(), *shape.sides.sources(), *self._earlier_sources]
        if shape.apex is not None and shape.cone is not None:
            sources.append(shape.cone.image.source().moved(shape.image.workspace.program.images(shape.apex)))
        return sources

    def direction_lifts(self, moves: Array) -> Array:
        """The lifted variables behind recession directions (u, w)."""
        return self.embedding.completion.linear.of(moves[:, self.embedding.oracle.dimension :])

    @cached_property
    def _earlier_sources(self) -> list[Source]:
        return [] if self.embedding.earlier is None else sources_of(self.embedding.earlier)
