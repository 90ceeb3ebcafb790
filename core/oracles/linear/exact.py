"""The image in rationals: by enumeration where nothing is hidden, and else by the convex hull method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spectrapoly.core.errors import EmptySetError, TooLarge
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.linear import ExactAudit
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.elimination import Elimination, Row, sparse_row
from spectrapoly.core.numerics.scalars import Array, fractions
from spectrapoly.core.oracles.linear.image import LinearImage
from spectrapoly.core.oracles.linear.programs import Programs
from spectrapoly.core.oracles.linear.simplex import Contradiction, Optimum, Simplex
from spectrapoly.core.polyhedra.cones import ConeStructure, exact_structure
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.rows import AffineRows

Key = tuple[Any, ...]


@dataclass(eq=False)
class ExactSearch:
    form: ConicForm
    programs: Programs
    engine: PolyhedronEngine
    """An exact one."""
    number: Callable[[Any], Any]
    most_work: float
    """In products of short numbers. Beyond it, the search raises TooLarge."""

    def __post_init__(self) -> None:
        self._audit = ExactAudit(self.form, self.number)
        self._mapping = self._rational(self.form.mapping.dense(self.form.variables))
        self._image = self.form.mapping.floats(self.form.variables).toarray()[:, 1:]
        self._found: dict[Key, list[Any]] = {}  # each generator's lift
        self._proofs: dict[Key, Row] = {}  # each valid row's dual

    @cached_property
    def _simplex(self) -> Simplex:
        return Simplex(self.form, self.number, self._spend)

    def _spend(self, work: float) -> None:
        self.programs.solver.check_time()
        self.most_work -= work
        if self.most_work < 0:
            raise TooLarge

    def _rational(self, array: Array) -> Array:
        return np.array([self.number(x) for x in array.ravel().tolist()], dtype=object).reshape(array.shape)

    def by_hulls(self, seeds: Array, most: float) -> LinearImage:
        """Take the hull of the points found, and ask for the farthest point beyond each facet, until there is none.

        The ``seeds`` are normals whose optima are likely vertices. Raises TooLarge after ``most`` programmes.
        """
        k = len(self._mapping)
        for normals in self._rational(np.vstack([seeds, np.zeros((1, k))])):
            self._add(self._minimum(normals).lifted)
        asked = 0
        while True:
            generators = np.array(list(self._found), dtype=object)
            hull = exact_structure(generators, self.engine)
            facets, equations = self._rational(hull.rays), self._rational(hull.lines)
            rows = [row for row in np.vstack([facets, equations, -equations]) if tuple(row) not in self._proofs]
            if (asked := asked + len(rows)) > most:
                raise TooLarge
            if all([self._holds(row) for row in rows]):  # noqa: C419 (each row must be asked)
                return self._assembled(generators, hull, facets, equations)

    def _holds(self, row: Array) -> bool:
        """Whether the row is valid. If not, a generator that shows it joins those found."""
        self._spend(0)
        optimum = self._minimum(row[1:]) if row[1:].any() else Optimum([], {})
        if row[1:].any() and row @ self._generators(optimum.lifted)[0] < 0:
            self._add(optimum.lifted)
            return False
        self._audit.check_inequality(row, optimum.dual)
        self._proofs[tuple(row)] = optimum.dual
        return True

    def _minimum(self, normals: Array) -> Optimum:
        size = abs(normals).max() or 1
        objective = sparse_row((normals @ self._mapping)[1:])
        try:
            return self._simplex.minimum(objective, self._likely_rows((normals / size).astype(float)))
        except Contradiction as contradiction:
            constant = sum(weight * self._constant(i) for i, weight in contradiction.dual.items())
            self._audit.check_inequality([constant, *(0 * normals)], contradiction.dual)
            if not constant < 0:
                raise Unproved("the set seems empty, but that could not be verified") from None
            raise EmptySetError("the set is empty: its constraints contradict each other") from None

    def _constant(self, row: int) -> Any:
        rows = self.form.rows
        return sum(map(self.number, rows.value[(rows.row == row) & (rows.column == 0)].tolist()))

    def _likely_rows(self, normals: Array) -> list[int]:
        """The inequalities: those first that have a weight in the oracle's answer, then the others by their slack."""
        programs, first = self.programs, self.form.equations
        [outcome] = programs.lowest(normals[None] @ self._image, programs.vertex_choice)
        programs.solver.check_time()
        lengths = np.diff(programs.rows.indptr)[first:]
        if outcome.lifted is None or outcome.dual is None:
            return (first + np.argsort(lengths, kind="stable")).tolist()
        terms = abs(programs.rows) @ np.maximum(abs(outcome.lifted), programs.units)
        slacks = (programs.rows @ outcome.lifted / np.maximum(terms, np.finfo(float).tiny))[first:]
        weights = (outcome.dual * programs.row_units)[first:]
        rank = np.where(weights > tolerances.SAME * weights.max(initial=0), -1, slacks * (slacks > tolerances.SAME))
        return (first + np.lexsort((lengths, rank))).tolist()

    def _generators(self, lifts: Any) -> Array:
        """(1, x) for each (1, z), and (0, d) for each (0, z)."""
        lifts = np.array(lifts, dtype=object).reshape(-1, self.form.variables + 1)
        generators = np.full((len(lifts), len(self._mapping) + 1), self.number(0), dtype=object)
        generators[:, 0] += lifts[:, 0]
        for i, j in zip(self.form.mapping.row.tolist(), self.form.mapping.column.tolist(), strict=True):
            generators[:, 1 + i] += lifts[:, j] * self._mapping[i, j]
        return generators

    def _add(self, lifted: list[Any]) -> None:
        [generator] = self._generators(lifted)
        size = generator[0] or abs(generator).max()
        if (key := tuple(generator / size)) not in self._found:
            self._found[key] = [self.number(x) / size for x in lifted]
            self._audit.check_generator(key, self._found[key])

    def _assembled(self, generators: Array, hull: ConeStructure, facets: Array, equations: Array) -> LinearImage:
        """The generators that lie on all facets span the lines. Together they also span the reverse of each."""
        lifts = np.array(list(self._found.values()), dtype=object)
        lines, line_lifts = self._lines(generators[hull.is_equation], lifts[hull.is_equation])
        is_proper = hull.incidence @ (generators[:, 0] > 0).astype(int) > 0
        facets, equations = facets[is_proper], np.vstack([equations, -equations])
        duals = [self._proofs[tuple(row)] for row in (*facets, *equations)]
        incidence = hull.incidence[is_proper][:, hull.is_facet].T.tocsr()
        kept = generators[hull.is_facet], lifts[hull.is_facet]
        return LinearImage(*kept, lines, line_lifts, facets, equations, incidence, duals).across_lines()

    def _lines(self, directions: Array, lifts: Array) -> tuple[Array, Array]:
        span = Elimination.of(directions)
        reverses = [_reverse(directions, i, self.number) @ lifts for i in span.members]
        return directions[span.members], np.vstack([lifts[span.members], *reverses])

    def by_enumeration(self) -> LinearImage:
        """For a set whose map is one to one."""
        form, n = self.form, self.form.variables
        rows = self._rational(form.rows.dense(n))
        stated = np.vstack([rows, -rows[: form.equations], self._rational(np.eye(1, n + 1))])
        cone = exact_structure(stated, self.engine)
        if not (cone.rays[:, 0] > 0).any():
            self._minimum(0 * self._mapping[:, 0])  # finds the contradiction
        lifts, lines = self._rational(cone.rays), self._rational(cone.lines)
        lifts = lifts / np.array([ray[0] or abs(ray).max() for ray in lifts], dtype=object)[:, None]
        forward = np.vstack([self._rational(np.eye(1, n + 1)), self._mapping])
        columns = Elimination.of(forward)

        def in_image(row: Array) -> list[Any]:
            weights = columns.weights(sparse_row(row))
            return [weights.get(i, self.number(0)) for i in range(n + 1)]

        chosen = np.flatnonzero(cone.is_facet & (stated[:, 1:] != 0).any(axis=1))
        chosen = chosen[cone.incidence[:, chosen].T @ (lifts[:, 0] > 0).astype(int) > 0]
        flat = stated[cone.is_equation]
        facets = np.array([in_image(stated[i]) for i in chosen], dtype=object).reshape(-1, n + 1)
        equations = np.array([in_image(flat[i]) for i in Elimination.of(flat).members], dtype=object).reshape(-1, n + 1)
        equations, duals = np.vstack([equations, -equations]), [{i: self.number(1)} for i in chosen.tolist()]
        for row, dual in zip(facets, duals, strict=True):
            self._audit.check_inequality(row, dual)
        generators, line_lifts = self._generators(lifts), np.vstack([lines, -lines])
        for lifted in (lifts, line_lifts):
            for pair in zip(self._generators(lifted), lifted, strict=True):
                self._audit.check_generator(*pair)
        if not all(self._holds(row) for row in equations):
            raise Unproved("an equation of the exact engine does not hold on the set")
        duals += [self._proofs[tuple(row)] for row in equations]
        incidence = cone.incidence[:, chosen]
        return LinearImage(
            generators, lifts, self._generators(lines), line_lifts, facets, equations, incidence, duals
        ).across_lines()


def _reverse(directions: Array, index: int, number: Callable[[Any], Any]) -> Array:
    """Weights w ≥ 0 with w @ directions = -directions[index], for directions that span a linear space."""
    count = len(directions)
    table = np.vstack([np.c_[directions[index], directions.T], np.eye(count, count + 1, 1, dtype=int)])
    equations, signs = map(AffineRows.of, np.split(fractions(table), [directions.shape[1]]))
    form = ConicForm.of_lift(Lift(count, (Block.diagonal(signs),), (equations,)), signs, equations_first=True)
    optimum = Simplex(form, number, lambda _: None).minimum({}, range(form.equations, form.rows.height))
    return np.array(optimum.lifted[1:], dtype=object)
