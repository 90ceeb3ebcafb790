"""A Pareto front as the user reads it: its efficient points, and the choice of one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError, counted
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, rational
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.tables import table_of
from spectrapoly.core.results.chooser import Chooser, Decision
from spectrapoly.core.results.decision_table import decision_columns
from spectrapoly.core.results.rates import Rate, rate_at
from spectrapoly.core.results.scalarisation import attained, whole
from spectrapoly.core.results.trade_off import TradeOff
from spectrapoly.core.results.values import Values, stacked, stacked_values, values_at
from spectrapoly.core.results.yardsticks import Yardsticks
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.sets.observables import is_a_large_range

_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """A decision, and the objectives' values there in their own signs."""

    point: Array
    """The value of each objective."""
    values: Values
    """The value of each of the model's variables, by the variable or its name."""
    names: tuple[str, ...]
    """The names of the objectives."""
    gap: float | None = None
    """For a choice with ``best``: no decision within the bounds is better in that objective by more than this."""
    _origin: Origin | None = None

    def rate(self, objective: str | int, per: str | int) -> Rate:
        """What it costs in one objective to improve another by one unit here, while all others stay as they are.

        ``rate("cost", per="co2")`` is the price of a tonne less, in the model's currency. It is never negative, whether
        the objectives are minimised or maximised. It takes no solve, and has bounds that a smaller eps narrows.

        Parameters
        ----------
        objective : name or index
            The one that gets worse.
        per : name or index
            The one that gets better by a unit.

        Returns
        -------
        Rate
            An estimate, and two bounds of the true rate.

        Raises
        ------
        InputError
            If the front was found with a ``cone``.

        Examples
        --------
        >>> choice = sp.pareto_front(sp.ellipsoid(np.eye(2))).front.choose()
        >>> round(choice.rate(0, per=1).value, 1)
        1.0
        """
        assert self._origin is not None
        origin, trade_off = self._origin, self._origin.trade_off
        paid, gained = trade_off.index(objective), trade_off.index(per)
        if paid == gained:
            raise InputError("a rate needs two different objectives")
        if not trade_off.is_orthant:
            raise InputError("a front with a `cone` has no rates, since it lacks some of the trade-offs")
        point = self.point * trade_off.signs
        return rate_at(point, paid, gained, trade_off.samples, origin.outer.to_float(), origin.scale)

    def to_series(self, *, variables: Any = None, labels: Mapping[Any, Any] | None = None) -> Any:
        """Give the objectives and then the decision as a pandas series.

        Parameters
        ----------
        variables, labels
            As for `Front.to_frame`.

        Returns
        -------
        pandas.Series
            It has an entry for each objective, and for each entry of the variables.

        Examples
        --------
        >>> import pandas
        >>> sp.pareto_front(sp.ellipsoid(np.eye(2))).front.choose().to_series(variables=[]).round(2).tolist()
        [-0.71, -0.71]
        """
        columns = list(zip(self.names, self.point[:, None], strict=True))
        values = Values((variable, stacked([self.values[variable.key]])) for variable in self.values.variables)
        return table_of(columns + decision_columns(values, 1, variables, labels)).iloc[0].rename(None)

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
    eps: float
    """The tolerance that was asked for, or a small one in place of 0."""
    answers: Answers | None


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Efficient points, one a row, in the objectives' own signs and sorted by the first."""

    points: Array
    """The objectives' values, with a row for each decision. They are efficient to within eps.

    If no point is efficient, none is listed, and the result's ``reason`` says why.
    """
    weights: Array
    """The trade-off at each point, which minimises this weighted sum of the objectives, the maximised ones negated.

    The weights sum to 1. If a ``cone`` makes that sum nonpositive, their absolute values do.
    """
    values: Values
    """For each of the model's variables, or its name, its value at each point.

    A set that was given with a matrix of objectives has the one variable "x".
    """
    names: tuple[str, ...]
    """Those of the objectives."""
    _origin: Origin = field(compare=False)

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
        """A decision anywhere on the front. All values are in the objectives' own signs.

        With no argument it is the balanced compromise: the point nearest to the ideal one, in the result's scale. The
        listed decisions are mixed, and the model is solved only where no convex combination comes near enough. The
        decisions of an integer hull or a support function do not mix, so one of them is taken as it is.

        Parameters
        ----------
        target : dict
            Levels for some objectives, by name or index. A level is to be reached or beaten. The choice is an efficient
            point that meets them all if any does, and else one that falls least short of them.
        best : name or index
            The objective to make best within the ``bounds``. The choice's ``gap`` bounds what any decision could gain.
        bounds : dict
            Pairs (low, high), in which either may be None. If they cannot be met, InputError says by how much.
            Without ``best``, the choice is the balanced compromise, moved as far as the bounds require.

        Returns
        -------
        Choice
            The decision, and the objectives' values there.

        Raises
        ------
        InputError
            If the bounds cannot be met.

        Examples
        --------
        >>> front = sp.pareto_front(sp.ellipsoid(np.eye(2))).front
        >>> front.choose(best=0, bounds={1: (None, -0.6)}).point.round(2)
        array([-0.8, -0.6])
        """
        trade_off = self._origin.trade_off
        if not len(self.points):
            raise InputError("the front lists no efficient point to choose from; print the result to see why")
        if target is not None and (best is not None or bounds is not None):
            raise InputError(
                "`target` does not go with `best` or `bounds`; give a target alone, or else one or both of those"
            )
        if best is not None:
            box = trade_off.box({} if bounds is None else bounds)
            return self._choice(*self._chooser.best(trade_off.index(best), box))
        if target is not None:
            return self._choice(self._chooser.for_target(self._levels(target)))
        if bounds is not None:
            return self._choice(self._chooser.balanced_within(trade_off.box(bounds)))
        return self._choice(self._chooser.balanced())

    @cached_property
    def _chooser(self) -> Chooser:
        origin, lift = self._origin, lift_of(self._origin.convex)
        return Chooser(
            attained(whole(origin.convex, origin.trade_off)),
            origin.trade_off,
            Yardsticks(origin.trade_off, origin.outer.to_float(), origin.scale, origin.eps),
            can_mix=not lift.trusted_party,
            can_solve=lift.function is None and not is_a_large_range(origin.convex),
        )

    def __getstate__(self) -> dict[str, Any]:
        """A copy loses the user's model, so it must not keep what was prepared with that."""
        return {name: value for name, value in vars(self).items() if name != "_chooser"}

    def _levels(self, target: Any) -> Array:
        if not isinstance(target, Mapping) or not target:
            raise InputError("the target must be a dict from some objectives to the values that you aim for")
        trade_off, levels = self._origin.trade_off, np.full(len(self.names), np.nan)
        for objective, level in target.items():
            levels[trade_off.index(objective)] = float(rational(level, f"the target of {objective!r}"))
        return levels * trade_off.signs

    def _choice(self, decision: Decision, gap: float | None = None) -> Choice:
        origin = self._origin
        values = values_at(lift_of(origin.convex), decision.lift, origin.answers)
        return Choice(decision.point * origin.trade_off.signs + 0.0, values, self.names, gap, origin)

    def to_frame(self, *, variables: Any = None, labels: Mapping[Any, Any] | None = None) -> Any:
        """A pandas table with a row for each point: the objectives, then their weights, then the decisions.

        Parameters
        ----------
        variables : list, optional
            The variables to show, or their names. By default all are shown.
        labels : dict, optional
            For some variables, a label for each entry: ``{"w": ["gold", "oil"]}`` gives the columns w[gold] and w[oil].
            A matrix takes a list of labels for each axis.

        Returns
        -------
        pandas.DataFrame
            The table.

        Examples
        --------
        >>> import pandas
        >>> list(sp.pareto_front(sp.ellipsoid(np.eye(2))).front.to_frame(variables=[]).columns)
        ['objective 1', 'objective 2', 'weight of objective 1', 'weight of objective 2']
        """
        return table_of(self._columns(variables, labels))

    def _columns(self, variables: Any = None, labels: Mapping[Any, Any] | None = None) -> list[tuple[str, Array]]:
        columns = list(zip(self.names, self.points.T, strict=True))
        columns += zip((f"weight of {name}" for name in self.names), self.weights.T, strict=True)
        return columns + decision_columns(self.values, len(self.points), variables, labels)

    def __repr__(self) -> str:
        if not len(self.points):
            return f"<Front of {', '.join(self.names)}, with no efficient point>"
        ranges = zip(self.names, self.points.min(axis=0), self.points.max(axis=0), strict=True)
        spans = "; ".join(f"{name} {low:.4g} to {high:.4g}" for name, low, high in ranges)
        return f"<Front of {counted(len(self.points), 'points')}: {spans}>"

    def _repr_html_(self) -> str:
        """A few points, from all along the front."""
        shown = np.unique(np.linspace(0, len(self.points) - 1, min(_ROWS_SHOWN, len(self.points))).round().astype(int))
        head = "".join(f"<th>{escape(name)}</th>" for name in ("", *self.names))
        rows = (f"<tr><th>{i}</th>{''.join(f'<td>{x:.6g}</td>' for x in self.points[i])}</tr>" for i in shown)
        caption = f"<caption>{len(shown)} of {len(self.points)} efficient points</caption>"
        return f"<table>{caption}<tr>{head}</tr>{''.join(rows)}</table>"
