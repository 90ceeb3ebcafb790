"""What a run returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError, NumericalError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.observables import ObservablesAudit
from spectrapoly.core.evidence.checker import Certificate
from spectrapoly.core.evidence.report import rounded_up, shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array, exact_array, positive
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.polyhedra.affine_hull import own_units
from spectrapoly.core.polyhedra.conversion import from_generators
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.measures import distance
from spectrapoly.core.polyhedra.polyhedron import Polyhedron, lazy_polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.regions.region import Region, Stated, point_for
from spectrapoly.core.results.cheapest import cheapest_like
from spectrapoly.core.results.decisions import Decisions
from spectrapoly.core.results.front import Front, Origin
from spectrapoly.core.results.intent import Intent
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.summary import figures_of, printed_rows
from spectrapoly.core.results.trade_off import TradeOff
from spectrapoly.core.results.values import values_at
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of
from spectrapoly.core.sets.coordinates import in_order_of
from spectrapoly.core.sets.observables import observables_of
from spectrapoly.core.sets.restating import set_in_units

_UNLISTED = "this polyhedron of a stopped run has too many vertices to list; use its A and b, or project it"


@dataclass(frozen=True)
class Stats:
    """How a result was reached."""

    method: str
    """The algorithm: "adaptive" or "truncation"."""
    oracle: str
    """The name of the solver."""
    engine: str
    """The name of the backend for polyhedra."""
    rounds: int
    """The rounds of the search, each of which makes a batch of queries."""
    queries: int
    """Support, ray and nearest-point queries, however the oracle answered them."""
    solves: int
    """Conic problems solved, those of the set-up included."""
    takeovers: int
    """Hull calls on which the engine failed, and its fallback took over."""
    seconds: float
    """The time that the call took. A saved file does not keep it."""
    route: str = ""
    """The strategy that gave the result, which is a way of preparing the set."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a search has found: a polyhedron ``outer`` that contains the closure of ``set``, and the bounds of its
    error.

    Printing it shows the main figures.

    Examples
    --------
    >>> result = sp.approximate(sp.ellipsoid(np.eye(2)), eps=0.01)
    >>> result.converged, result.outer.contains([1, 0]), result.inner.contains([1.001, 0])
    (True, True, False)
    """

    set: ConvexSet
    """The set that was approximated."""
    outer: Polyhedron
    """A polyhedron that contains the set."""
    eps: float
    """An upper bound of the distance from each vertex to the set. Infinite if the run ended in its set-up."""
    delta: float
    """An upper bound of the truncated Hausdorff distance between the recession cones."""
    requested: tuple[float, float]
    """The eps and delta that were asked for."""
    witnesses: Array
    """For each vertex, a point of the set within eps, one a row. If no vertices are listed, all the points found."""
    directions: Array
    """Recession directions of the set, one a row."""
    _lifts: Lifts | None
    stats: Stats
    """The counts of solves, the time, and the backends."""
    _engine: PolyhedronEngine = field(compare=False)
    reason: str = ""
    """Why the request was not met, or why a row of ``lifts`` is NaN."""
    certificate: Certificate | None = None
    """The evidence that ``verify(result, exact=True)`` checks. It is None unless ``certify=True`` was given."""
    perturbation: float = 0.0
    """0 if all of this holds for the set as stated. Else it needs each coefficient to change by up to this share."""
    _scale: Array | None = None
    _trade_off: TradeOff | None = None
    _answers: Answers | None = None
    """What its solves have shown, for `refine`."""
    _is_image: bool = False
    """Whether eps = 0 was asked for, and ``outer`` is the set itself but for rounding."""
    _listed: Result | None = None
    """For a result from `within_box`: the one that it was made from, whose vertices have the witnesses."""
    _intent: Intent = field(default_factory=Intent)
    _unlisted_error: float | None = None
    """For a result without vertices: the bound of the error that its intent names. Its witnesses are all its points."""

    def __post_init__(self) -> None:
        self.outer._named(self.set.names)

    @cached_property
    def lifts(self) -> Array | None:
        """For a shadow, the values of all lifted variables behind each witness. They are formed on first use.

        A row that is beyond the range of doubles is NaN, and ``reason`` then says so.
        """
        return None if self._lifts is None else self._lifts[:]

    @property
    def scale(self) -> Array:
        """The unit of each coordinate: eps and delta are measured in x / scale. All are 1 unless it was asked for."""
        return np.ones(self.set.dimension) if self._scale is None else self._scale

    @cached_property
    def front(self) -> Front | None:
        """The efficient points, their weights and their decisions, for a result of `pareto_front`. Otherwise None."""
        if self._trade_off is None:
            return None
        return Front._of(Origin(self.set, self._trade_off, self.outer, self.scale, self._tolerance, self._answers))

    @property
    def error(self) -> float:
        """The bound of the error that was asked for: that of the pairs, the typical one, or by default ``eps``."""
        return self.eps if self._unlisted_error is None else self._unlisted_error

    @cached_property
    def region(self) -> Region:
        """A bounded set as far as its points and cuts show it, to be questioned with no further solve."""
        self._require_witnesses()
        outer, measure = self.outer.to_float(), self._intent.measure
        if self._unlisted_error is None and self._listed is None and not outer.bounded:
            direction = shown(np.vstack([outer.rays, outer.lines])[0])
            raise InputError(
                f"a region needs a bounded result, and this one is unbounded in the direction {direction}; bound "
                "the set there, or use `result.outer` and `result.inner`"
            )
        stated = Stated(pair_error=self.eps)
        if measure is not None and measure.share is None:
            stated = Stated(pair_error=self.error)
        elif measure is not None and measure.share is not None:
            stated = Stated(self.eps, self.error, measure.share)
        return Region([distinct_points(self)], (outer.A, outer.b), self.scale, self.set.names, stated)

    @property
    def converged(self) -> bool:
        """Whether the bounds are within the request. For eps = 0, whether ``outer`` is the set but for rounding."""
        if self._intent.units == "pending":
            return False
        return (self.error <= self.requested[0] or self._is_image) and self.delta <= self.requested[1]

    @property
    def audited(self) -> bool:
        """False if some part rests on the word of a support function or of a mixed-integer solver."""
        return not lift_of(self.set).trusted_party

    @cached_property
    def inner(self) -> Polyhedron:
        """The polyhedron of the points and the directions that were found. It lies in the closure of the set."""
        self._require_witnesses()
        return (self._listed or self)._hull_of_points()._named(self.set.names)

    def _hull_of_points(self) -> Polyhedron:
        points = self.witnesses if self.certificate is not None else self._found_points()
        if self._unlisted_error is not None:
            return lazy_polyhedron(Generated(np.unique(points, axis=0), points[:0], points[:0]), True, self._engine)
        outer = self.outer.to_float()
        if not (given := Generated(np.unique(points, axis=0), self.directions, outer.lines)).converts_quickly:
            return lazy_polyhedron(given, is_final=True, engine=self._engine)
        units = own_units(np.vstack([outer.vertices, points]), np.vstack([outer.rays, outer.lines]))
        # A range below eps may be a solver's noise.
        units = np.maximum(units, min(self.eps, self._tolerance) * self.scale)
        return from_generators(points, self.directions, outer.lines, self._engine, units)

    def values(self, point: int | Any, *, cheapest: bool = False) -> dict[Hashable, Array]:
        """A feasible decision: the values of a model's variables.

        To pick a point of a front, use ``front.choose``. That takes the objectives' own signs, whereas here a
        maximised objective is negated.

        A point far along a ray or a line takes a solve.

        Parameters
        ----------
        point : int, (n,), dict or Centre
            The index of a witness, or any point within eps of ``inner``, in the signs of ``outer``. A dict, a pandas
            series or a region's centre is matched by name. For a front, the decision may be better than the point. For
            an integer hull or a support function, it is the decision of the nearest point that was found.
        cheapest : bool
            Of all decisions with those coordinates, give the one with the best value of the model's objective. This
            takes one solve. Otherwise the decision is just feasible, and that of a near-optimal set tends to spend its
            whole budget.

        Returns
        -------
        dict
            An array for each variable. The keys are the CVXPY variables, or else names. A name that only one variable
            has serves in either case, also after `load` or ``pickle``.

        Raises
        ------
        InputError
            If the set was not made from a model, or the point is too far from ``inner``.

        Examples
        --------
        >>> import cvxpy as cp
        >>> x = cp.Variable(2, name="x")
        >>> result = sp.approximate(sp.from_cvxpy([x >= 0, cp.sum(x) == 1], x[0]), eps=0)
        >>> result.values([0.25])["x"].round(6)
        array([0.25, 0.75])
        """
        self._require_witnesses()
        for variable in lift_of(self.set).named:
            if point is variable.key or (isinstance(point, str) and point == variable.name):
                raise InputError(f"expected a point, not a variable; write result.values(point)[{variable.name!r}]")
        point = in_order_of(self.set.names, point_for(point, self.set.names))
        if self._listed is not None:
            return self._listed.values(point, cheapest=cheapest)
        if not lift_of(self.set).named:
            raise InputError(
                "only a set from a model has named variables; for a projection, `result.lifts` has all the "
                "original coordinates of each point in `result.witnesses`"
            )
        lifts = self._lifts or Lifts(self.witnesses)
        if isinstance(point, int | np.integer) and not -len(lifts) <= point < len(lifts):
            raise InputError(
                f"`result.witnesses` has {len(lifts)} points, so none has the index {point}; give a point as a list "
                "of its coordinates"
            )
        if isinstance(point, int | np.integer) and self.audited:
            [lift] = lifts[np.array([point])]
        else:
            target = self._in_units(
                self.witnesses[point] if isinstance(point, int | np.integer) else point, "the point"
            )
            decisions = self._decisions(lifts)
            with np.errstate(all="ignore"):
                lift = decisions.at(target) if self.audited else decisions.nearest_found(target, self._answers)
        if not np.isfinite(lift).all():
            raise NumericalError(
                "this point is so near an open end of the set that the model's variables there are too large for "
                "floating point; move it inwards"
            )
        if cheapest:
            lift = cheapest_like(self.set, lift)
        return values_at(lift_of(self.set), lift, self._answers)

    @property
    def _tolerance(self) -> float:
        """The eps that was asked for, or in place of 0 one that a solver can work with."""
        return self.requested[0] or tolerances.VERIFY * (
            float(abs(self.outer.to_float().vertices / self.scale).max()) or 1
        )

    def _points(self) -> Array:
        """The witnesses, and then a front's points."""
        return np.vstack([self.witnesses, *([] if self._trade_off is None else [self._trade_off.samples.points])])

    def _found_points(self) -> Array:
        """The points of the solves, a front's points, and those witnesses that are no convex combinations of them."""
        solved, _ = self._solved()
        if not len(solved) or self._unlisted_error is not None:
            return self._points()
        witnesses = self.witnesses[:0]
        if not (self.outer.bounded and self._lifts is not None and self._lifts.are_combinations_of(self._answers)):
            distances = GeneratedSet.of(solved / self.scale).distances(self.witnesses / self.scale)
            witnesses = self.witnesses[distances > tolerances.RESOLUTION * abs(solved / self.scale).max()]
        return np.vstack([witnesses, self._points()[len(self.witnesses) :], solved])

    def _solved(self) -> tuple[Array, Lifts]:
        """The audited points that the solves have found, and their lifts.

        Two kinds are left out. A curved model with δ > 0 has its points audited only as parts of witnesses. And a
        linear set's image may have been finished exactly, whereas its solves hold only for nearby data.
        """
        answers, variables = self._answers, lift_of(self.set).variables
        if answers is not None and answers.form == "states":
            return _pure_states(self.set, answers)
        lifts = np.zeros((0, variables))
        if answers is not None and self.requested[0]:
            are_mixed = self._lifts is not None and self._lifts.are_combinations_of(answers)
            is_audited = {"conic": not self.delta, "linear": are_mixed or self.perturbation > 0, "trusted": True}
            if is_audited[answers.form]:
                lifts = answers.lifts[answers.is_point & np.isfinite(answers.lifts).all(axis=1)]
        return np.c_[np.ones(len(lifts)), lifts] @ mapping_of(self.set).floats(variables).T, Lifts(lifts)

    def _decisions(self, lifts: Lifts) -> Decisions:
        worse, scale, points, further = self.directions[:0], self.scale, self._points(), Lifts(lifts[:0])
        lines, eps = self.directions[:0], self._tolerance
        if self._trade_off is not None:
            worse, further = self._trade_off.rays, Lifts(np.vstack([lifts[:0], *self._trade_off.samples.lifts]))
        elif self._unlisted_error is None:
            solved, further = self._solved()
            points = np.vstack([points, solved])
        if self._unlisted_error is None:
            lines, eps = self.outer.to_float().lines, max(self.eps, eps)
        points, directions, lines = points / scale, self.directions / scale, lines / scale
        accuracy = Accuracy(eps, self.requested[1])
        convex = set_in_units(self.set, scale)
        return Decisions(convex, points, lifts, further, directions, lines, worse / scale, accuracy)

    def _in_units(self, point: Any, name: str) -> Array:
        vector = exact_array(point, name).astype(float).ravel()
        if len(vector) != self.set.dimension:
            raise InputError(f"{name} needs {self.set.dimension} coordinates, not {len(vector)}")
        return vector / self.scale

    def _require_witnesses(self) -> None:
        if not len(self.witnesses):
            raise NumericalError(f"no point of the set is known, since {self.reason}", self)

    def error_in_ball(self, centre: Any, radius: float) -> float:
        """Bound the Hausdorff distance between the parts of ``outer`` and of the set that lie in a ball.

        The bound is 2 (eps + delta (radius + ‖centre - v‖)) for the farthest vertex v (Dörfler, section 4).

        Parameters
        ----------
        centre : (n,)
            A point in the convex hull of the vertices.
        radius : float
            At least eps, and measured in x / scale.

        Returns
        -------
        float
            The bound, measured in x / scale.

        Examples
        --------
        >>> sp.approximate(sp.ellipsoid(np.eye(2)), eps=0.01).error_in_ball([0, 0], 5) <= 0.02
        True
        """
        p, x = self.outer.to_float().stretched(1 / self.scale), self._in_units(centre, "the centre")
        if positive(radius, "the radius") < self.eps:
            raise InputError(f"the radius must be at least the result's eps, {rounded_up(self.eps)}, not {radius}")
        if distance(x, p.vertices, p.lines[:0], p.lines) > tolerances.SAME * max(abs(p.vertices).max(), radius):
            raise InputError("the centre must lie in the convex hull of the vertices")
        return 2 * (self.eps + self.delta * (radius + float(norms(p.vertices - x).max())))

    def summary(self) -> dict[str, Any]:
        """The main figures, as plain values.

        Returns
        -------
        dict
            It can be written as JSON. It has a "note" if eps exceeds the whole range of a coordinate.

        Examples
        --------
        >>> sp.approximate(sp.ellipsoid(np.eye(2)), eps=0.01).summary()["converged"]
        True
        """
        return figures_of(self)

    def __repr__(self) -> str:
        return "\n".join(f"{name:<12}{text}" for name, text in printed_rows(self))

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left">'
        rows = "".join(f"<tr><th>{name}</th>{cell}{escape(text)}</td></tr>" for name, text in printed_rows(self))
        return f"<table>{rows}</table>"


