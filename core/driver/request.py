"""What the user has asked for, in the user's own coordinates, and the checks of that."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import positive, rational
from spectrapoly.core.regions.measure import Measure
from spectrapoly.core.results.intent import Intent, Units
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.trade_off import TradeOff
from spectrapoly.core.results.units import checked_scale, is_auto
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.strategies.goals import Goal, approximation
from spectrapoly.core.units.ranges import smooth_eps

DELTA = 0.1
"""The default tolerance for the recession cone."""

_UNLISTED_EPS = 0.1


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments that say what is wanted. The backends and the limits are in the `RunState`."""

    convex: ConvexSet
    eps: float | None
    """None stands for a value that looks smooth, and 0 for the set itself."""
    delta: float = DELTA
    scale: Any = None
    """None, "auto", or a unit for each coordinate, in order or by name."""
    objectives: TradeOff | None = None
    """For a front. Its samples do not count."""
    goal: Goal = approximation
    method: str = "adaptive"
    certify: bool = False
    max_facets: int | None = None
    finer_than: int | None = None
    """In place of eps: a count of facets, beside whose least error that of the result is to be small."""
    measure: Measure | None = None
    """What eps is to bound, if not the distance of the vertices."""
    earlier: Result | None = None
    """A result for the same set, to go on from."""
    answers: Answers | None = None
    """What solves that were made elsewhere have shown."""

    def checked(self) -> Request:
        """The same request with plain numbers. Raises InputError for one that cannot be met."""
        check_set(self.convex)
        eps = None if self.eps is None else _checked_eps(self.eps, self.convex)
        delta = checked_delta(self.delta)
        if self.certify:
            _check_certifiable(self.convex)
        if self.measure is not None:
            self._check_measure(eps)
        scale = self.scale
        if scale is not None and not is_auto(scale):
            names = self.convex.names if self.objectives is None else self.objectives.shown_names
            scale = checked_scale(scale, self.convex.dimension, names)
        return replace(self, eps=eps, delta=delta, scale=scale)

    def _check_measure(self, eps: float | None) -> None:
        conflicts = {
            "eps = 0": eps == 0,
            "certify": self.certify,
            "max_facets": self.max_facets is not None,
            f"the method {self.method}": self.method != "adaptive",
            "a front": self.objectives is not None,
        }
        for name, is_given in conflicts.items():
            if is_given:
                raise InputError(f'{name} needs the vertices, so it does not go with error="pairs" or "typical"')

    @property
    def tolerance(self) -> float:
        """``eps``, or the default for it."""
        return default_eps(self.convex.dimension, self.measure) if self.eps is None else self.eps

    @property
    def intent(self) -> Intent:
        """What a result must keep of the request beside its tolerances, so that it can be resumed."""
        units: Units = "given"
        if is_auto(self.scale) or (self.scale is None and self.eps is None and self.earlier is None):
            units = "pending"
        elif self.earlier is not None:
            units = self.earlier._intent.units
        return Intent(units, self.max_facets, None if self.max_facets is None else self.eps, self.certify, self.measure)


def default_eps(dimension: int, measure: Measure | None) -> float:
    """A share of the ranges."""
    return smooth_eps(dimension) if measure is None else _UNLISTED_EPS


def check_set(convex: ConvexSet) -> None:
    """Raises InputError for a set with too many coordinates."""
    if convex.dimension > tolerances.MOST_COORDINATES:
        raise InputError(
            f"the set has {convex.dimension:,} coordinates, beyond the limit of {tolerances.MOST_COORDINATES:,} for a "
            "polyhedron; choose a few with project or --project"
        )


def check_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(
            f"expected a Result, not {type(result).__name__}; `approximate` makes one, and `load` reads a saved one"
        )


def checked_delta(delta: float) -> float:
    delta = positive(delta, "delta")
    if not tolerances.SMALLEST_DELTA <= delta < 1:
        raise InputError(f"delta must be at least {tolerances.SMALLEST_DELTA:g} and below 1, not {delta:g}")
    return delta


def _checked_eps(eps: float, convex: ConvexSet) -> float:
    if rational(eps, "eps") != 0:
        return positive(eps, "eps")
    if not lift_of(convex).is_linear:
        raise InputError(
            "eps = 0 asks for the set itself, which needs linear constraints alone. This set has a matrix "
            "inequality or a curved cone: give a positive eps"
        )
    return 0.0


def _check_certifiable(convex: ConvexSet) -> None:
    lift = lift_of(convex)
    if lift.rounded:
        raise InputError(
            f"a certificate needs rational numbers, and {lift.rounded[0]} is not one; state a fraction for it"
        )
    if lift.trusted_party:
        raise InputError(
            f"no certificate can be made, since the answers of {lift.trusted_party} cannot be proved; leave out certify"
        )
