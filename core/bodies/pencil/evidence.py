"""The audit's evidence for a set that went through the dense reduction."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from spectrapoly.core.bodies.ledger import Evidence, Source
from spectrapoly.core.bodies.pencil.chart import PencilChart
from spectrapoly.core.evidence.audit.existence import Guess
from spectrapoly.core.evidence.audit.lifted import Structure
from spectrapoly.core.evidence.audit.primal import Interior
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class PencilEvidence(Evidence):
    chart: PencilChart

    def structure(self) -> Structure:
        dense, trail = self.chart.reduced.dense, self.chart.reduced.trail
        assert trail is not None
        interior = Interior(trail.interior, trail.receding, dense.carried[0], dense.units)
        return Structure(self.chart.form, interior, trail.line_lifts, dense.exposing)

    def sources(self) -> list[Source]:
        chart = self.chart
        sources = _own_sources(chart)
        sources += [source.mapped(slopes) for other, slopes in chart.relatives for source in _own_sources(other)]
        if chart.cone is not None and (apex := chart.body.apex()) is not None:
            sources += [source.mapped(chart.axes).moved(chart.points(apex)) for source in _own_sources(chart.cone)]
        return sources


def _own_sources(chart: PencilChart) -> list[Source]:
    reduced, central = chart.reduced, chart.reduced.pencil.central_dual[0][None]
    anchor_row = chart.rows(reduced.pencil.cuts_of(central))[0]
    anchor = Guess(reduced.pull_back(central)[0], reduced.dense.dual_units)

    def stated(duals: Callable[[Array], Array], indices: Array) -> Array:
        return reduced.pull_back(duals(indices))

    return [
        Source(chart.rows(cuts), partial(stated, duals), anchor_row, anchor, True, cuts)
        for cuts, duals in chart.body.ledgers()
    ]
