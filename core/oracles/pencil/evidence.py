"""The audit's evidence for a set that went through the dense reduction."""

from __future__ import annotations

from dataclasses import dataclass

from spectrapoly.core.evidence.audit.existence import Guess
from spectrapoly.core.evidence.audit.lifted import Structure
from spectrapoly.core.evidence.audit.primal import Interior
from spectrapoly.core.oracles.duals import Evidence, Source
from spectrapoly.core.oracles.pencil.embedding import PencilEmbedding
from spectrapoly.core.oracles.pencil.oracle import MadeCuts


@dataclass(frozen=True, eq=False)
class PencilEvidence(Evidence):
    embedding: PencilEmbedding

    def structure(self) -> Structure:
        dense, trail = self.embedding.reduced.dense, self.embedding.reduced.trail
        assert trail is not None
        interior = Interior(trail.interior, trail.receding, dense.carried[0], dense.units)
        return Structure(self.embedding.form, interior, trail.line_lifts, dense.exposing)

    def sources(self) -> list[Source]:
        embedding = self.embedding
        sources = _own_sources(embedding)
        sources += [source.mapped(normals) for other, normals in embedding.relatives for source in _own_sources(other)]
        if embedding.cone is not None and (apex := embedding.oracle.apex()) is not None:
            sources += [
                source.mapped(embedding.axes).moved(embedding.points(apex)) for source in _own_sources(embedding.cone)
            ]
        return sources


def _own_sources(embedding: PencilEmbedding) -> list[Source]:
    """The evidence for the cuts that this embedding's own oracle has made."""
    reduced, central = embedding.reduced, embedding.reduced.pencil.central_dual[0][None]
    slater_row = embedding.rows(reduced.pencil.cuts_of(central))[0]
    back = reduced.way_back
    slater = Guess(back.duals(central)[0], reduced.dense.dual_units)

    def source(made: MadeCuts) -> Source:
        # With equations, a cut takes their multipliers too, which a root does not hold.
        roots = None if len(embedding.equations) else made.roots
        return Source(
            embedding.rows(made.cuts),
            lambda indices: back.duals(made.duals(indices)),
            slater_row,
            slater,
            lack_multipliers=True,
            cuts=made.cuts,
            roots=None if roots is None else lambda indices: back.roots(roots(indices)),
        )

    return [source(made) for made in embedding.oracle.made_cuts()]
