"""A request in the user's units is the plain request for the set x / scale. Nothing of the set is rounded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array, exact_array, fractions
from spectrapoly.core.polyhedra.descriptions import Inequalities
from spectrapoly.core.polyhedra.inscribing import Inscribing
from spectrapoly.core.polyhedra.polyhedron import Polyhedron, lazy_polyhedron
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.trade_off import Samples
from spectrapoly.core.sets.convex import ConvexSet, Shadow
from spectrapoly.core.sets.coordinates import CoordinateNames, in_order_of
from spectrapoly.core.sets.restating import set_in_units

_WIDEST = 1e100
_ROUNDINGS = 4 * tolerances.ROUNDING  # what changing the units of a vertex and of a normal can cost together
_SHORT = "rounding in the change of units left the error just above eps"


def is_auto(scale: Any) -> bool:
    """Whether the user's `scale` is the word that asks for the set's own ranges as units."""
    return isinstance(scale, str) and scale.strip().lower() == "auto"


def checked_scale(scale: Any, dimension: int, names: Sequence[str] | None = None) -> Array:
    """A positive unit for each coordinate. One number serves for all, and a dict goes by names or indices."""
    if isinstance(scale, Mapping):
        scale = _in_order(scale, dimension, names)
    scale = in_order_of(names, scale)
    if isinstance(scale, str):
        raise InputError(f'scale must be "auto" or a positive unit for each coordinate, not {scale!r}')
    units = exact_array(scale, "scale").astype(float)
    if units.shape not in ((), (1,), (dimension,)) or not ((units >= 1 / _WIDEST) & (units <= _WIDEST)).all():
        raise InputError(
            f"scale must have {dimension} positive numbers, one for each coordinate, from {1 / _WIDEST:g} to "
            f"{_WIDEST:g}"
        )
    return units * np.ones(dimension)


def _in_order(scale: Mapping[Any, Any], dimension: int, names: Sequence[str] | None) -> list[Any]:
    """No unit has a default, since a 1 beside the others would decide the error without a word."""
    if not any(names or ()) and any(isinstance(key, str) for key in scale):
        raise InputError("the coordinates have no names, so give scale as a list")
    places = CoordinateNames(names, dimension).indices(list(scale)) if scale else []
    units = dict(zip(places, scale.values(), strict=True))
    if missing := [(names and names[i]) or i for i in range(dimension) if i not in units]:
        raise InputError(f"scale needs a unit for each coordinate, and has none for {missing}")
    return [units[i] for i in range(dimension)]


def in_units(result: Result) -> Result:
    """The result for the set x / scale, in which eps and delta are plain distances."""
    if result._scale is None:
        return result
    lifts = result._lifts if isinstance(result.set, Shadow) else Lifts(result.witnesses)
    moved = _stretched(result, 1 / fractions(result.scale))
    return replace(moved, set=set_in_units(result.set, result.scale), _lifts=lifts, _scale=None)


def inscribing_in(result: Result) -> Inscribing:
    """The geometry that fits polytopes between a bounded result's two polyhedra, for the set x / scale."""
    fine = in_units(result)
    return Inscribing(fine.outer, fine.witnesses, result._engine)


def for_the_user(polyhedron: Polyhedron, result: Result) -> Polyhedron:
    """A polyhedron in a result's units, in the user's coordinates and with their names."""
    if result._scale is not None:
        polyhedron = polyhedron.stretched(result._scale)
    return polyhedron._named(result.set.names)


def from_units(result: Result, convex: ConvexSet, scale: Array) -> Result:
    """The result for ``convex``, given that for its points divided by the scale. It allows for its own rounding."""
    if result._unlisted_error is not None:
        result = _with_room_for_rounding(result, result._unlisted_error)
    elif result.outer.vertices.dtype != object and result.eps < np.inf:
        eps = result.eps + _ROUNDINGS * float(norms(result.outer.vertices).max())
        reason = result.reason
        if not reason and eps > result.requested[0] > 0:
            reason = _SHORT
        result = replace(result, outer=_loosened(result.outer), eps=eps, reason=reason)
    moved = _stretched(result, fractions(scale))
    return replace(moved, set=convex, _lifts=result._lifts if isinstance(convex, Shadow) else None, _scale=scale)


def _with_room_for_rounding(result: Result, error: float) -> Result:
    """For a result without vertices. No point of its polyhedron is farther than eps from the mean of its points."""
    outer, reach = result.outer, abs(result.witnesses).max(axis=0) + result.eps
    rows = Inequalities(outer.A, outer.b + _ROUNDINGS * (abs(outer.A) @ reach))
    rounding = 2 * _ROUNDINGS * float(norms(reach))
    outer = lazy_polyhedron(rows, is_final=True, engine=result._engine)
    return replace(result, outer=outer, eps=result.eps + rounding, _unlisted_error=error + rounding)


def _loosened(p: Polyhedron) -> Polyhedron:
    """The facets moved out by a few roundings. The two rows of an equation stay opposite."""
    rows = np.c_[p.b, p.A]
    opposites = {(0.0 - row).tobytes() for row in rows}
    is_facet = np.array([(row + 0.0).tobytes() not in opposites for row in rows], dtype=bool)
    return replace(p, b=p.b + is_facet * _ROUNDINGS * (abs(p.A) @ abs(p.vertices).max(axis=0)))


def _stretched(result: Result, factors: Array) -> Result:
    """The result's geometry, with each coordinate multiplied by an exact factor."""
    floats, trade_off = factors.astype(float), result._trade_off
    if trade_off is not None:
        samples = trade_off.samples
        samples = Samples(samples.points * floats, samples.lifts, unit(samples.normals / floats))
        bounds = None if trade_off.bounds is None else trade_off.bounds * floats[:, None]
        trade_off = replace(trade_off, rays=unit(trade_off.rays * floats), samples=samples, bounds=bounds)
    if result._unlisted_error is None:
        outer = result.outer.stretched(factors)
    else:
        rows = Inequalities(result.outer.A / floats, result.outer.b)
        outer = lazy_polyhedron(rows, is_final=True, engine=result._engine)
    return replace(
        result,
        outer=outer,
        witnesses=result.witnesses * floats,
        directions=unit(result.directions * floats),
        _trade_off=trade_off,
        _answers=None if result._answers is None else result._answers.stretched(floats),
    )
