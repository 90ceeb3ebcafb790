"""How far an approximate solution of homogeneous linear equations can be from an exact one.

Doubles rarely solve an equation, so the audit shows that an exact solution exists nearby. A row with a
variable of its own is *peeled*: that variable takes up its residual. The other rows are the *core*,
whose residuals a checked right inverse takes up. A row that neither serves must follow exactly from
the others. If it does not, it is *loose*: it holds for nearby data at best.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from spectrapoly.core.evidence.audit.rows import ERROR, Enclosure, Rows, Terms, subtract
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array

_PEELINGS = ((1e-3, 4, 0), (1e-6, 8, 200), (1e-9, 60, 2500))
"""The weakest pivot, relative to the best of its row, and the most levels, while the core has more rows than the last
figure. Bounds grow from level to level, so a small core is better than a long chain."""
_LARGEST_CORE = 30_000_000  # dense entries
_DEPENDENT = 1e-10  # a row this near the span of the others, at length 1, is not solved for
_EXACT_WORK = 300_000  # operations on short fractions that may be spent on dependent rows
_MOST_PASSES, _MOST_REFINEMENTS = 50, 8
_UPWARD = 1 + 1e-6  # outweighs the rounding of the bounds themselves


@dataclass(frozen=True, eq=False)
class Level:
    """Rows of which each has a variable that is in no other row of this level, of a later one, or of the core."""

    rows: Rows
    columns: Array
    pivots: Array
    least_pivots: Array
    """Lower bounds of the exact pivots' sizes."""

    def steps(self, residuals: Array) -> Array:
        return residuals / self.pivots[:, None]

    def radii(self, residuals: Array) -> Array:
        return residuals / self.least_pivots[:, None]


@dataclass(frozen=True, eq=False)
class Core:
    """Rows G with a matrix R such that D G R = I - F, for row scales D and a small F."""

    rows: Rows
    columns: Array
    inverse: Array
    scales: Array
    defects: Array
    """Bounds of the row sums of |F|, below 1/2."""

    def steps(self, residuals: Array) -> Array:
        return self.inverse @ (self.scales * residuals)

    def radii(self, residuals: Array) -> Array:
        """The exact step is R x, where x = D r + F x. So no entry of x exceeds twice the largest of D r."""
        scaled = self.scales * residuals
        return abs(self.inverse) @ (scaled + 2 * self.defects * scaled.max(axis=0))


