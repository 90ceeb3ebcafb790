"""A set's constraints as one list of exact rows, with one family of cones for each kind and size."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spectrapoly.core.cones.cone import Piece
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.product import Rewrite, WorkingProduct
from spectrapoly.core.cones.semidefinite import matrix_cone
from spectrapoly.core.cones.zero import Zero, vanishing
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, is_rounded
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of
from spectrapoly.core.sets.lift import Components, Lift
from spectrapoly.core.sets.limits import check_size, refuse_beyond
from spectrapoly.core.sets.rows import AffineRows

_NAMES_SHOWN = 3


def is_linear(convex: ConvexSet) -> bool:
    """Whether the set is stated by linear inequalities and equations alone."""
    lift = lift_of(convex)
    return lift.is_linear and not lift.trusted_party


@dataclass(frozen=True, eq=False)
class ConicForm:
    """The set {mapping(z) : rows(z) ∈ cones}. Nothing is rounded. Second-order cones are in their rotated form."""

    cones: WorkingProduct
    rows: AffineRows
    mapping: AffineRows
    lift: Lift
    parts: Components
    places: Array
    """Each row's place before the cones were gathered. In a form from `of`, the entries of ``parts`` came first."""

    @staticmethod
    def of(convex: ConvexSet) -> ConicForm:
        """The form of any set: its blocks come first, then its equations, and then its other cones."""
        lift = lift_of(convex)
        check_size(lift.variables, lift.nonzeros)
        return ConicForm.of_lift(lift, mapping_of(convex), equations_first=False)

    @staticmethod
    def of_linear(convex: ConvexSet) -> ConicForm:
        """The form of a set with linear constraints alone: its equations come first, and then its inequalities."""
        return ConicForm.of_lift(lift_of(convex), mapping_of(convex), equations_first=True)

    @staticmethod
    def of_lift(lift: Lift, mapping: AffineRows, equations_first: bool) -> ConicForm:
        """The form of the lift's image under ``mapping``. Linear rows with no entry are left out.

        There are two orders of the rows because saved results hold their duals in either, as `Answers.form` says.
        """
        lift = replace(lift, equations=tuple(rows.compacted() for rows in lift.equations if len(rows.row)))
        parts = Components.of(lift)
        others = [*lift.equations, *(stated.rows for stated in lift.memberships)]
        refuse_beyond(parts.entries.height + sum(rows.height for rows in others), tolerances.MOST_NONZEROS, "rows")
        groups = [Piece.of_rows(matrix_cone(group.shape[1], len(group)), group) for group in parts.layout.groups]
        blocks = [(parts.entries, groups)]
        equations = [(rows, [vanishing(np.arange(rows.height))]) for rows in lift.equations]
        constraints = equations + blocks if equations_first else blocks + equations
        for cone, rows in (membership.working_form() for membership in lift.memberships):
            constraints.append((rows, [Piece.of_rows(cone, np.arange(cone.length))]))
        pieces, start = list[tuple[int, Piece]](), 0
        for rows, own in constraints:
            pieces += [(start, piece) for piece in own]
            start += rows.height
        order = Rewrite.of(pieces, start)
        places, entries = order.matrix.indices, AffineRows.stacked([rows for rows, _ in constraints])
        rows = AffineRows(start, np.argsort(places)[entries.row], entries.column, entries.value)
        return ConicForm(order.cones, rows, mapping, lift, parts, places)

    @property
    def variables(self) -> int:
        return self.lift.variables

    @cached_property
    def equations(self) -> int:
        """The number of first rows that must vanish, in a form whose other rows must merely not be negative.

        Any other form raises ValueError, so that the linear audit can never misread a cone as inequalities.
        """
        kinds = [cone.kind for cone in self.cones.families]
        if kinds not in ([], [Zero.kind], [Nonnegative.kind], [Zero.kind, Nonnegative.kind]):
            raise ValueError("only a form from `of_linear` has its equations first, and then inequalities alone")
        return int(self.cones.is_equation.sum())

    @cached_property
    def is_rounded(self) -> bool:
        """Whether some coefficient of the rows may stand for a number next to it."""
        return bool(is_rounded(self.rows.value).any())

    @cached_property
    def first_rows(self) -> Array:
        """For each row, the first one of the same cone."""
        widths = np.array([cone.width for cone in self.cones.families], dtype=int)
        widths = np.repeat(widths, [cone.count for cone in self.cones.families])
        return np.repeat(np.cumsum(widths) - widths, widths)

    def constraint_name(self, row: int) -> str:
        """The constraint that a row belongs to, for a message."""
        family = int(np.searchsorted(self.cones.starts, row, side="right")) - 1
        cone = self.cones.families[family]
        columns = np.unique(self.rows.column[self.first_rows[self.rows.row] == self.first_rows[row]])
        names = [self.variable_name(column - 1) for column in columns[columns > 0][: _NAMES_SHOWN + 1].tolist()]
        if len(names) > _NAMES_SHOWN:
            names[_NAMES_SHOWN:] = ["…"]
        return f"the {cone.title} on {', '.join(names) if names else 'constants alone'}"

    def variable_name(self, index: int) -> str:
        """A lifted variable by its name in the model, or else as the coordinate that it is."""
        for variable in self.lift.named:
            if len(places := np.argwhere(variable.real == index)):
                return variable.name + (str(places[0].tolist()) if places.size else "")
        mapping = self.mapping
        alone = (mapping.column == index + 1) & (np.bincount(mapping.row, minlength=1)[mapping.row] == 1)
        return f"coordinate {mapping.row[alone][0]}" if alone.any() else f"auxiliary variable {index}"
