"""A linear set's image with its evidence."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.affine_hull import AffineHull
from spectrapoly.core.polyhedra.exact_conversion import in_doubles, in_doubles_as_rows, tidied
from spectrapoly.core.sets.conic_form import ConicForm


@dataclass(frozen=True, eq=False)
class LinearImage:
    """All arrays are rational, or all are in doubles. An inequality a · x ≤ b is the row (b, -a)."""

    generators: Array
    """Each vertex as (1, x), and each ray as (0, d), once."""
    lifts: Array
    """Their (1, z) and (0, z)."""
    lines: Array
    """Rows (0, d), orthogonal to each other and to the generators."""
    line_lifts: Array
    """If it is rational: one for each line, and then one for the reverse of each."""
    facets: Array
    equations: Array
    """Rows that come with their opposites: first all of the one sign, then all of the other."""
    incidence: Any
    """Sparse: the generators by the facets."""
    duals: list[dict[int, Any]] | None = None
    """If it is rational: one for each facet, and then for each row of the equations."""
    perturbation: float = 0.0
    radii: Array | None = None
    """If it was found in doubles: the rounding of each facet's constant."""
    blur: float = 0.0
    """And that of the vertices."""
    is_resolved: bool = True
    """Whether what doubles have merged is tiny beside the image's least width too."""

    @property
    def is_vertex(self) -> Array:
        return self.generators[:, 0] > 0

    @property
    def rounding(self) -> float:
        """If it is in doubles: how far that can have moved a vertex, or a convex combination of them."""
        sizes = abs(self.generators[self.is_vertex, 1:]).max(axis=0)
        return (len(sizes) + 4) * tolerances.ROUNDING * float(norms(sizes))

    def in_doubles(self) -> tuple[LinearImage, Array]:
        """The image without what the rounding of the data has split, and the indices of the facets that are left."""
        if self.duals is None:
            return self, np.arange(len(self.facets))
        sizes = np.array([row[0] or abs(row).max() for row in self.generators], dtype=object)[:, None]
        generators, lifts = ((part / sizes).astype(float) for part in (self.generators, self.lifts))
        facets, lost = in_doubles_as_rows(self.facets), len(self.lines) + len(self.equations) // 2
        kept, chosen, incidence = tidied(generators, facets, self.incidence, lost)
        lines, equations = in_doubles(self.lines), in_doubles_as_rows(self.equations)
        return LinearImage(
            generators[kept], lifts[kept], lines, lifts[:0], facets[chosen], equations, incidence
        ), chosen

    def is_as_solid_as_stated(self, form: ConicForm) -> bool:
        """For rows that hide nothing: whether only independent equations make it flat, even up to rounding."""
        rounded = self.in_doubles()[0]
        points, rays = rounded.generators[rounded.is_vertex, 1:], rounded.generators[~rounded.is_vertex, 1:]
        affine_hull = AffineHull.of(points, np.vstack([rays, rounded.lines[:, 1:]]))
        normals = form.rows.floats(form.variables)[: form.equations, 1:].toarray()
        rank = len(span(unit(normals / power_of_two(abs(normals).max(axis=0, initial=0)))))
        return rank == form.equations == form.variables - affine_hull.dimension

    def across_lines(self) -> LinearImage:
        """The image with its lines made orthogonal, and its generators moved along them until they are too."""
        count, moved = len(self.lines), np.vstack([self.lines, -self.lines, self.generators])
        lifts = np.vstack([self.line_lifts, self.lifts])
        for i in range(count):
            line, forwards, backwards = moved[i].copy(), lifts[i].copy(), lifts[count + i].copy()
            used = np.flatnonzero(line)
            steps = moved[:, used] @ line[used] / (line @ line)
            for j in np.setdiff1d(np.flatnonzero(steps), [i, count + i]):
                moved[j] -= steps[j] * line
                lifts[j] += abs(steps[j]) * (backwards if steps[j] > 0 else forwards)
        ends = 2 * count
        return replace(self, lines=moved[:count], generators=moved[ends:], line_lifts=lifts[:ends], lifts=lifts[ends:])
