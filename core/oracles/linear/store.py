"""The audited points, directions and cuts of a linear set. Nothing enters that has not passed the audit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.linear import RoundedAudit
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import paired_dots
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.programs import Programs
from spectrapoly.core.oracles.linear.repair import Checked, Repair
from spectrapoly.core.sets.conic_form import ConicForm

NONE = -1
"""The index of an answer that is missing, or has failed the audit."""

_MOST_EVIDENT = 10  # directions for each coordinate; of more, most would be redundant


@dataclass(frozen=True, eq=False)
class _Entries:
    """A store's arrays, replaced in one step, so that Ctrl-C cannot leave half an answer in it."""

    lifts: tuple[Array, ...]
    generators: Array
    radii: Array
    duals: tuple[Array, ...]
    cuts: Functions
    touching: Array
    perturbation: float


class LinearStore:
    """Generators are (1, x) for a point and (0, d) for a direction. Cuts are rows (b, -a). Both keep their indices."""

    def __init__(self, form: ConicForm, programs: Programs) -> None:
        self.form, self.programs = form, programs
        self.mapping = form.mapping.floats(form.variables).toarray()
        self.audit = RoundedAudit(form)
        self.repair = Repair(programs, self.mapping, self.audit)
        none = np.zeros((0, len(self.mapping) + 1))
        no_cuts = Functions(none, none, np.zeros(len(self.mapping)))
        self._entries = _Entries((), none, none[:, 1:], (), no_cuts, np.zeros(0, dtype=int), 0.0)

    @property
    def generators(self) -> Array:
        return self._entries.generators

    @property
    def is_point(self) -> Array:
        return self.generators[:, 0] > 0

    @property
    def points(self) -> Array:
        return self.generators[self.is_point, 1:]

    @property
    def directions(self) -> Array:
        return self.generators[~self.is_point, 1:]

    @property
    def images(self) -> Enclosure:
        """The generators without their first entry, and how far each can be from the exact image of its lift."""
        return Enclosure(self.generators[:, 1:], self._entries.radii)

    @property
    def cuts(self) -> Functions:
        return self._entries.cuts

    def cuts_about_the_points(self) -> Functions:
        """With radii that also cover the points. Each is exact for its own nearby data, so they may cross a little."""
        cuts, points = self.cuts, self.generators[self.is_point]
        cut, point = pairs_below(cuts.rows, points, 0.0)
        radii = cuts.radii.copy()
        np.maximum.at(radii[:, 0], cut, -paired_dots(cuts.rows, cut, points, point))
        return replace(cuts, radii=radii)

    @property
    def touching(self) -> Array:
        """For each cut, the point that was found with it, or NONE."""
        return self._entries.touching

    @property
    def perturbation(self) -> float:
        """The largest change of the data that an entry needs to be exact."""
        return self._entries.perturbation

    def lifts(self, indices: Array) -> Array:
        """Rows (1, z) and (0, z)."""
        return np.array([self._entries.lifts[i] for i in indices.tolist()]).reshape(-1, self.form.variables + 1)

    def terms(self) -> Array:
        """For each coordinate, the largest size of the terms that add up to it at a point."""
        sizes = (abs(self.mapping) @ abs(lift) for lift in self._entries.lifts if lift[0])
        return np.max([np.zeros(len(self.mapping)), *sizes], axis=0)

    def generators_of(self, lifts: Array) -> Array:
        """For lifts that need not be in the store."""
        return np.c_[lifts[:, :1], lifts @ self.mapping.T]

    def evident_directions(self) -> Array:
        """Lifts (0, z) that move the image by one variable, which no row holds back, as a front's cone does."""
        programs, felt = self.programs, 1 + np.flatnonzero(self.mapping[:, 1:].any(axis=0))
        columns = programs.rows[:, felt]
        is_in_an_equation = abs(columns[: programs.equations]).sum(axis=0) > 0
        rising, falling = (felt[((sign * columns < 0).sum(axis=0) == 0) & ~is_in_an_equation] for sign in (1, -1))
        variables, signs = np.r_[rising, falling], np.repeat([1.0, -1.0], [len(rising), len(falling)])
        if len(variables) > _MOST_EVIDENT * len(self.mapping):
            variables, signs = variables[:0], signs[:0]
        return signs[:, None] * (variables[:, None] == np.arange(len(programs.units)))

    def add_lifts(self, lifts: Array) -> Array:
        """Repair and audit rows (1, z) and (0, z). Returns the index of each, or NONE."""
        if not len(lifts):
            return np.zeros(0, dtype=int)
        return self.add_checked(self.repair.lifts(lifts))

    def add_checked(self, checked: Checked) -> Array:
        """Keep those of the audited lifts that have passed. Returns the index of each, or NONE."""
        lifts, changes, old = checked.vectors[checked.passed], checked.changes[checked.passed], self._entries
        images = self.audit.images(lifts)
        is_round_off = (lifts[:, :1] == 0) & (
            abs(images.middle) <= tolerances.RESOLUTION * (abs(lifts) @ abs(self.mapping.T))
        )
        self._entries = replace(
            old,
            lifts=(*old.lifts, *lifts),
            generators=np.vstack([old.generators, np.c_[lifts[:, 0], np.where(is_round_off, 0.0, images.middle)]]),
            radii=np.vstack([old.radii, images.radius + is_round_off * abs(images.middle)]),
            perturbation=max(old.perturbation, float(changes.max(initial=0))),
        )
        return np.where(checked.passed, len(old.lifts) + np.cumsum(checked.passed) - 1, NONE)

    def add_duals(self, duals: Array, normals: Array, touching: Array, polishes: bool = True) -> Array:
        """Repair and audit duals for the functions normals · x. Returns the index of each one's cut, or NONE."""
        if not len(duals):
            return np.zeros(0, dtype=int)
        checked, first = self.repair.duals(duals, normals, polishes), len(self.touching)
        duals, normals = np.hsplit(checked.vectors[checked.passed], [duals.shape[1]])
        change = float(checked.changes[checked.passed].max(initial=0))
        self._add_cuts(self.audit.inequalities(duals, normals), touching[checked.passed], list(duals), change)
        return np.where(checked.passed, first + np.cumsum(checked.passed) - 1, NONE)

    def _add_cuts(self, cuts: Functions, touching: Array, duals: Sequence[Array] = (), change: float = 0.0) -> None:
        old = self._entries
        self._entries = replace(
            old,
            duals=(*old.duals, *duals),
            cuts=Functions.joined([old.cuts, cuts]),
            touching=np.r_[old.touching, touching],
            perturbation=max(old.perturbation, change),
        )

    def adopt(self, earlier: Answers) -> None:
        """Audit an earlier run's answers, and keep those that pass."""
        if (fitting := earlier.fitting("linear", self.form.rows.height)) is not None:
            indices = np.r_[self.add_lifts(np.c_[fitting.is_point, fitting.lifts]), NONE]
            self.add_duals(fitting.duals, fitting.rows[:, 1:], indices[fitting.touching])

    def answers(self) -> Answers:
        """For a later run."""
        lifts = self.lifts(np.arange(len(self.generators)))[:, 1:]
        duals = np.array(self._entries.duals).reshape(len(self.touching), self.form.rows.height)
        slater_points = np.zeros((0, duals.shape[1] + self.cuts.rows.shape[1]))
        return Answers(
            "linear", lifts, self.is_point, self.cuts.rows, duals, self.touching, slater_points, 0 * self.touching
        )
