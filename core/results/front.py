"""A Pareto front as the user reads it: its efficient points, and the choice of one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, ClassVar

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, rational
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.choices import Choosing
from spectrapoly.core.results.trade_off import Samples, TradeOff, without_slack
from spectrapoly.core.results.values import Values, stacked_values, values_at
from spectrapoly.core.sets.convex import ConvexSet, lift_of

_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """A decision, and the objectives' values there in their own signs."""

    point: Array
    values: Values
    names: tuple[str, ...]
    gap: float | None = None
    """For a choice with ``best``: no decision within the bounds is better in that objective by more than this."""

    def __repr__(self) -> str:
        levels = ", ".join(f"{name} = {value:.6g}" for name, value in zip(self.names, self.point, strict=True))
        return f"<Choice: {levels}{'' if self.gap is None else f'; at most {self.gap:.3g} from the best'}>"


@dataclass(frozen=True, eq=False)
class Origin:
    """The parts of a result that a choice needs."""

    convex: ConvexSet
    trade_off: TradeOff
    outer: Polyhedron
    scale: Array
    answers: Answers | None


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Efficient points, one a row, in the objectives' own signs and sorted by the first."""

    points: Array
    weights: Array
    """The trade-off at each point: it minimises this sum of the objectives, the maximised ones negated."""
    values: Values
    """For each of the model's variables, or its name, its value at each point."""
    names: tuple[str, ...]
    """Those of the objectives."""
    _origin: Origin = field(compare=False)

    _frame: ClassVar[Callable[[list[tuple[str, Array]]], Any]]
    """Makes a pandas table. The package puts it in place when it is imported."""

    @staticmethod
    def _of(origin: Origin) -> Front:
        trade_off = origin.trade_off
        samples = trade_off.samples[np.lexsort((trade_off.samples.points * trade_off.signs).T[::-1])]
        normals = samples.normals
        if trade_off.is_orthant:
            normals = np.maximum(normals, 0)  # a negative weight is rounding
        sums, sizes = normals.sum(axis=1, keepdims=True), abs(normals).sum(axis=1, keepdims=True)
        weights = normals / np.where(sums > tolerances.ROUGH * sizes, sums, sizes)
        values = stacked_values(lift_of(origin.convex), samples.lifts, origin.answers)
        return Front(samples.points * trade_off.signs, weights, values, trade_off.shown_names, origin)

    def choose(
        self,
        *,
        target: Mapping[str | int, float] | None = None,
        best: str | int | None = None,
        bounds: Mapping[str | int, tuple[float | None, float | None]] | None = None,
    ) -> Choice:
        """A decision anywhere on the front, with no solve. All values are in the objectives' own signs.

        With no argument it is the balanced compromise: the point nearest to the ideal one, in the result's scale. For
        an integer hull or a support function, it is one of the listed points.

        Parameters
        ----------
        target : dict
            Levels for some objectives, by name or index. It gives the efficient point that comes nearest to them.
        best : name or index
            The objective to make best within the ``bounds``. The choice's ``gap`` bounds what any decision could gain.
        bounds : dict
            Pairs (low, high), in which either may be None. If they cannot be met, InputError says by how much.
        """
        origin, trade_off = self._origin, self._origin.trade_off
        if not len(self.points):
            raise InputError("the front lists no efficient point to choose from; the result says why")
        if (target is not None and (best is not None or bounds is not None)) or (bounds is not None and best is None):
            raise InputError("give a target, or else the objective that is to be best, with any bounds")
        samples, scale = trade_off.samples, origin.scale
        can_mix = not lift_of(origin.convex).trusted_party
        choosing = Choosing(samples.points / scale, samples.normals * scale, trade_off.rays / scale, can_mix)
        if best is not None:
            return self._best(choosing, trade_off.index(best), trade_off.box({} if bounds is None else bounds))
        return self._mixed(choosing.balanced() if target is None else choosing.nearest(self._levels(target) / scale))

    def _levels(self, target: Any) -> Array:
        if not isinstance(target, Mapping) or not target:
            raise InputError("the target must be a dict from some objectives to their levels")
        trade_off, levels = self._origin.trade_off, np.full(len(self.names), np.nan)
        for objective, level in target.items():
            levels[trade_off.index(objective)] = float(rational(level, f"the target of {objective!r}"))
        return levels * trade_off.signs

    def _best(self, choosing: Choosing, objective: int, box: Array) -> Choice:
        trade_off, scale = self._origin.trade_off, self._origin.scale
        in_units = box / scale[:, None]
        least = choosing.least_possible(self._origin.outer.to_float().stretched(1 / scale), objective, in_units)
        if (weights := choosing.best(objective, in_units)) is None:
            nearest = choosing.nearest_to_box(in_units) @ trade_off.samples.points
            misses = np.maximum(box[:, 0] - nearest, nearest - box[:, 1])
            missed = " and ".join(f"{self.names[i]} by {misses[i]:.3g}" for i in np.flatnonzero(misses > 0))
            verdict = "no decision meets" if least == np.inf else "no efficient point that was found meets"
            raise InputError(
                f"{verdict} {trade_off.described(box)}: the nearest one misses {missed or 'it by rounding'}"
            )
        choice = self._mixed(weights)
        value = choice.point[objective] * trade_off.signs[objective]
        least = max(least * scale[objective], box[objective, 0]) if least < np.inf else -np.inf
        return Choice(choice.point, choice.values, self.names, max(float(value - least), 0.0))

    def _mixed(self, weights: Array) -> Choice:
        """While the model is at hand, the point is its objectives' value at the decision, not only a bound."""
        origin, samples = self._origin, self._origin.trade_off.samples[weights > 0]
        mixed = Samples(
            *(weights[None, weights > 0] @ part for part in (samples.points, samples.lifts, 0 * samples.points))
        )
        if len(samples.points) > 1:
            mixed = without_slack(mixed, origin.convex)
        values = values_at(lift_of(origin.convex), mixed.lifts[0], origin.answers)
        return Choice(mixed.points[0] * origin.trade_off.signs + 0.0, values, self.names)

    def to_frame(self) -> Any:
        """A pandas table with a row for each point: the objectives, then their weights, then the decisions."""
        return Front._frame(self._columns())

    def _columns(self) -> list[tuple[str, Array]]:
        columns = list(zip(self.names, self.points.T, strict=True))
        columns += zip((f"weight of {name}" for name in self.names), self.weights.T, strict=True)
        for variable, values in zip(self.values.variables, self.values.values(), strict=True):
            names, entries = variable.entry_names(), values.reshape(len(values), variable.real.size).T
            if np.iscomplexobj(values):
                names = [f"{part}({name})" for part in ("real", "imag") for name in names]
                entries = np.vstack([entries.real, entries.imag])
            columns += zip(names, entries, strict=True)
        return columns

    def __repr__(self) -> str:
        if not len(self.points):
            return f"<Front of {', '.join(self.names)}, with no efficient point>"
        ranges = zip(self.names, self.points.min(axis=0), self.points.max(axis=0), strict=True)
        return (
            f"<Front of {len(self.points)} points: {'; '.join(f'{name} {a:.4g} to {b:.4g}' for name, a, b in ranges)}>"
        )

    def _repr_html_(self) -> str:
        """A few points, from all along the front."""
        shown = np.unique(np.linspace(0, len(self.points) - 1, min(_ROWS_SHOWN, len(self.points))).round().astype(int))
        head = "".join(f"<th>{escape(name)}</th>" for name in ("", *self.names))
        rows = (f"<tr><th>{i}</th>{''.join(f'<td>{x:.6g}</td>' for x in self.points[i])}</tr>" for i in shown)
        caption = f"<caption>{len(shown)} of {len(self.points)} efficient points</caption>"
        return f"<table>{caption}<tr>{head}</tr>{''.join(rows)}</table>"
