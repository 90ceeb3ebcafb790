"""A set's constraints as one list of exact rows, with one family of cones for each kind and size."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spectrapoly.core.cones.cone import Piece
from spectrapoly.core.cones.product import Rewrite, WorkingProduct
from spectrapoly.core.cones.semidefinite import matrix_cone
from spectrapoly.core.cones.zero import vanishing
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of
from spectrapoly.core.sets.lift import Components, Lift
from spectrapoly.core.sets.limits import check_size, refuse_beyond
from spectrapoly.core.sets.rows import AffineRows

_NAMES_SHOWN = 3


@dataclass(frozen=True, eq=False)
class ConicForm:
    """The set {mapping(z) : rows(z) ∈ cones}. Nothing is rounded. Second-order cones are in their rotated form."""

    cones: WorkingProduct
    rows: AffineRows
    mapping: AffineRows
    lift: Lift
    parts: Components
    places: Array
    """Each row's place among the entries of ``parts``, the equations and the other cones, in that order."""

    @staticmethod
    def of(convex: ConvexSet) -> ConicForm:
        lift = lift_of(convex)
        lift = replace(lift, equations=tuple(rows.compacted() for rows in lift.equations if len(rows.row)))
        check_size(lift.variables, lift.nonzeros)
        parts = Components.of(lift)
        others = [*lift.equations, *(stated.rows for stated in lift.memberships)]
        refuse_beyond(parts.entries.height + sum(rows.height for rows in others), tolerances.MOST_NONZEROS, "rows")
        pieces = [(0, Piece.of_rows(matrix_cone(group.shape[1], len(group)), group)) for group in parts.layout.groups]
        stated, start = [parts.entries, *lift.equations], parts.entries.height
        for rows in lift.equations:
            pieces.append((start, vanishing(np.arange(rows.height))))
            start += rows.height
        for cone, rows in (membership.working_form() for membership in lift.memberships):
            pieces.append((start, Piece.of_rows(cone, np.arange(cone.length))))
            stated.append(rows)
            start += cone.length
        order = Rewrite.of(pieces, start)
        places, entries = order.matrix.indices, AffineRows.stacked(stated)
        rows = AffineRows(start, np.argsort(places)[entries.row], entries.column, entries.value)
        return ConicForm(order.cones, rows, mapping_of(convex), lift, parts, places)

    @property
    def variables(self) -> int:
        return self.lift.variables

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
        return f"coordinate {mapping.row[alone][0]}" if alone.any() else f"lifted variable {index}"
