"""The answers for a set whose cuts are taken on trust. Its points are audited as far as there is a model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.programs import Programs, balancings
from spectrapoly.core.oracles.linear.repair import Checked
from spectrapoly.core.oracles.linear.store import LinearStore
from spectrapoly.core.oracles.store import NONE
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.added_rays import weights_of_rays
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet, lift_of

_EXACT_UP_TO = 2.0**53


class TrustedStore(LinearStore):
    """The rows are those of the relaxation. A support function's variables have none."""

    kind = "trusted"

    def __init__(self, convex: ConvexSet, solver: Solver) -> None:
        form = ConicForm.of_linear(convex)
        super().__init__(form, Programs(convex, solver, is_balanced=balancings(form)[0]))
        self.lift = lift_of(convex)
        self.ray_weights = weights_of_rays(convex)

    def evident_directions(self) -> Array:
        if self.lift.function is None:
            return super().evident_directions()
        return 1.0 * (1 + np.arange(self.lift.function.dimension, self.lift.variables)[:, None] == self._columns)

    @property
    def _columns(self) -> Array:
        return np.arange(1 + self.lift.variables)

    def add_lifts(self, lifts: Array) -> Array:
        """For the points that the search forms itself, and for directions. A function's have no rows to meet."""
        if self.lift.function is None or not len(lifts):
            return super().add_lifts(lifts)
        return self.add_checked(Checked(lifts, np.zeros(len(lifts))))

    def add_checked(self, checked: Checked) -> Array:
        """Whole numbers that meet whole rows do so exactly, which the audit's bound of its rounding does not show."""
        rows, vectors = self.programs.rows, checked.vectors
        if self.form.rows.value.dtype != object and not (rows.data % 1).any():
            values, equations = vectors @ rows.T, self.form.equations
            is_exact = ~(vectors % 1).any(axis=1) & (abs(vectors) @ abs(rows.T) < _EXACT_UP_TO).all(axis=1)
            is_met = ~values[:, :equations].any(axis=1) & (values >= 0).all(axis=1)
            checked = Checked(
                vectors, np.where(is_exact, np.where(is_met & checked.passed, 0, np.inf), checked.changes)
            )
        return super().add_checked(checked)

    def add_cut(self, normals: Array, level: float, radius: float, touching: int) -> int:
        """For normals · x ≥ level, up to the radius. Returns its id."""
        cut = Functions(np.r_[-level, normals][None], np.r_[radius, 0 * normals][None], self.cuts.origin)
        return int(self._keep_cuts(cut, np.zeros((1, 0)), np.array([touching]))[0])

    def adopt(self, earlier: Answers) -> None:
        """The points are checked again as they are. The cuts are believed, as they were when they came."""
        if earlier.form != "trusted" or not len(earlier.lifts):
            return
        lifts = np.c_[earlier.is_point, np.nan_to_num(earlier.lifts)]
        is_sound = np.isfinite(earlier.lifts).all(axis=1) & (self.lift.are_decisions(earlier.lifts) | ~earlier.is_point)
        indices = np.r_[self.add_checked(Checked(lifts, np.where(is_sound, self._changes(lifts), np.inf))), NONE]
        found = zip(indices.tolist(), earlier.decisions, strict=False)
        self.decisions |= {index: decision for index, decision in found if index != NONE and decision is not None}
        cuts = Functions(earlier.rows, 0 * earlier.rows, self.cuts.origin)
        self._keep_cuts(cuts, np.zeros((len(earlier.rows), 0)), indices[earlier.touching])

    def _changes(self, lifts: Array) -> Array:
        return self.audit.primal_changes(lifts) if self.lift.function is None else np.zeros(len(lifts))

    def answers(self) -> Answers:
        """Each cut is moved out by its radius, since a file keeps none."""
        rows = np.c_[self.cuts.rows[:, 0] + self.cuts.radii[:, 0], self.cuts.normals]
        return replace(super().answers(), rows=rows)
