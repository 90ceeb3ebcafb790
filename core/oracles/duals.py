"""The duals behind a set's cuts, kept for the audit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.existence import Guess
from spectrapoly.core.evidence.audit.lifted import Duals, Structure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import cone_weights, norms, unit
from spectrapoly.core.numerics.scalars import Array

_SAME_CUT = 1e-11  # at length 1; rounding and `SetOracle.shortened` change a cut by less
_COPY = 2.0**-48  # at length 1; two cuts that agree so far are one, found twice
_TIGHT = 1e-7  # a cut this near a vertex may be one of those that make it


class DualPool:
    """Cuts, each with a row of numbers from which its dual can be made."""

    def __init__(self, width: int) -> None:
        self._cuts, self._proofs = [np.zeros((0, width))], list[Array]()

    def add(self, cuts: Array, proofs: Array) -> None:
        self._proofs.append(proofs)
        self._cuts.append(cuts.copy())

    @property
    def cuts(self) -> Array:
        self._cuts = [np.vstack(self._cuts)] if len(self._cuts) > 1 else self._cuts
        return self._cuts[0]

    def proofs(self, indices: Array) -> Array:
        self._proofs = [np.vstack(self._proofs)] if len(self._proofs) > 1 else self._proofs
        return self._proofs[0].take(indices, axis=0)


@dataclass(frozen=True, eq=False)
class Source:
    """Valid inequalities a · x ≤ b as rows (b, -a), with their duals y for the stated rows."""

    rows: Array
    duals: Callable[[Array], Array]
    """For some of the rows, by their indices."""
    slater_row: Array
    slater: Guess
    """A dual y that is interior where the others are, and whose inequality is ``slater_row``."""
    lack_multipliers: bool
    cuts: Array | None = None
    """The rows in the coordinates u, where a change of coordinates would lose digits."""
    key: Hashable | None = None
    """If it is given, a later source with the same key begins with the same rows, so none is audited twice."""
    roots: Callable[[Array], Array] | None = None
    """For some of the rows the vectors v, if each dual is v vᵀ and needs no multiplier. See `Squares`."""

    def mapped(self, normals: Array) -> Source:
        """The source for the set whose image under x ↦ normals @ x it belongs to."""
        return self.changed(lambda rows: np.c_[rows[:, 0], rows[:, 1:] @ normals])

    def moved(self, by: Array) -> Source:
        """The source for the set that is moved by a vector."""
        return self.changed(lambda rows: np.c_[rows[:, 0] - rows[:, 1:] @ by, rows[:, 1:]])

    def changed(self, change: Callable[[Array], Array]) -> Source:
        slater_row = change(self.slater_row[None])[0]
        return replace(self, rows=change(self.rows), slater_row=slater_row, cuts=None, roots=None)

    def evidence(self, indices: Array) -> Duals:
        """The audit's, for some of the rows."""

        def vectors(chunk: Array) -> Array:
            return np.hstack([self.duals(indices[chunk]), self.rows[indices[chunk]]])

        roots = None if self.roots is None else self.roots(indices)
        return Duals(np.arange(len(indices)), vectors, self.whole_slater, self.lack_multipliers, roots)

    @property
    def whole_slater(self) -> Guess:
        units = None if self.slater.units is None else np.r_[self.slater.units, 0 * self.slater_row]
        return Guess(np.r_[self.slater.vector, self.slater_row], units)


def sources_of(earlier: Answers) -> list[Source]:
    """The cuts of an earlier run on a conic model, with a source for each of its Slater points."""
    sources, height = [], earlier.duals.shape[1]
    for number, slater in enumerate(earlier.slater_points):
        own = np.flatnonzero(earlier.slater_of == number)
        duals = earlier.duals[own].__getitem__
        sources.append(Source(earlier.rows[own], duals, slater[height:], Guess(slater[:height]), False, key=object()))
    return sources


class Evidence(ABC):
    """What a reduction hands to the audit. Nothing in it is trusted."""

    @abstractmethod
    def structure(self) -> Structure:
        """The evidence of the set's interior, closure, lines and hidden equations."""

    @abstractmethod
    def sources(self) -> list[Source]:
        """The duals of all cuts made so far: by the set, and then by `touching`, `recentred` and `cone`."""