def within_box(result: Result, box: Array) -> Result:
    """The result for the part of its polyhedron in a box about the set, whose vertices are too many to list.

    No point of the box is farther from a witness, or from their mean, than the farthest corner is.
    """
    k, listed = len(box), result.outer
    rows = Inequalities(np.vstack([-np.eye(k), np.eye(k), listed.A]), np.r_[-box[:, 0], box[:, 1], listed.b])
    inner = GeneratedSet.of(result.witnesses / result.scale)
    ends = box / result.scale[:, None]
    [central] = inner.nearest(ends.mean(axis=1)[None]).of(inner.generators)
    reach = float(norms(abs(ends - central[:, None]).max(axis=1)) + tolerances.NEARBY * norms(abs(ends).max(axis=1)))
    outer = lazy_polyhedron(rows, is_final=True, engine=result._engine, refusal=_UNLISTED)
    return replace(result, outer=outer, eps=min(result.eps, reach), _listed=result)


def listed_part(result: Result, convex: ConvexSet | None = None) -> Result:
    """The result whose vertices are listed: itself, or the one that `within_box` has made it from.

    ``convex`` takes the place of its set, if it is given. That must be the same set, as a user's model states it.
    """
    listed = result._listed or result
    return listed if convex is None else replace(listed, set=convex)


