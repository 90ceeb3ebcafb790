"""The door of a linear set's store. Nothing enters that has not passed the audit."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from spectrapoly.core.evidence.answers import Answers, Form
from spectrapoly.core.evidence.audit.linear import RoundedAudit
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.polyhedral_store import PolyhedralStore
from spectrapoly.core.oracles.linear.programs import Programs
from spectrapoly.core.oracles.linear.repair import Checked, Repair
from spectrapoly.core.oracles.store import NONE, spread_ids
from spectrapoly.core.sets.conic_form import ConicForm

_MOST_EVIDENT = 10  # directions for each coordinate; of more, most would be redundant


class LinearStore(PolyhedralStore):
    """Repairs and audits each answer as it comes, and keeps it if it passes."""

    kind: ClassVar[Form] = "linear"

    def __init__(self, form: ConicForm, programs: Programs) -> None:
        self.form, self.programs = form, programs
        self.mapping = form.mapping.floats(form.variables).toarray()
        self.audit = RoundedAudit(form)
        self.repair = Repair(programs, self.mapping, self.audit)
        dual_length = form.rows.height if self.kind == "linear" else 0
        super().__init__(programs.solver, len(self.mapping), form.variables, dual_length)

    def terms(self) -> Array:
        felt = np.flatnonzero(self.mapping[:, 1:].any(axis=0))
        sizes = abs(self.decision_variables[:, felt][self.is_point]) @ abs(self.mapping[:, 1 + felt]).T
        return (sizes + abs(self.mapping[:, 0])).max(axis=0, initial=0)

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
        """Each is repaired before its audit."""
        if not len(lifts):
            return np.zeros(0, dtype=int)
        return self.add_checked(self.repair.lifts(lifts))

    def add_checked(self, checked: Checked) -> Array:
        """Keep those of the audited lifts that have passed. Returns the id of each, or NONE."""
        lifts, changes = checked.vectors[checked.passed], checked.changes[checked.passed]
        images = self.audit.images(lifts)
        terms = abs(lifts) @ abs(self.mapping.T)
        is_round_off = (lifts[:, :1] == 0) & (abs(images.middle) <= tolerances.RESOLUTION * terms)
        images = Enclosure(
            np.where(is_round_off, 0.0, images.middle), images.radius + is_round_off * abs(images.middle)
        )
        ids = self._keep_generators(lifts[:, 0], images, lifts[:, 1:], float(changes.max(initial=0)))
        return spread_ids(ids, checked.passed)

    def add_duals(self, duals: Array, normals: Array, touching: Array, polishes: bool = True) -> Array:
        """Repair and audit duals for the functions normals · x. Returns the id of each one's cut, or NONE."""
        if not len(duals):
            return np.zeros(0, dtype=int)
        checked = self.repair.duals(duals, normals, polishes)
        duals, normals = np.hsplit(checked.vectors[checked.passed], [duals.shape[1]])
        change = float(checked.changes[checked.passed].max(initial=0))
        ids = self._keep_cuts(self.audit.inequalities(duals, normals), duals, touching[checked.passed], change)
        return spread_ids(ids, checked.passed)

    def adopt(self, earlier: Answers) -> None:
        if (fitting := earlier.fitting("linear", self.form.rows.height)) is not None:
            ids = np.r_[self.add_lifts(np.c_[fitting.is_point, fitting.lifts]), NONE]
            self.add_duals(fitting.duals, fitting.rows[:, 1:], ids[fitting.touching])
