"""The simplex method in rationals. It starts from an oracle's answer, which is mostly the exact optimum already."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.numerics.elimination import Elimination, Row
from spectrapoly.core.sets.conic_form import ConicForm

_GREEDY_STEPS = 50  # after these, the least index is taken (Bland's rule), which cannot cycle


@dataclass(frozen=True, eq=False)
class Optimum:
    lifted: list[Any]
    """The best point (1, z), or a direction (0, z) along which the objective falls for ever."""
    dual: Row
    """For a point: the weights of the rows whose sum has the objective's normals."""


class Contradiction(Exception):
    """The rows with the weights ``dual`` sum to a negative constant."""

    def __init__(self, dual: Row) -> None:
        super().__init__()
        self.dual = dual


class Simplex:
    """A *basis* is a largest set of independent rows, which all vanish at its point.

    Where the stated rows leave a variable j free, the row z[j] = 0 stands in, under the name -1 - j.
    """

    def __init__(self, form: ConicForm, number: Callable[[Any], Any], spend: Callable[[float], None]) -> None:
        """``spend`` is as for an `Elimination`."""
        self._equations, self._one = form.equations, number(1)
        self._rows, self._constants = [Row() for _ in range(form.rows.height)], [number(0)] * form.rows.height
        for i, column, value in form.rows.entries():
            if column:
                self._rows[i][column - 1] = number(value)
            else:
                self._constants[i] = number(value)
        crowding = np.bincount(form.rows.column, minlength=form.variables + 1)[1:].tolist()
        self._basis = Elimination(form.variables, lambda row: min(row, key=crowding.__getitem__), spend)  # stays sparse
        self._fill(sorted(range(form.equations), key=lambda i: len(self._rows[i])))
        self._fixed, self._rank = len(self._basis.members), form.variables
        self._are_equations_checked = False

    def minimum(self, objective: Row, likely: Iterable[int]) -> Optimum:
        """``likely`` has all inequalities, those first that are likeliest to vanish at the optimum."""
        self._rebase(likely)
        self._rank = sum(name >= 0 for name in self._basis.members)
        self._make_feasible(objective)
        for step in itertools.count():
            point, weights = self._point(), self._basis.weights(objective)
            wrong = [name for name, weight in weights.items() if name < 0 or (name >= self._equations and weight < 0)]
            if not wrong:
                break
            leaving = min(wrong) if step >= _GREEDY_STEPS else max(wrong, key=lambda name: abs(weights[name]))
            edge = self._basis.solution({leaving: -self._one if weights[leaving] > 0 else self._one})
            falling = ((i, rate) for i in self._inequalities() if (rate := self._slope(i, edge)) < 0)
            blocking = [((self._constants[i] + self._slope(i, point)) / -rate, i) for i, rate in falling]
            if not blocking:
                return Optimum([0, *edge], {})
            self._exchange(leaving, min(blocking)[1])
        return Optimum([1, *point], weights)

    def _make_feasible(self, objective: Row) -> None:
        """The dual method, for the objective without those of its weights that have the wrong sign."""
        costs: Row | None = None
        for step in itertools.count():
            point = self._point()
            self._check_equations(point)
            values = {
                i: value for i in self._inequalities() if (value := self._constants[i] + self._slope(i, point)) < 0
            }
            if not values:
                return
            if costs is None:
                costs = {name: max(weight, 0) for name, weight in self._basis.weights(objective).items()}
            entering = min(values) if step >= _GREEDY_STEPS else min(values, key=values.__getitem__)
            weights = self._basis.weights(self._rows[entering])
            ratios = [
                (costs.get(name, 0) / w, name) for name, w in weights.items() if name >= self._equations and w > 0
            ]
            if not ratios:
                raise Contradiction({entering: self._one} | {name: -weight for name, weight in weights.items()})
            ratio, leaving = min(ratios)
            costs |= {name: costs.get(name, 0) - ratio * weight for name, weight in weights.items()} | {entering: ratio}
            self._exchange(leaving, entering)

    def _check_equations(self, point: list[Any]) -> None:
        """An equation that depends on the others holds everywhere or nowhere."""
        for i in range(0 if self._are_equations_checked else self._equations):
            if value := self._constants[i] + self._slope(i, point):
                sign = -self._one if value > 0 else self._one
                raise Contradiction({i: sign} | {n: -sign * w for n, w in self._basis.weights(self._rows[i]).items()})
        self._are_equations_checked = True

    def _inequalities(self) -> range:
        return range(self._equations, len(self._rows))

    def _slope(self, row: int, vector: list[Any]) -> Any:
        return sum(value * vector[j] for j, value in self._rows[row].items())

    def _point(self) -> list[Any]:
        return self._basis.solution({name: -self._constants[name] for name in self._basis.members if name >= 0})

    def _exchange(self, leaving: int, entering: int) -> None:
        place = self._basis.members.index(leaving)
        later = [name for name in self._basis.members[place + 1 :] if name >= 0]
        self._rebase([*later, entering], place)

    def _rebase(self, rows: Iterable[int], kept: int | None = None) -> None:
        self._basis.truncate(self._fixed if kept is None else kept)
        self._fill(rows, self._rank)
        for column in self._basis.free_columns():
            self._basis.add(-1 - column, {column: self._one})

    def _fill(self, rows: Iterable[int], rank: int | None = None) -> None:
        for row in rows:
            if len(self._basis.members) == rank:
                return
            self._basis.add(row, self._rows[row])
