"""A region in a picture: the ranges of its axes, its two polygons, and its error in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from spectrapoly.core.evidence.report import rounded_up
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.mesh import Mesh
from spectrapoly.core.regions.measure import Measure
from spectrapoly.core.regions.plane import farthest_corner
from spectrapoly.core.regions.polygons import inner_polygon, outer_polygon
from spectrapoly.core.regions.region import Ranges, Region

SURE, POSSIBLE = "sure", "possible"

_MARGIN = 0.06  # of a range
_CONSTANT = 1e-7  # of a coordinate's value: a smaller range is a solver's noise
_ZERO = 1e-9  # of the largest range: so is a smaller one about 0
_VISIBLE = 5e-3  # of the window
_FINEST = 1e-6  # of a range, however small the window is
_RANGES: WeakKeyDictionary[Region, Ranges] = WeakKeyDictionary()  # every panel needs them


@dataclass(frozen=True, eq=False)
class Parts:
    """The corners of a region's two parts in a picture, anticlockwise. On a line, they are the ends."""

    region: Region
    chosen: list[int]
    sure: Array
    possible: Array
    window: Array

    @property
    def is_intersection(self) -> bool:
        return len(self.region._point_sets) > 1

    @property
    def remark(self) -> str:
        """Which part is missing, for a legend."""
        if not len(self.possible):
            return " (empty)"
        return "" if len(self.sure) else " (no sure part)"

    @property
    def gap(self) -> float:
        """The largest distance from a possible point to the sure part, in the region's scale."""
        scale = self.region.scale[self.chosen]
        sure, possible = (np.pad(part / scale, ((0, 0), (0, 2 - len(scale)))) for part in (self.sure, self.possible))
        return farthest_corner(possible, sure)[0]


def parts_of(region: Region, chosen: list[int], window: Array, fineness: float) -> Parts:
    """For one or two coordinates. The polygons are right up to the share ``fineness`` of the window's sides."""
    ranges, scale = _ranges(region), region.scale[chosen]
    if len(chosen) == 1:
        sure, possible = (ends[~np.isnan(ends)][:, None] for ends in (ranges.inner[chosen], ranges.outer[chosen]))
        return Parts(region, chosen, sure, possible, window)
    if np.isnan(ranges.outer).any():
        return Parts(region, chosen, np.zeros((0, 2)), np.zeros((0, 2)), window)
    resolution = np.maximum(fineness * np.ptp(window, axis=1), _FINEST * np.ptp(ranges.outer[chosen], axis=1))
    plane = (chosen[0], chosen[1]), resolution / scale
    sure = np.zeros((0, 2)) if np.isnan(ranges.inner).any() else inner_polygon(region._known.inner, *plane)
    possible = outer_polygon(region._known.outer, *plane)
    return Parts(region, chosen, sure * scale, possible * scale, window)


def window_of(region: Region) -> Array:
    """A range for each coordinate, whatever its unit. That of an empty intersection holds the regions' points."""
    box = _ranges(region).outer
    if np.isnan(box).any():
        points = np.vstack(region._point_sets)
        box = np.c_[points.min(axis=0), points.max(axis=0)]
    widths, values = np.ptp(box, axis=1), abs(box).max(axis=1)
    is_zero = (values / region.scale <= _ZERO * (widths / region.scale).max()) & (values <= 2 * widths)
    is_reached = np.ptp(_ranges(region).inner, axis=1) > widths / 2  # then it is small, but no noise of the cuts
    is_zero &= ~is_reached | (values <= _ZERO * region.scale)
    margins = _MARGIN * np.where(widths <= _CONSTANT * values, values, widths)
    return box + np.where(is_zero | (margins == 0), region.scale, margins)[:, None] * [-1, 1]


def mesh_of_corners(corners: Array) -> Mesh:
    ring = np.arange(len(corners))
    edges = np.c_[ring, np.roll(ring, -1)][: len(ring) if len(ring) > 2 else max(len(ring) - 1, 0)]
    return Mesh(corners, [ring] if len(ring) > 2 else [], edges, edges[:0])


