"""Facial reduction: the smallest face of the semidefinite cone that holds {z : Σ zi Ai ⪰ 0}.

This one routine finds interior points, hidden equations, emptiness, recession cones and the
closure of a shadow.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import dependencies, echelon, most_independent, norms, span
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.pencil.polish import Polisher
from spectrapoly.core.ports.problem import LinearPart, Problem
from spectrapoly.core.ports.solver import Solver

_MAGNIFICATION = 1e4  # how much one rescaling widens a thin cone; the noise grows with it
_RESCALINGS = 3
_SMALL_TABLE = 20_000
_DECISIVE = 0.1  # the least eigenvalue of a part of the identity that spares the solver


@dataclass(frozen=True, eq=False)
class PencilFace:
    """The cone {z : Σ zi Ai ⪰ 0}, seen from inside."""

    span: Array
    """A basis of the span of the cone, one vector a row. It is empty for the cone {0}."""
    point: Array
    """A point well inside the cone, relative to its span."""
    ranks: tuple[int, ...]
    """The rank of each block at that point."""
    noise: float
    """The relative uncertainty of the span."""
    exposing: Array
    """The duals that showed the face, one a row. Each is semidefinite on the face that the earlier ones leave."""

    def frames(self, layout: Layout, table: Array, kernel: bool = False) -> list[Array]:
        """For each block, columns that span the range of the face's matrices, or else their kernel."""
        bases = []
        for block, rank in zip(layout.split(self.point @ table), self.ranks, strict=True):
            null = len(block) - rank
            vectors = np.linalg.eigh(block)[1] if rank and null else np.eye(len(block))
            bases.append(echelon((vectors[:, :null] if kernel else vectors[:, null:]).T).T)
        return bases


def is_small(table: Array) -> bool:
    """Whether filling in the table's zeros costs a solver next to nothing."""
    return table.size <= max(_SMALL_TABLE, 4 * int(np.count_nonzero(table)))


def minimal_face(layout: Layout, table: Array, solver: Solver, noise: float, inner: bool = False) -> PencilFace:
    """Reduce the cone of a table of independent matrices of size about 1, step by step.

    With ``inner``, a thin cone may be taken for one of its faces. That is safe for recession
    directions, since only cuts, never these, are used to show containment.
    """
    basis, rescalings, span_noise = np.eye(len(table)), 0, noise
    steps, exposing = list[Callable[[Array], Array]](), np.zeros((0, table.shape[1]))

    def with_exposing(dual: Array) -> Array:
        """The exposing duals and one more, which is first taken back to the table that was given."""
        return np.vstack([exposing, reduce(lambda duals, step: step(duals), reversed(steps), dual[None])])

    while len(table):
        solver.check_time()
        if noise > tolerances.NOISIEST or len(table) > table.shape[1]:
            raise _undecided(noise)
        kernel = _zero_diagonals(layout, table, noise)
        dual = layout.identity
        if kernel is None:
            change, growth = _conditioner(table)
            table, basis, noise = change @ table, change @ basis, noise * growth
            if tolerances.ZERO * noise >= 1:  # the matrices are dependent after all
                raise _undecided(noise)
            point, dual = _most_definite(layout, table, solver)
            values = layout.eigenvalues(point @ table)
            margin = values.min() / max(values.max(), tolerances.ROUNDING)
            interior = margin > tolerances.ZERO * noise
            if interior and (margin > tolerances.CLEAR or rescalings == _RESCALINGS):
                return PencilFace(basis, point @ basis, layout.sizes, span_noise, exposing)
            if _separates(layout, table, dual, noise):
                exposing = with_exposing(_orthogonal(table, dual))
                break
            polished = None if interior else Polisher(layout, table, point, dual, noise).kernel(inner)
            if polished is None:
                rescalings += 1
                if rescalings > _RESCALINGS or values.max() <= 0:
                    raise _undecided(noise)
                magnifier = _magnifier(layout, point @ table / values.max())
                table = layout.whiten(table, magnifier) / _MAGNIFICATION
                steps.append(partial(layout.whiten, definite=magnifier))
                continue
            kernel, noise = polished[0], max(noise, polished[1])
        rank, null, pivot = dependencies(layout.times(table, kernel), noise, "the equations that hold on the set")
        exposing, bases = with_exposing(_on_kernel(layout, table, dual, kernel, noise)), [_beside(w) for w in kernel]
        steps.append(partial(layout.expand, bases=bases))
        layout, table = layout.compress(null @ table, bases)
        basis, noise = null @ basis, noise / pivot
        if len(rank):
            span_noise = noise
    return PencilFace(basis[:0], np.zeros(basis.shape[1]), (0,) * len(layout.sizes), span_noise, exposing)


