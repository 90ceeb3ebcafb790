"""A set in doubles, in whatever variables the reduction has reached."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spectrapoly.core.bodies.pencil.scaling import balance, equalise
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.errors import EmptySetError, InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import decide_rank, dependencies, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Lift, lift_of, mapping_of


@dataclass(frozen=True, eq=False)
class Model:
    """The set {(1, z) @ image : (1, z) @ table ⪰ 0}. Row 0 of each array is the constant."""

    layout: Layout
    table: Array
    image: Array
    carried: Array
    """Further affine functions of z that follow each change of variables: the lifted point first."""
    noise: float
    """The uncertainty of the table's entries, where rows have length about 1."""

    def substitute(self, rows: Array) -> Model:
        """The model in new variables, each a combination of the old rows."""
        change = sparse.csr_array(rows) if rows.size > 10_000 else rows
        return replace(self, table=change @ self.table, image=change @ self.image, carried=change @ self.carried)

    def affine(self, point: Array, directions: Array | None = None) -> Model:
        """The model in the variables y of z = point + y @ directions."""
        directions = np.eye(len(point)) if directions is None else directions
        return self.substitute(np.block([[np.ones((1, 1)), point[None]], [np.zeros((len(directions), 1)), directions]]))

    def compress(self, frames: list[Array]) -> Model:
        layout, table = self.layout.compress(self.table, frames)
        return replace(self, layout=layout, table=table)

    def recession(self) -> Model:
        """The model without its constants."""
        return self.substitute(np.diag(np.arange(len(self.table)) > 0).astype(float))

    def with_inequality(self, row: Array) -> Model:
        """The model with the further constraint (1, z) · row ≥ 0."""
        return replace(self, layout=Layout((*self.layout.sizes, 1)), table=np.c_[self.table, unit(row)])

    def with_equations(self, columns: Array) -> Model:
        """The model on the solutions of (1, z) @ columns = 0, in as many variables as remain free."""
        lengths = norms(columns[1:].T)
        columns = columns / np.where(lengths > 0, lengths, np.maximum(abs(columns[0]), 1e-300))
        basic, null, pivot = dependencies(columns[1:], self.noise, "the rank of the equations")
        point = np.zeros(len(columns) - 1)
        point[basic] = np.linalg.lstsq(columns[1:][basic].T, -columns[0])[0]
        size = max(norms(columns[0]), norms(point), 1e-300)
        miss = norms(columns[0] + point @ columns[1:]) / size
        if decide_rank(np.array([miss]), self.noise, "whether the equations have a solution"):
            raise EmptySetError("the set is empty: its linear equations contradict each other")
        model = self.affine(point, null)
        terms = abs(self.table[0]) + abs(point) @ abs(self.table[1:])
        model.table[0, abs(model.table[0]) <= tolerances.zero(self.noise) * terms] = 0  # mere cancellation
        return replace(model, noise=self.noise / pivot)


def model_of(convex: ConvexSet) -> Model:
    """A set in doubles: its blocks split as far as they go and balanced, its equations eliminated."""
    lift = lift_of(convex)
    layout, table, _ = tabulate(lift)
    equations = np.hstack([table[:, :0], *(diagonal_columns(block, lift.variables) for block in lift.equations)])
    table, sizes = balance(layout, table)
    layout, table, sizes, loss = equalise(layout, table, sizes)
    scale = sizes[0] / sizes[:, None]
    image, carried = mapping_of(convex).astype(float).T, np.eye(lift.variables + 1)[:, 1:]
    model = Model(layout, table, scale * image, scale * carried, loss * tolerances.ROUNDING)
    return model.with_equations(scale * equations) if equations.any() else model


def diagonal_columns(block: Block, variables: int) -> Array:
    """The entries of a diagonal block as affine functions, one a column."""
    columns = np.zeros((variables + 1, block.size))
    columns[block.matrix, block.row] = block.value.astype(float)
    return columns


def tabulate(lift: Lift, dtype: type = float) -> tuple[Layout, Array, Array]:
    """The layout and table of the pencil's connected components, and their indices in `Lift.stacked`."""
    whole = lift.stacked()
    used, ends = np.unique(np.r_[whole.row, whole.column], return_inverse=True)
    i, j = np.split(ends, 2)
    graph = sparse.csr_array((np.ones(len(i)), (i, j)), shape=(len(used), len(used)))
    labels = connected_components(graph, directed=False)[1]
    sizes, order = np.bincount(labels), np.argsort(labels, kind="stable")
    layout = Layout(tuple(sizes.tolist()))
    equations = sum(block.size for block in lift.equations)
    if (int(layout.starts[-1]) + equations + lift.variables) * (lift.variables + 1) > tolerances.MOST_COEFFICIENTS:
        raise InputError(
            f"the set is too large: {layout.starts[-1] + equations} block entries and equations times "
            f"{lift.variables} variables is beyond the limit of {tolerances.MOST_COEFFICIENTS:,}"
        )
    place = np.empty(len(used), dtype=int)
    place[order] = np.arange(len(used)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    table = np.zeros((lift.variables + 1, layout.starts[-1]), dtype=dtype)
    start, size = layout.starts[labels[i]], sizes[labels[i]]
    table[whole.matrix, start + place[i] * size + place[j]] = whole.value
    table[whole.matrix, start + place[j] * size + place[i]] = whole.value
    return layout, table, used[order]