class Equations:
    def __init__(self, rows: Rows, zero: Array, fixed: Array, room: Array) -> None:
        """The variables ``zero`` are 0, the ``fixed`` ones stay, and the others may move in proportion to ``room``."""
        self._rows, self.zero = rows, _forced_zeros(rows, zero, fixed)
        self._movable, self._room = ~(self.zero | fixed)[rows.column], room
        pending = np.bincount(rows.row[~self.zero[rows.column]], minlength=rows.shape[0]) > 0
        levels = self._peeled(pending)
        core, self.loose = self._core(np.flatnonzero(pending))
        self._stages: list[Level | Core] = [*core, *reversed(levels)]

    def refined(self, vectors: Array) -> Array:
        """Vectors that solve the equations to rounding."""
        vectors = np.where(self.zero[:, None], 0.0, vectors)
        for stage in self._stages:
            for done in range(_MOST_REFINEMENTS if isinstance(stage, Core) else 1):
                residuals = stage.rows.values @ vectors
                if done > 1 and (abs(residuals) <= stage.rows.error_shares * (stage.rows.sizes @ abs(vectors))).all():
                    break
                vectors[stage.columns] -= stage.steps(residuals)
        return vectors

    def radii(self, vectors: Array) -> Array | None:
        """How far from each vector an exact solution of all but the loose rows lies; None for no distance at all."""
        radii = np.zeros(vectors.shape) if self._stages else None
        for number, stage in enumerate(self._stages):
            assert radii is not None
            residuals = stage.rows.at(vectors, radii if number else None).magnitude
            radii[stage.columns] = _UPWARD * stage.radii(residuals)
        return radii

    def enclosed(self, vectors: Array) -> Enclosure:
        radii = self.radii(vectors)
        return Enclosure(vectors, np.zeros(vectors.shape) if radii is None else radii)

    def backward_errors(self, solutions: Enclosure) -> Array:
        """`Rows.backward_errors` of the loose rows."""
        return self._rows.taken(self.loose).backward_errors(solutions) if len(self.loose) else np.zeros(0)

    def _peeled(self, pending: Array) -> list[Level]:
        """The levels. Their rows are struck from ``pending``."""
        rows, levels = self._rows, list[Level]()
        strengths, best = abs(rows.value) * self._room[rows.column] * self._movable, np.zeros(len(pending))
        np.maximum.at(best, rows.row, strengths)
        for weakest, most, small in _PEELINGS:
            while len(levels) < most and pending.sum() > small:
                active = pending[rows.row] & self._movable
                is_own = np.bincount(rows.column[active], minlength=rows.shape[1])[rows.column] == 1
                entries = np.flatnonzero(active & is_own & (strengths > weakest * best[rows.row]))
                if not len(entries):
                    break
                entries = entries[np.argsort(-strengths[entries], kind="stable")]
                served, first = np.unique(rows.row[entries], return_index=True)
                pivots = entries[first]
                least = abs(rows.value[pivots]) - (rows.roundings + 1) * ERROR * rows.size[pivots]
                levels.append(Level(rows.taken(served), rows.column[pivots], rows.value[pivots], np.maximum(least, 0)))
                pending[served] = False
        return levels

    def _core(self, pending: Array) -> tuple[list[Core], Array]:
        """The core, if there is one, and the loose rows."""
        rows = self._rows
        columns = np.unique(rows.column[self._movable & np.isin(rows.row, pending)]) if len(pending) else pending
        if not 0 < len(pending) * len(columns) <= _LARGEST_CORE:
            return [], pending
        own, room = rows.taken(pending), self._room[columns]
        matrix = own.values[:, columns].toarray() * room
        scales = 1 / np.maximum(abs(matrix).max(axis=1, keepdims=True), np.finfo(float).tiny)
        q, r, order = scipy.linalg.qr((matrix * scales).T, mode="economic", pivoting=True, check_finite=False)
        rank = int((abs(np.diagonal(r)) > _DEPENDENT).sum())
        if not rank:
            return [], pending
        solved, chosen = (
            scipy.linalg.solve_triangular(r[:rank, :rank], np.c_[q[:, :rank].T, r[:rank, rank:]]),
            order[:rank],
        )
        inverse, combinations = solved[:, : len(columns)].T * room[:, None], solved[:, len(columns) :].T
        basis = own.taken(chosen)
        products = basis.values[:, columns] @ inverse
        errors = (basis.error_shares + 4 * ERROR) * (basis.sizes[:, columns] @ abs(inverse).sum(axis=1, keepdims=True))
        defects = abs(np.eye(rank) - scales[chosen] * products).sum(axis=1, keepdims=True) + scales[chosen] * errors
        if not _UPWARD * defects.max() < 0.5:
            return [], pending
        loose = self._independent(pending[chosen], pending[order[rank:]], abs(combinations) > tolerances.RESOLUTION)
        return [Core(basis, columns, inverse, scales[chosen], _UPWARD * defects)], loose

    def _independent(self, basis: Array, others: Array, uses: Array) -> Array:
        """The other rows that are not shown to be combinations of the basis rows that they seem to use."""
        span, entered, loose = SparseSpan(), np.zeros(len(basis), dtype=bool), []

        def exact(row: int) -> Terms:
            return {column: value for column, value in self._rows.exact(row).items() if not self.zero[column]}

        for row, used in zip(others.tolist(), uses, strict=True):
            for source in basis[used & ~entered].tolist():
                if span.work < _EXACT_WORK:
                    span.add(exact(source))
            entered |= used
            if span.work >= _EXACT_WORK or span.remainder(exact(row)):
                loose.append(row)
                span.work *= 2  # the answer is for nearby data now, so further proofs gain little
        return np.array(loose, dtype=int)


class SparseSpan:
    """A linear space in exact arithmetic. No vector of its basis has the pivot of an earlier one."""

    def __init__(self) -> None:
        self._basis: dict[int, tuple[int, Terms]] = {}
        self.work = 1

    def remainder(self, vector: Terms) -> Terms:
        while pivots := vector.keys() & self._basis.keys():
            pivot = min(pivots, key=lambda column: self._basis[column][0])
            factor, member = vector[pivot], self._basis[pivot][1]
            subtract(vector, factor, member)
            self.work += len(member) * (1 + factor.denominator.bit_length() // 32)
        return vector

    def add(self, vector: Terms) -> None:
        if vector := self.remainder(vector):
            pivot = max(vector)
            self._basis[pivot] = len(self._basis), {column: value / vector[pivot] for column, value in vector.items()}


def _forced_zeros(rows: Rows, zero: Array, fixed: Array) -> Array:
    """The given zeros, and each variable that is then alone in a row."""
    zero, row, column = zero.copy(), rows.row, rows.column
    for _ in range(_MOST_PASSES):
        row, column = row[~zero[column]], column[~zero[column]]
        alone = column[(np.bincount(row, minlength=1)[row] == 1) & ~fixed[column]]
        if not len(alone):
            break
        zero[alone] = True
    return zero
