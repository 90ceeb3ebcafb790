"""A result, a region or a polyhedron as it is drawn: projected, and a front in its objectives' own signs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrapoly.adapters.plotting.regions import window_of
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.report import rounded_up
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.conversion import from_generators
from spectrapoly.core.polyhedra.mesh import default_window
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.regions.region import Region
from spectrapoly.core.results.front import Front
from spectrapoly.core.results.result import Result, has_no_vertices
from spectrapoly.core.sets.convex import ConvexSet, Shadow, indices_among
from spectrapoly.core.sets.coordinates import matching_order, shown_names

_MARGIN = 0.05  # about a front, as a share of its ranges
_LEAST_PERCENTAGE = 1e-4  # a title states no smaller error, which would need an exponent
_KNEE = 0.015  # a front that comes this near a corner of the window looks like the axes themselves


@dataclass(frozen=True, eq=False)
class Subject:
    """What the user has asked to see of one result."""

    item: Result | Region | Polyhedron
    label: str | None
    colour: Any
    coordinates: Any
    outline: bool | None
    convex: ConvexSet | None = None
    """For a region that stands for a result: the set, if its outline is wanted."""

    @property
    def has_vertices(self) -> bool:
        """Whether they are listed, so that it can be drawn without its region."""
        return not (isinstance(self.item, Region) or (isinstance(self.item, Result) and has_no_vertices(self.item)))

    def as_region(self) -> Subject:
        """With its region in place of a bounded result. Any other subject stays as it is."""
        result = self.item
        if not isinstance(result, Result) or result.front is not None:
            return self
        _require_points(result)
        if self.has_vertices and result._listed is None and not result.outer.bounded:
            return self
        return replace(self, item=result.region, convex=result.set if self.outline else None)

    def matched_to(self, first: Subject) -> Subject:
        """With the coordinates of another subject, if it has the same names in another order."""
        names, wanted = self.names, first.names
        if len(set(names)) == len(names) and sorted(names) == sorted(wanted):
            return replace(self, coordinates=[names.index(wanted[i]) for i in first.chosen])
        if isinstance(self.item, Region) and self.coordinates is None and len(names) == len(wanted):
            matching_order(first._own_names, self._own_names)  # it refuses names that match only in part
        return self

    @property
    def bounds(self) -> str:
        """The error in words, for a title. Empty for a polyhedron or a region."""
        if not isinstance(result := self.item, Result):
            return ""
        text = f"Accurate to {self._error_in_words(result)}"
        if result.delta:
            angle = rounded_up(math.degrees(math.asin(min(result.delta, 1))), 2)
            text = f"Corners accurate to {self._error_in_words(result)}, directions to {angle}°"
        if result._trade_off is not None and result._trade_off.bounds is not None:
            text += ", within the given limits"
        return text

    def _error_in_words(self, result: Result) -> str:
        """In a result's own scale, it is a share of the ranges of the points that are drawn."""
        if result._scale is None:
            return rounded_up(result.eps, 2)
        points = result.witnesses if self.front is None else self.front.points
        narrowest = (np.ptp(points, axis=0) / result.scale)[self.chosen].min() if len(points) else 0.0
        if result.eps < narrowest:
            return f"{rounded_up(max(100 * result.eps / narrowest, _LEAST_PERCENTAGE), 2)}% of each range"
        return f"{rounded_up(result.eps, 2)} scaled units"

    @property
    def front(self) -> Front | None:
        """If it has points."""
        front = self.item.front if isinstance(self.item, Result) else None
        return front if front is not None and len(front.points) else None

    @property
    def names(self) -> list[str]:
        """The names of all coordinates."""
        dimension = self.item.set.dimension if isinstance(self.item, Result) else self.item.dimension
        return shown_names(self._own_names, dimension)

    @property
    def _own_names(self) -> Sequence[str] | None:
        item = self.item
        if isinstance(item, Result):
            return item.set.names if item.front is None else item.front.names
        return item.names if isinstance(item, Region) else None

    @property
    def chosen(self) -> list[int]:
        """The coordinates that are drawn."""
        names = self.names
        return list(range(len(names))) if self.coordinates is None else indices_among(names, self.coordinates)

    def shapes(self, engine: PolyhedronEngine) -> Shapes | RegionShapes:
        n, chosen = len(self.names), self.chosen
        labels = [self.names[i] for i in chosen]
        if isinstance(self.item, Region):
            image = None if self.convex is None else self.convex.image(np.eye(n)[chosen])
            return RegionShapes(self.item, chosen, image, labels)
        if not isinstance(self.item, Result):
            p = self.item.project(chosen) if len(chosen) < n else _viewed(self.item.to_float(), np.eye(n)[chosen])
            return Shapes(p, p, None, None, labels, np.ones(len(chosen)), False, is_exact=True)
        result = self.item._listed or self.item
        _require_points(result)
        front = result.front
        is_front = front is not None and len(front.points) > 0 and len(chosen) > 1
        is_front &= result.delta == 0 or len(result.outer.vertices) > 1  # a cone's efficient part is all rays
        signs = result._trade_off.signs if result._trade_off is not None else np.ones(n)
        view, outer = (np.eye(n) * signs)[chosen], result.outer.to_float()

        def seen(vertices: Array, rays: Array) -> Polyhedron:
            return from_generators(vertices @ view.T, rays @ view.T, outer.lines @ view.T, engine)

        inner = seen(result._points(), result.directions)
        points = None
        if front is not None and is_front:
            points = (
                front.points[:, chosen] if len(chosen) == n else seen(front.points * signs, result.directions).vertices
            )
        shown = seen(outer.vertices, outer.rays) if len(chosen) < n else _viewed(outer, view)
        wants_outline = self.outline or (
            self.outline is None and not isinstance(result.set, Shadow) and len(chosen) == n
        )
        convex = result.set.image(view) if wants_outline else None
        return Shapes(shown, inner, points, convex, labels, result.scale[chosen], len(chosen) < n)