def _undecided(noise: float) -> NumericalError:
    return NumericalError(
        "the data are too close to a change of rank to decide whether the set or its recession cone is "
        f"flat, thin or empty: the relative tolerance for zero is {tolerances.zero(noise):.1e}"
    )


def _magnifier(layout: Layout, matrix: Array) -> Array:
    """A definite matrix whose whitening widens the directions in which ``matrix`` is nearly singular."""
    return layout.apply(lambda values: np.maximum(values, 0) + 1 / _MAGNIFICATION, matrix)


def _beside(kernel: Array) -> Array:
    """Unit vectors that complete the kernel. A principal submatrix keeps zeros and fractions as they are."""
    pivots = most_independent(kernel, kernel.shape[1]) if kernel.size else np.zeros(0, dtype=int)
    return np.delete(np.eye(len(kernel)), pivots, axis=1)


def _zero_diagonals(layout: Layout, table: Array, noise: float) -> list[Array] | None:
    """For each block, the unit vectors of the diagonal entries that are always zero. None if there are none.

    Such an entry exposes a face exactly, with no solver.
    """
    zero = (abs(table).max(axis=0) <= tolerances.zero(noise)) & (layout.identity > 0)
    if not zero.any():
        return None
    return [np.eye(len(block))[:, np.diagonal(block)] for block in layout.split(zero)]


def _conditioner(table: Array) -> tuple[Array, float]:
    """A change of variables that makes the matrices orthonormal, and the growth of the noise.

    A large sparse table that is already well conditioned is left sparse.
    """
    if not is_small(table):
        values = np.linalg.eigvalsh(table @ table.T)
        if values[0] > tolerances.CLEAR * values[-1]:
            return np.diag(1 / norms(table)), float(max(1, values[0] ** -0.5))
    _, values, vectors = np.linalg.svd(np.linalg.qr(table.T, mode="r"))
    values = np.maximum(values, tolerances.ROUNDING)
    return vectors / values[:, None], float(max(1, 1 / values[-1]))


def _most_definite(layout: Layout, table: Array, solver: Solver) -> tuple[Array, Array]:
    """Maximise t subject to A(z) ⪰ tI and a fixed trace. Returns z, and a dual that is orthogonal to A.

    Both problems have interior points whatever the cone is. The dual is semidefinite when t ≤ 0.
    """
    identity = layout.identity
    order, traces = identity.sum(), table @ identity
    fit = np.linalg.solve(table @ table.T, traces)
    rest = identity - fit @ table
    if layout.lowest(fit @ table) > _DECISIVE or layout.lowest(rest) > _DECISIVE:
        return fit, rest  # the identity, split along the span, already tells
    pivot = int(np.argmax(abs(traces)))
    start = np.eye(len(table))[pivot] * order / traces[pivot]
    free = np.delete(np.eye(len(table)) - np.outer(traces, start) / order, pivot, axis=0)
    linear = LinearPart.of(layout, np.vstack([free @ table, -identity]))
    [answer] = solver.answers([Problem(linear, start @ table, np.eye(len(table))[-1])])
    if answer is None:
        raise NumericalError("neither an interior point nor a hidden equation is found")
    solution, dual = answer
    return start + solution[:-1] @ free, dual - min(solution[-1], 0) * identity / order


def _separates(layout: Layout, table: Array, dual: Array, noise: float) -> bool:
    """Whether the dual, made orthogonal to the table, is definite: then the cone is {0}."""
    return bool(layout.lowest(_orthogonal(table, dual)) > tolerances.ZERO * noise * norms(dual))


def _orthogonal(table: Array, dual: Array) -> Array:
    """The dual without its part in the span of the table."""
    return dual - np.linalg.solve(table @ table.T, table @ dual) @ table


def _on_kernel(layout: Layout, table: Array, dual: Array, kernel: list[Array], noise: float) -> Array:
    """The nearest dual to a rough one that has its range in the kernel, and is orthogonal to the table."""
    part = layout.compress(np.vstack([dual, table]), kernel)[1]
    felt = span(part[1:], tolerances.zero(noise))
    return layout.expand(part[:1] - part[:1] @ felt.T @ felt, kernel)[0]