class KnownCuts:
    """Finds cuts as combinations, with no negative weight, of known ones. The last weight is that of 1 ≥ 0."""

    def __init__(self, cuts: Array) -> None:
        known = np.vstack([cuts, np.eye(1, cuts.shape[1])])
        self._lengths = np.maximum(norms(known), np.finfo(float).tiny)
        self._known = np.nan_to_num(known / self._lengths[:, None], posinf=0, neginf=0)

    def weights(self, cuts: Array, corners: Array | None = None) -> tuple[Any, Array]:
        """Sparse weights for the cuts, and by what share they miss each. ``corners`` has a point u on each cut."""
        targets = unit(cuts)
        twins = self._twins(targets)
        misses = norms(targets - self._known[twins])
        same = np.flatnonzero(misses <= _SAME_CUT)
        rows, columns, weights = [same], [twins[same]], [np.ones(len(same))]
        for i in np.flatnonzero(misses > _SAME_CUT).tolist():
            used, found, misses[i] = self._combination(targets[i], None if corners is None else corners[i])
            rows.append(np.full(len(used), i))
            columns.append(used)
            weights.append(found)
        row, column = np.concatenate(rows), np.concatenate(columns)
        values = np.concatenate(weights) * norms(cuts)[row] / self._lengths[column]
        return sparse.csr_array((values, (row, column)), (len(cuts), len(self._known))), misses

    def indices_of(self, cuts: Array) -> Array:
        """For each cut the index of the known one that it is, or -1."""
        twins = self._twins(unit(cuts))
        is_same = norms(unit(cuts) - self._known[twins]) <= _SAME_CUT
        return np.where(is_same & (twins < self.count), twins, -1)

    @property
    def count(self) -> int:
        return len(self._known) - 1

    def _twins(self, targets: Array) -> Array:
        """For each unit cut, the nearest of its neighbours when all are sorted along a fixed direction."""
        probe = np.sqrt(np.arange(2, targets.shape[1] + 2))
        heights = self._known @ probe
        order = np.argsort(heights)
        places = np.searchsorted(heights[order], targets @ probe)
        below, above = order.take(places - 1, mode="clip"), order.take(places, mode="clip")
        return np.where(norms(targets - self._known[below]) < norms(targets - self._known[above]), below, above)

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        """The known cuts without copies, and their indices. Each ray that leaves through a flat side adds a copy."""
        indices = np.unique(np.round(self._known / _COPY), axis=0, return_index=True)[1]
        return self._known[indices], indices

    def _combination(self, target: Array, corner: Array | None) -> tuple[Array, Array, float]:
        """The known cuts through the corner are tried first."""
        cuts, every = self._distinct
        near = every if corner is None else every[cuts @ unit(np.r_[1, corner]) <= _TIGHT]
        found = []
        for group, solve in ((near, cone_weights), (near, _fine_cone_weights), (every, _fine_cone_weights)):
            weights = solve(self._known[group], target)
            used, weights = group[weights > 0], weights[weights > 0]
            found.append((used, weights, float(norms(target - weights @ self._known[used]))))
            if found[-1][2] <= tolerances.RESOLUTION / 100:
                break
        return min(found, key=lambda combination: combination[2])


class Recipes(KnownCuts):
    """The cuts that some sources have duals for."""

    def __init__(self, sources: Sequence[Source], normalised: Callable[[Array], Array]) -> None:
        """``normalised`` takes rows to the coordinates u. The first source's Slater point serves convex combinations of
        several."""
        parts = [normalised(source.rows) if source.cuts is None else source.cuts for source in sources]
        super().__init__(np.vstack(parts))
        self._sources, self._starts = sources, np.cumsum([0, *map(len, parts)])

    def by_source(self, indices: Array) -> list[tuple[Source, Array]]:
        """Each source, with those of the cuts' indices that are its own, counted from its first."""
        ranges = zip(self._sources, self._starts, self._starts[1:], strict=False)
        return [(source, indices[(indices >= start) & (indices < end)] - start) for source, start, end in ranges]

    def duals(self, weights: Any) -> list[Duals]:
        """The audit's evidence for the cuts with these weights, in a group for each Slater point."""
        row, column = weights.nonzero()
        origin = np.searchsorted(self._starts, column, side="right") - 1
        row, origin = row[origin < len(self._sources)], origin[origin < len(self._sources)]
        owners = np.zeros(weights.shape[0], dtype=int)
        owners[row] = origin
        owners[row[owners[row] != origin]] = 0
        vectors = partial(self._vectors, weights)
        return [
            Duals(np.flatnonzero(owners == number), vectors, source.whole_slater, source.lack_multipliers)
            for number, source in enumerate(self._sources)
            if (owners == number).any()
        ]

    def _vectors(self, weights: Any, indices: Array) -> Array:
        first = self._sources[0]
        entries, total = sparse.coo_array(weights[indices]), np.zeros((len(indices), len(first.whole_slater.vector)))
        for source, start, end in zip(self._sources, self._starts, self._starts[1:], strict=False):
            if (own := (entries.col >= start) & (entries.col < end)).any():
                used, column = np.unique(entries.col[own] - start, return_inverse=True)
                mixing = sparse.csr_array((entries.data[own], (entries.row[own], column)), (len(indices), len(used)))
                total += mixing @ np.hstack([source.duals(used), source.rows[used]])
        return total


def _fine_cone_weights(generators: Array, target: Array) -> Array:
    """`cone_weights` by SciPy, which also tells apart generators that are within the root of the rounding."""
    from scipy.optimize import nnls  # slow to import, and seldom needed

    try:
        return nnls(generators.T, target)[0] if len(generators) else np.zeros(0)
    except RuntimeError:
        return cone_weights(generators, target)
