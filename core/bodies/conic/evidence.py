"""The audit's evidence for a set on the sparse path."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.bodies.conic.chart import ConicChart
from spectrapoly.core.bodies.ledger import Evidence, Source
from spectrapoly.core.evidence.audit.existence import Guess
from spectrapoly.core.evidence.audit.lifted import Structure
from spectrapoly.core.evidence.audit.primal import Interior
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class ConicEvidence(Evidence):
    chart: ConicChart

    def structure(self) -> Structure:
        shape, whole = self.chart.shape, self.chart.completion
        units = abs(whole.linear.matrix) @ shape.interior.columns
        receding = [whole.linear.of(direction) for direction in shape.receding]
        interior = Interior(whole.of(shape.interior.point[1:]), receding, self.chart.lifted_centre, units)
        return Structure(self.chart.form, interior, whole.linear.of(shape.spaces.line_lifts), shape.interior.exposing)

    def sources(self) -> list[Source]:
        shape = self.chart.shape
        sources = [shape.image.source(), *shape.sides.sources(), *self._earlier_sources]
        if shape.apex is not None and shape.cone is not None:
            sources.append(shape.cone.image.source().moved(shape.image.workspace.program.images(shape.apex)))
        return sources

    def direction_lifts(self, moves: Array) -> Array:
        """The lifted variables behind recession directions (u, w)."""
        return self.chart.completion.linear.of(moves[:, self.chart.body.dimension :])

    @cached_property
    def _earlier_sources(self) -> list[Source]:
        """One for each anchor of an earlier run."""
        if (earlier := self.chart.earlier) is None or not len(earlier.anchors):
            return []
        sources, height = [], earlier.duals.shape[1]
        for number, anchor in enumerate(earlier.anchors):
            own = np.flatnonzero(earlier.anchor_of == number)
            duals = earlier.duals[own].__getitem__
            sources.append(
                Source(earlier.rows[own], duals, anchor[height:], Guess(anchor[:height]), False, key=object())
            )
        return sources
