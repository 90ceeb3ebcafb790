"""The answers of a conic model's set-up, for a checkpoint or a stop that comes before the set-up has ended.

The audit needs all that the set-up finds, so these answers cannot enter the store yet. They are handed out unaudited.
A later run uses them as `Hints`, and audits them with its own.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.oracles.conic.program import Completion
from spectrapoly.core.oracles.conic.query_solver import QuerySolver
from spectrapoly.core.oracles.conic.sides import Sides
from spectrapoly.core.oracles.duals import sources_of


class SetUpLog:
    """The set-up fills the fields in as it finds them."""

    def __init__(self) -> None:
        self.earlier: Answers | None = None
        """Those that the set-up began with."""
        self.completion: Completion | None = None
        self.solvers: tuple[QuerySolver, Sides] | None = None
        """What makes the set-up's support solves, once there is an interior point and an interior dual."""

    def answers(self) -> Answers | None:
        """The interior point, the points and cuts since, and the earlier answers. None before the first of those."""
        if self.solvers is None or self.completion is None:
            return None
        image, sides = self.solvers
        lifts = self.completion.of(np.vstack([image.workspace.centre, *image.set_up_points]))
        sources = [image.source(), *sides.sources()]
        if self.earlier is not None:
            lifts = np.vstack([self.earlier.lifts[self.earlier.is_point], lifts])
            sources += sources_of(self.earlier)

        slater_points = np.array([source.whole_slater.vector for source in sources])
        rows = np.vstack([source.rows for source in sources])
        no_duals = np.zeros((0, slater_points.shape[1] - rows.shape[1]))
        duals = [source.duals(np.arange(len(source.rows))) for source in sources if len(source.rows)]
        return Answers(
            form="conic",
            lifts=lifts,
            is_point=np.ones(len(lifts), dtype=bool),
            rows=rows,
            duals=np.vstack([no_duals, *duals]),
            touching=np.full(len(rows), -1),
            slater_points=slater_points,
            slater_of=np.repeat(np.arange(len(sources)), [len(source.rows) for source in sources]),
            is_audited=False,
        )
