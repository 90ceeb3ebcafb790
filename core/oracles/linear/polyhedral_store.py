"""What the presolve, the sandwich and the queries need of the store of a set whose recession cone is polyhedral."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import paired_dots
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.store import Store
from spectrapoly.core.ports.solver import Solver


class PolyhedralStore(Store, ABC):
    """A store that audits each answer as it comes."""

    def __init__(self, solver: Solver, dimension: int, variables: int, dual_length: int) -> None:
        super().__init__(np.zeros(dimension), variables, dual_length)
        self.solver, self.dimension = solver, dimension

    @abstractmethod
    def terms(self) -> Array:
        """For each coordinate, the largest size of the terms that add up to it at a point."""

    @abstractmethod
    def evident_directions(self) -> Array:
        """Lifts (0, z) of recession directions that need no solve, such as the rays of a front's cone."""

    @abstractmethod
    def add_lifts(self, lifts: Array) -> Array:
        """Audit rows (1, z) and (0, z), and keep those that pass. Returns the id of each, or NONE."""

    @abstractmethod
    def adopt(self, earlier: Answers) -> None:
        """Audit an earlier run's answers, and keep those that pass."""

    def cuts_about_the_points(self) -> Functions:
        """The cuts, with radii so wide that every stored point meets them.

        Each point and each cut is exact for its own nearby data, so a point may lie slightly beyond a cut.
        """
        cuts, points = self.cuts, self.generators[self.is_point]
        cut, point = pairs_below(cuts.rows, points, 0.0)
        radii = cuts.radii.copy()
        np.maximum.at(radii[:, 0], cut, -paired_dots(cuts.rows, cut, points, point))
        return replace(cuts, radii=radii)