def _require_points(result: Result) -> None:
    if not len(result.witnesses):
        raise InputError(f"there is nothing to draw, since {result.reason}")


def _viewed(p: Polyhedron, view: Array) -> Polyhedron:
    """For a view that only swaps and mirrors the coordinates."""
    return Polyhedron(p.vertices @ view.T, p.rays @ view.T, p.lines @ view.T, p.A @ view.T, p.b)


@dataclass(frozen=True, eq=False)
class RegionShapes:
    """A region in the coordinates of the picture. Its polygons wait for the window, which says how fine they are."""

    region: Region
    chosen: list[int]
    convex: ConvexSet | None
    """The set, if its outline is wanted."""
    labels: list[str]
    front: None = None
    needs_logarithms: bool = False

    def window(self) -> Array:
        return window_of(self.region)[self.chosen]


@dataclass(frozen=True, eq=False)
class Shapes:
    """A subject in the coordinates of the picture."""

    outer: Polyhedron
    inner: Polyhedron
    front: Array | None
    """The efficient points."""
    convex: ConvexSet | None
    """The set, if its outline is wanted."""
    labels: list[str]
    scale: Array
    is_projected: bool
    is_exact: bool = False
    """Whether it is a polyhedron, and so has no inner one of its own."""

    @property
    def needs_logarithms(self) -> bool:
        """Whether it is a positive front in the plane that hugs two sides of its window, as along asymptotes."""
        if self.front is None or self.front.shape[1] != 2 or len(self.front) < 5 or self.front.min() <= 0:
            return False
        shares = (self.front - self.front.min(axis=0)) / np.ptp(self.front, axis=0)
        return bool(
            (shares < _KNEE).all(axis=1).any()
            and shares[0].max() > 0.5 < shares[-1].max()
            and (self.front.max(axis=0) > 20 * self.front.min(axis=0)).all()
        )

    def window(self) -> Array:
        if self.front is not None:
            low, high = self.front.min(axis=0), self.front.max(axis=0)
            floor = abs(self.outer.vertices - self.front[0]).min(axis=0)
            if len(self.front) > 1 and (high - low > np.maximum(floor, tolerances.SAME * abs(high))).all():
                margin = _MARGIN * (high - low)
                near = (self.outer.vertices > low - 8 * margin) & (self.outer.vertices < high + 8 * margin)
                corners = np.vstack([self.front, self.outer.vertices[near.all(axis=1)]])
                return np.c_[corners.min(axis=0) - margin, corners.max(axis=0) + margin]
        return default_window(*(p.stretched(1 / self.scale) for p in (self.outer, self.inner))) * self.scale[:, None]
