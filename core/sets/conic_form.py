"""A set's constraints as one list of exact rows, with one family of cones for each kind and size."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from spectrapoly.core.cones.cone import Piece, WorkingCone
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.power import Power
from spectrapoly.core.cones.product import Rewrite, WorkingProduct
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.semidefinite import matrix_cone
from spectrapoly.core.cones.zero import vanishing
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of
from spectrapoly.core.sets.lift import Components, Lift, Membership
from spectrapoly.core.sets.limits import check_size, refuse_beyond
from spectrapoly.core.sets.rows import AffineRows

_NAMES_SHOWN = 3
_SMALLEST_HALVED = tolerances.TINY  # half of a smaller double may round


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
        for cone, rows in map(_in_working_form, lift.memberships):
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
        listed = ", ".join(names[:_NAMES_SHOWN] + ["…"] * (len(names) > _NAMES_SHOWN)) or "constants alone"
        kinds = {"zero": "equation", "nonnegative": "linear inequality", "semidefinite": "matrix inequality"}
        return f"the {kinds.get(cone.kind, cone.kind.removeprefix('rotated_').replace('_', '-') + ' cone')} on {listed}"

    def variable_name(self, index: int) -> str:
        """A lifted variable by its name in the model, or else as the coordinate that it is."""
        for variable in self.lift.named:
            if len(places := np.argwhere(variable.real == index)):
                return variable.name + (str(places[0].tolist()) if places.size else "")
        mapping = self.mapping
        alone = (mapping.column == index + 1) & (np.bincount(mapping.row, minlength=1)[mapping.row] == 1)
        return f"coordinate {mapping.row[alone][0]}" if alone.any() else f"lifted variable {index}"


def membership(kind: str, size: int, rows: AffineRows, exponents: Array | None) -> Membership:
    """Rows in a family of rotated, exponential or power cones, by the name of their kind."""
    count = rows.height // size
    if exponents is not None:
        return Membership(Power(count, exponents=exponents), rows)
    return Membership(Rotated(count, size) if kind == Rotated.kind else Exponential(count), rows)


def _in_working_form(stated: Membership) -> tuple[WorkingCone, AffineRows]:
    """The rows (t, x0, x1, …) of a second-order cone become (t + x0, (t - x0) / 2, x1, …)."""
    cone, rows = stated.cone, stated.rows
    if isinstance(cone, WorkingCone):
        return cone, rows
    place, width = rows.row % cone.size, int(rows.column.max(initial=0)) + 1
    head, tail = place < 2, place >= 2
    keys, slots = np.unique((rows.row - place)[head] * width + rows.column[head], return_inverse=True)
    pairs = np.zeros((2, len(keys)), dtype=rows.value.dtype)
    pairs[place[head], slots] = rows.value[head]
    t, x = pairs
    if pairs.dtype == object or not (_adds_exactly(t, x) and _adds_exactly(t, -x)):
        t, x = (np.array([Fraction(value) for value in part], dtype=object) for part in pairs.tolist())
    first, column = np.divmod(keys, width)
    value = np.concatenate([t + x, (t - x) / 2, rows.value[tail]])
    row, column, kept = np.r_[first, first + 1, rows.row[tail]], np.r_[column, column, rows.column[tail]], value != 0
    return Rotated(cone.count, cone.size), AffineRows(rows.height, row[kept], column[kept], value[kept])


def _adds_exactly(a: Array, b: Array) -> bool:
    """Whether the sums and their halves are doubles. Taking the larger term off a rounded sum never rounds."""
    total = a + b
    return bool(((total - a == b) & (total - b == a) & ((total == 0) | (abs(total) > _SMALLEST_HALVED))).all())
