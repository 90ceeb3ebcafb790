"""The audit's evidence for a set that went through the dense reduction."""

from __future__ import annotations

from dataclasses import dataclass

from spectrapoly.core.bodies.ledger import Evidence, Source
from spectrapoly.core.bodies.pencil.body import MadeCuts
from spectrapoly.core.bodies.pencil.chart import PencilChart
from spectrapoly.core.evidence.audit.existence import Guess
from spectrapoly.core.evidence.audit.lifted import Structure
from spectrapoly.core.evidence.audit.primal import Interior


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
    back = reduced.way_back
    anchor = Guess(back.duals(central)[0], reduced.dense.dual_units)

    def source(made: MadeCuts) -> Source:
        roots = made.roots if not len(chart.equations) else None  # else a cut takes multipliers of the equations too
        return Source(
            chart.rows(made.cuts),
            lambda indices: back.duals(made.duals(indices)),
            anchor_row,
            anchor,
            lack_multipliers=True,
            cuts=made.cuts,
            roots=None if roots is None else lambda indices: back.roots(roots(indices)),
        )

    return [source(made) for made in chart.body.made_cuts()]