def visible_dimension(corners: Array, window: Array) -> int:
    """0 for a polygon that looks like a point in the window, 1 for one that looks like a segment, and else 2."""
    shares = (corners - corners.mean(axis=0)) / np.ptp(window, axis=1)
    return int((np.ptp(shares @ np.linalg.eigh(shares.T @ shares)[1], axis=0) > _VISIBLE).sum())


def title_of(names: Sequence[str | None], drawn: Sequence[Sequence[Parts]]) -> str:
    """For each subject, ``drawn`` has its parts in every panel, or nothing if it is no region.

    Regions whose errors are of one kind share a line, which has the largest of them.
    """
    groups: dict[tuple[str, str], list[tuple[str | None, _Claim]]] = {}
    for name, panels in zip(names, drawn, strict=True):
        if panels:
            claim = _claim_of(panels)
            groups.setdefault((claim.subject, claim.where), []).append((name, claim))
    lines = []
    for members in groups.values():
        text = _in_words([claim for _, claim in members])
        if len(members) < len(names):
            text = f"{', '.join(str(name) for name, _ in members)}: {text}"
        elif members[0][1].subject:
            text = f"{members[0][1].subject}: {text}"
        lines.append(text if len(members) < len(names) else text[0].upper() + text[1:])
    return "\n".join(lines)


@dataclass(frozen=True)
class _Claim:
    """What a title says of one region."""

    subject: str
    """Empty unless it is an intersection."""
    where: str
    """Where the error holds, or why there is none."""
    error: float | None = None
    is_scaled: bool = False
    share: float = np.inf
    """The most that the error is of a coordinate's range, or for an intersection of an axis. Infinite if not stated."""


def _claim_of(panels: Sequence[Parts]) -> _Claim:
    first, region = panels[0], panels[0].region
    subject = f"intersection of {len(region._point_sets)} regions" if first.is_intersection else ""
    if not all(len(parts.possible) for parts in panels):
        return _Claim(subject, "empty, since the regions have no point in common")
    if not all(len(parts.sure) for parts in panels):
        return _Claim(subject, "no point is sure to be in all the regions, though some may be")
    stated, is_scaled = region._stated, bool((region.scale != 1).any())
    if np.isfinite(stated.typical_error):
        return _Claim(subject, Measure("typical", stated.share).description, stated.typical_error, is_scaled)
    error, where = stated.pair_error, Measure("pairs").description
    if not np.isfinite(error):
        error, where = max(parts.gap for parts in panels), "in the coordinates shown"
        where = "in every pair shown" if len(panels) > 1 else where
    if first.is_intersection:  # its ranges are not those that the axes show
        shortest = min((np.ptp(parts.window, axis=1) / region.scale[parts.chosen]).min() for parts in panels)
        return _Claim(subject, where, error, is_scaled, float(error / shortest))
    chosen = sorted({index for parts in panels for index in parts.chosen})
    narrowest = float((np.ptp(_ranges(region).inner, axis=1) / region.scale)[chosen].min())
    return _Claim(subject, where, error, is_scaled, error / narrowest if narrowest > 0 else np.inf)


def _in_words(claims: list[_Claim]) -> str:
    errors = [claim.error for claim in claims if claim.error is not None]
    if not errors:
        return claims[0].where
    is_scaled, share = any(claim.is_scaled for claim in claims), max(claim.share for claim in claims)
    if is_scaled and share < 1:
        whole = "axis" if claims[0].subject else "range"
        return f"accurate to {rounded_up(100 * share, 2)}% of each {whole} {claims[0].where}"
    return f"accurate to {rounded_up(max(errors), 2)}{' scaled units' if is_scaled else ''} {claims[0].where}"


def _ranges(region: Region) -> Ranges:
    if region not in _RANGES:
        _RANGES[region] = region.ranges()
    return _RANGES[region]