def distinct_points(result: Result) -> Array:
    """The points of the set that it has found, each once and in their order."""
    result._require_witnesses()
    points = (result._listed or result)._found_points()
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


def has_no_vertices(result: Result) -> bool:
    """Whether it is one for the error of the pairs or the typical error, so that listing them may take very long."""
    return result._unlisted_error is not None


def given_scale(result: Result) -> Array | None:
    """The units of the result's bounds. None if it has no scale, so that they are plain distances."""
    return result._scale


def box_of(result: Result) -> Array:
    """The rows (low, high) of the box of a result from `within_box`."""
    k = result.set.dimension
    return np.c_[-result.outer.b[:k], result.outer.b[k : 2 * k]]


def outer_of(item: Result | Polyhedron) -> Polyhedron:
    if not isinstance(item, Result | Polyhedron):
        raise InputError(f"expected a Polyhedron or a Result, not {type(item).__name__}")
    return item.outer if isinstance(item, Result) else item


def _pure_states(convex: ConvexSet, answers: Answers) -> tuple[Array, Lifts]:
    """The points of a numerical range's answers, and their lifts."""
    observables = observables_of(convex)
    assert observables is not None
    short_lifts = answers.lifts[answers.is_point]
    images, is_sound = ObservablesAudit(observables, observables.map_of(convex)).generators(
        np.ones(len(short_lifts), dtype=bool), short_lifts
    )
    return images.middle[is_sound], Lifts(short_lifts[is_sound], observables=observables)
