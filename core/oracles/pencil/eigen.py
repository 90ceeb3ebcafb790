"""The largest eigenvalue of many matrices B(d) = -Σ di Bi at once, with its derivatives in d."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.pencil.lanczos import top_vectors
from spectrapoly.core.oracles.pencil.normal_form import WhitePencil

_TOP_ONLY_FROM = 12  # from this size on, one LAPACK call for the top pair beats a stacked full eigh
_CACHED = 30_000  # entries of a batch of vectors, so that a step of Lanczos's method stays in the cache


@dataclass(frozen=True, eq=False)
class Top:
    """The largest eigenvalue of B(d) and its derivatives, for each direction d. Its eigenvector is called q."""

    values: Array
    gradients: Array
    """The qᵀ(-Bi)q. Whatever the unit vector q, gradient · u ≤ 1 holds on the set."""
    hessians: Array | None
    vectors: Array
    """The number of the block, and then q, filled up with zeros."""


class Spectrum:
    """The blocks of a pencil without hidden variables, in stacks of equal size."""

    def __init__(self, pencil: WhitePencil) -> None:
        self.stacks = [np.ascontiguousarray(-pencil.table[1:, group]) for group in pencil.layout.groups]
        self.dimension, self._layout = pencil.dimension, pencil.layout
        self.blocks = sum(stack.shape[1] for stack in self.stacks)
        self._chunk = max(
            1, tolerances.CHUNK // (8 * self.blocks + max(pencil.layout.sizes) ** 2 * (pencil.dimension + 2))
        )
        if self.blocks > 1:
            self._sizes = np.concatenate([np.full(s.shape[1], s.shape[2]) for s in self.stacks])
            self._means = np.hstack([np.trace(s, axis1=2, axis2=3) for s in self.stacks]) / self._sizes
            centred = [
                s - np.trace(s, axis1=2, axis2=3)[..., None, None] / s.shape[2] * np.eye(s.shape[2])
                for s in self.stacks
            ]
            grams = np.concatenate([np.einsum("ibxy,jbxy->ijb", s, s) for s in centred], axis=2)
            self._spreads = grams.reshape(-1, self.blocks) * (1 - 1 / self._sizes)

    def top(self, directions: Array, curvature: bool = False) -> Top:
        """The largest eigenvalues for these directions, one a row. Hessians come only with ``curvature``."""
        n, k = directions.shape
        if self.blocks == 1 and n <= self._chunk:
            found = _solve(self.stacks[0], np.zeros(n, dtype=int), directions, curvature)
            return replace(found, vectors=np.hstack([np.zeros((n, 1)), found.vectors]))
        hessians, vectors = np.zeros((n, k, k)) if curvature else None, np.zeros((n, 1 + self.stacks[-1].shape[2]))
        top = Top(np.full(n, -np.inf), np.zeros((n, k)), hessians, vectors)
        if self.blocks > 1:
            self._raise_by_ceilings(top, directions, np.arange(n))
            return top
        for rows in self._chunks(np.arange(n)):
            self._raise_to(top, directions, rows, np.zeros(len(rows), dtype=int))
        return top

    @property
    def has_large_block(self) -> bool:
        """Whether `rough_top` can be quicker than `top`."""
        return bool(self.stacks[-1].shape[2] >= _TOP_ONLY_FROM and self.stacks[-1].shape[1] == 1)

    def rough_top(self, directions: Array, starts: Array, allowed: Array) -> Top:
        """`top` for unit directions, from the rows of `Top.vectors` that nearby directions had.

        A value λ may be too low, by about ``allowed`` · λ² or, rarely, by more. Each gradient is still a valid cut.
        """
        (n, k), large = directions.shape, self.stacks[-1][:, 0]
        top = Top(np.full(n, -np.inf), np.zeros((n, k)), None, np.zeros(starts.shape))
        warm = np.flatnonzero(starts[:, 0] == self.blocks - 1)
        batches = np.array_split(warm, 1 + len(warm) * large.shape[1] // _CACHED) if len(warm) else []
        for rows in batches:
            q, is_settled = top_vectors(self._single_precision, directions[rows], starts[rows, 1:], allowed[rows])
            rows, q = rows[is_settled], q[is_settled]
            top.gradients[rows], top.vectors[rows, 0], top.vectors[rows, 1:] = _gradients(large, q), self.blocks - 1, q
            top.values[rows] = np.einsum("ni,ni->n", top.gradients[rows], directions[rows])
        cold = np.flatnonzero(top.values == -np.inf)
        if self.blocks > 1:
            self._raise_by_ceilings(top, directions, np.flatnonzero(top.values > -np.inf), has_large=True)
        if len(cold):
            found = self.top(directions[cold])
            top.values[cold], top.gradients[cold], top.vectors[cold] = found.values, found.gradients, found.vectors
        return top

    @cached_property
    def _single_precision(self) -> Array:
        return self.stacks[-1][:, 0].astype(np.float32)

    def duals(self, vectors: Array) -> Array:
        """The matrices q qᵀ for rows of `Top.vectors`."""
        roots, duals = self.roots(vectors), np.zeros((len(vectors), self._layout.starts[-1]))
        for group, places in zip(self._layout.groups, self._layout.diagonals, strict=True):
            duals[:, group] = roots[:, places, None] * roots[:, places[:, None]]
        return duals

    def roots(self, vectors: Array) -> Array:
        """The vectors q for rows of `Top.vectors`, with an entry for each row of the whole matrix."""
        roots, first = np.zeros((len(vectors), sum(self._layout.sizes))), 0
        for places in self._layout.diagonals:
            mine = np.flatnonzero((vectors[:, 0] >= first) & (vectors[:, 0] < first + len(places)))
            roots[mine[:, None], places[vectors[mine, 0].astype(int) - first]] = vectors[mine, 1 : 1 + places.shape[1]]
            first += len(places)
        return roots

    def _chunks(self, rows: Array) -> list[Array]:
        return [rows[start : start + self._chunk] for start in range(0, len(rows), self._chunk)]

    def _raise_by_ceilings(self, top: Top, directions: Array, every: Array, has_large: bool = False) -> None:
        """Solve the blocks that can matter. With ``has_large``, the last one has been solved for these rows.

        The mean and the variance of a block's eigenvalues bound the largest, and rule most blocks out.
        """
        for rows in self._chunks(every):
            d = directions[rows]
            variance = (d[:, :, None] * d[:, None]).reshape(len(d), -1) @ self._spreads
            blur = 4 * d.shape[1] * tolerances.ROUNDING * (d * d).sum(axis=1)[:, None] * abs(self._spreads).max(axis=0)
            ceilings = d @ self._means + np.sqrt(np.maximum(variance, 0) + blur)
            first = np.full(len(rows), self.blocks - 1) if has_large else ceilings.argmax(axis=1)
            if not has_large:
                self._raise_to(top, directions, rows, first)
            ceilings[np.arange(len(d)), first] = -np.inf
            query, block = np.nonzero(ceilings > top.values[rows, None])
            for part in self._chunks(np.arange(len(query))):
                self._raise_to(top, directions, rows[query[part]], block[part])

    def _raise_to(self, top: Top, directions: Array, rows: Array, blocks: Array) -> None:
        """Solve the given block for each given row, and keep the answer where it is the highest so far."""
        first = 0
        for stack in self.stacks:
            mine = np.flatnonzero((blocks >= first) & (blocks < first + stack.shape[1]))
            if len(mine):
                where = rows[mine]
                found = _solve(stack, blocks[mine] - first, directions[where], top.hessians is not None)
                np.maximum.at(top.values, where, found.values)
                best = found.values == top.values[where]
                top.gradients[where[best]] = found.gradients[best]
                top.vectors[where[best], 0] = blocks[mine[best]]
                top.vectors[where[best], 1 : 1 + stack.shape[2]] = found.vectors[best]
                if top.hessians is not None and found.hessians is not None:
                    top.hessians[where[best]] = found.hessians[best]
            first += stack.shape[1]


def _solve(stack: Array, blocks: Array, directions: Array, curvature: bool) -> Top:
    """`Top` for one block of a stack for each direction. Its vectors lack the number of the block."""
    k, count, m, _ = stack.shape
    if m >= _TOP_ONLY_FROM and not curvature:
        return _top_only(stack, blocks, directions)
    own = stack[:, blocks] if count > 1 else stack
    flat = np.einsum("ni,inxy->nxy", directions, own) if count > 1 else directions @ stack.reshape(k, -1)
    spectrum, vectors = np.linalg.eigh(flat.reshape(-1, m, m))
    values, q = spectrum[:, -1], vectors[:, :, -1]
    images = np.einsum("inxy,ny->nix", own, q) if count > 1 else (q @ stack.reshape(k * m, m).T).reshape(-1, k, m)
    hessians = None
    if curvature:
        coupling = images @ vectors[:, :, :-1]
        least_gap = np.maximum(tolerances.RESOLUTION * abs(spectrum).max(axis=1), tolerances.TINY)[:, None]
        hessians = 2 * (coupling / np.maximum(values[:, None] - spectrum[:, :-1], least_gap)[:, None]) @ coupling.mT
    return Top(values, np.einsum("nix,nx->ni", images, q), hessians, q)


def _top_only(stack: Array, blocks: Array, directions: Array) -> Top:
    """The top pairs alone, by LAPACK's bisection. It cannot miss the top, so a ray's exit is feasible.

    Each matrix is made in one buffer, which stays in the cache.
    """
    k, _, m, _ = stack.shape
    values, vectors, buffer = np.empty(len(blocks)), np.empty((len(blocks), m)), np.empty(m * m)
    gradients = np.empty((len(blocks), k))
    for block in np.unique(blocks):
        own, rows = np.ascontiguousarray(stack[:, block]).reshape(k, -1), np.flatnonzero(blocks == block)
        for n in rows:
            matrix = np.dot(directions[n], own, out=buffer).reshape(m, m).T
            w, z, found, _, failed = lapack.dsyevx(matrix, range="I", il=m, iu=m, lower=1, lwork=14 * m, overwrite_a=1)
            if failed or found != 1:
                w, z = (part[..., -1:] for part in np.linalg.eigh((directions[n] @ own).reshape(m, m)))
            values[n], vectors[n] = w[0], z[:, 0]
        gradients[rows] = _gradients(own.reshape(k, m, m), vectors[rows])
    return Top(values, gradients, None, vectors)


def _gradients(matrices: Array, vectors: Array) -> Array:
    """qᵀ M q for each vector q and each matrix M."""
    k, m, _ = matrices.shape
    return np.einsum("nix,nx->ni", (vectors @ matrices.reshape(k * m, m).T).reshape(-1, k, m), vectors)
