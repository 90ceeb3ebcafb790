"""A set in doubles, in whatever variables the reduction has reached."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.audit.existence import Guess
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import decide_rank, dependencies, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import SeemsEmpty
from spectrapoly.core.oracles.pencil.scaling import balance, equalisers
from spectrapoly.core.oracles.pencil.way_back import WayBack
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.lift import Components, Lift


@dataclass(frozen=True, eq=False)
class DenseSet:
    """The set {(1, z) @ image : (1, z) @ table ⪰ 0}. Row 0 of each array is the constant."""

    layout: Layout
    table: Array
    image: Array
    carried: Array
    """Further affine functions of z that follow each change of variables: the lifted point first."""
    noise: float
    """The uncertainty of the table's entries, where rows have length about 1."""
    way_back: WayBack
    units: Array
    """The size of each lifted variable at which its matrix is balanced."""
    dual_units: Array
    """The same for the duals of the stated rows."""
    exposing: tuple[Guess, ...] = ()
    """The stated duals that have shown hidden equations so far."""

    def substitute(self, rows: Array) -> DenseSet:
        """The set in new variables, each a combination of the old rows."""
        change = sparse.csr_array(rows) if rows.size > 10_000 else rows
        return replace(self, table=change @ self.table, image=change @ self.image, carried=change @ self.carried)

    def affine(self, point: Array, directions: Array | None = None) -> DenseSet:
        """The set in the variables y of z = point + y @ directions."""
        directions = np.eye(len(point)) if directions is None else directions
        return self.substitute(np.block([[np.ones((1, 1)), point[None]], [np.zeros((len(directions), 1)), directions]]))

    def compress(self, bases: list[Array]) -> DenseSet:
        """The set with Vᵀ A V in place of each block A, for that block's basis V."""
        layout, table = self.layout.compress(self.table, bases)
        return replace(self, layout=layout, table=table, way_back=self.way_back.compressed(self.layout, bases))

    def stated_duals(self, duals: Array) -> tuple[Guess, ...]:
        """The duals of the stated rows that these duals of the table, one a row, stand for."""
        if not len(duals):
            return ()
        return tuple(Guess(dual, self.dual_units) for dual in self.way_back.duals(duals))

    def balanced(self) -> tuple[DenseSet, Array]:
        """The set after `balance`, and the factor of each old variable, the constant first."""
        table, sizes, weights = balance(self.layout, self.table)
        factors = sizes[0] / sizes[:, None]
        scaled = replace(self, table=table, image=factors * self.image, carried=factors * self.carried)
        return replace(scaled, way_back=self.way_back.scaled(self.layout, weights / sizes[0])), factors

    def recession(self) -> DenseSet:
        """The set without its constants."""
        return self.substitute(np.diag(np.arange(len(self.table)) > 0).astype(float))

    def with_inequality(self, row: Array) -> DenseSet:
        """The set with the further constraint (1, z) · row ≥ 0."""
        layout, table = Layout((*self.layout.sizes, 1)), np.c_[self.table, unit(row)]
        return replace(self, layout=layout, table=table, way_back=self.way_back.extended())

    def with_equations(self, columns: Array) -> DenseSet:
        """The set on the solutions of (1, z) @ columns = 0, in as many variables as remain free."""
        lengths = norms(columns[1:].T)
        columns = columns / np.where(lengths > 0, lengths, np.maximum(abs(columns[0]), tolerances.TINY))
        basic, null, pivot = dependencies(columns[1:], self.noise, "the rank of the equations")
        point = np.zeros(len(columns) - 1)
        point[basic] = np.linalg.lstsq(columns[1:][basic].T, -columns[0])[0]
        size = max(norms(columns[0]), norms(point), tolerances.TINY)
        miss = norms(columns[0] + point @ columns[1:]) / size
        if decide_rank(np.array([miss]), self.noise, "whether the equations have a solution"):
            raise SeemsEmpty(())
        dense = self.affine(point, null)
        terms = abs(self.table[0]) + abs(point) @ abs(self.table[1:])
        dense.table[0, abs(dense.table[0]) <= tolerances.zero(self.noise) * terms] = 0  # mere cancellation
        return replace(dense, noise=self.noise / pivot)


def dense_form(form: ConicForm) -> DenseSet:
    """A pencil's set in doubles: its blocks split as far as they go and balanced, its equations eliminated."""
    lift = form.lift
    layout, table = form.parts.layout, tabulate(lift, form.parts)
    equations = np.hstack([table[:, :0], *(rows.floats(lift.variables).toarray().T for rows in lift.equations)])
    image, carried = form.mapping.floats(lift.variables).toarray().T, np.eye(lift.variables + 1)[:, 1:]
    stated = DenseSet(layout, table, image, carried, tolerances.ROUNDING, WayBack.to(form), carried[0], carried[0])
    dense, factors = stated.balanced()
    dense = replace(dense, dual_units=dense.way_back.duals(np.ones((1, table.shape[1])))[0])
    if (magnifying := equalisers(dense.layout, dense.table)) is not None:
        dense, further = dense.compress(magnifying[0]).balanced()
        dense, factors = replace(dense, noise=magnifying[1] * tolerances.ROUNDING), factors * further
    dense = replace(dense, units=factors[1:, 0])
    return dense.with_equations(factors * equations) if equations.any() else dense


def tabulate(lift: Lift, parts: Components, dtype: type = float) -> Array:
    """The table of the pencil's connected components."""
    if table_size(lift, parts) > tolerances.MOST_COEFFICIENTS:
        raise InputError(
            f"the set is too large: its dense form in {lift.variables} variables has {table_size(lift, parts):,} "
            f"entries, beyond the limit of {tolerances.MOST_COEFFICIENTS:,}"
        )
    table: Array = np.zeros((lift.variables + 1, parts.entries.height), dtype=dtype)
    table[parts.entries.column, parts.entries.row] = parts.entries.value
    return table


def table_size(lift: Lift, parts: Components) -> int:
    """The doubles in a `DenseSet`: for each variable, the blocks' entries, the equations and the lifted point."""
    equations = sum(rows.height for rows in lift.equations)
    return (parts.entries.height + equations + lift.variables) * (lift.variables + 1)
