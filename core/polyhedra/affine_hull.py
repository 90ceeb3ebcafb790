"""Coordinates in which some points and directions look round, whatever their units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, echelon, power_of_two, unit
from spectrapoly.core.numerics.scalars import Array

_BLUR = 64 * tolerances.ROUNDING  # what a coordinate loses in a change of basis, relative to its size
_ROUND_OFF = 1e-14  # beside the other entries of a unit vector, or the other ranges, this much may be rounding
_LEAST_UNIT = 1e4 * _BLUR  # of a coordinate's size, so that rounding stays far below its unit


def own_units(points: Array, directions: Array) -> Array:
    """A power of two for each coordinate: about its range, or else what the directions give it."""
    ranges, sizes = np.ptp(points, axis=0), abs(points).max(axis=0)
    units = np.where(ranges > _BLUR * sizes, ranges, 0.0)
    slopes = abs(unit(directions))
    slopes[slopes < _ROUND_OFF] = 0
    for slope in slopes[np.argsort(-(slopes[:, units > 0] > 0).sum(axis=1), kind="stable")]:
        known = (units > 0) & (slope > 0)
        if ((units == 0) & (slope > 0)).any():
            step = (units[known] / slope[known]).min() if known.any() else max(units.max(), sizes[slope > 0].max()) or 1
            units = np.where(units > 0, units, step * slope)
    units = np.where(units > 0, np.maximum(units, _LEAST_UNIT * sizes), np.where(sizes > 0, sizes, units.max() or 1.0))
    return power_of_two(units)


@dataclass(frozen=True, eq=False)
class AffineHull:
    """x = centre + units · (u @ basis). A generator is (1, x) or (0, d), and a row (b, -a) stands for a · x ≤ b."""

    centre: Array
    units: Array
    basis: Array
    """Orthogonal rows."""

    @staticmethod
    def of(
        points: Array, directions: Array, flat: float = tolerances.RESOLUTION, units: Array | None = None
    ) -> AffineHull:
        """A spread below the share ``flat`` of the units, or below the points' own rounding, counts as none."""
        centre, units = points.mean(axis=0), own_units(points, directions) if units is None else units
        spread = np.vstack([(points - centre) / units / np.sqrt(len(points)), unit(directions / units)])
        _, values, axes = np.linalg.svd(spread, full_matrices=False)
        solid = values > max(flat, _BLUR * (abs(points) / units).max())
        return AffineHull(centre, units, values[solid, None] * axes[solid])

    @property
    def dimension(self) -> int:
        return len(self.basis)

    @property
    def _inverse(self) -> Array:
        return self.basis.T / (self.basis**2).sum(axis=1)

    @property
    def equations(self) -> Array:
        """The rows that vanish on all its points, one of each opposite pair."""
        normals = echelon(complement(unit(self.basis))) / self.units
        return np.c_[-normals @ self.centre, normals]

    def generators_in_units(self, generators: Array) -> Array:
        return np.c_[generators[:, 0], (generators[:, 1:] - generators[:, :1] * self.centre) / self.units]

    def rows_in_units(self, rows: Array) -> Array:
        return np.c_[rows[:, 0] + rows[:, 1:] @ self.centre, rows[:, 1:] * self.units]

    def generators_in(self, generators: Array) -> Array:
        return np.c_[generators[:, 0], self.generators_in_units(generators)[:, 1:] @ self._inverse]

    def generators_out(self, generators: Array) -> Array:
        return np.c_[generators[:, 0], generators[:, 1:] @ self.basis * self.units + generators[:, :1] * self.centre]

    def rows_in(self, rows: Array) -> Array:
        return np.c_[rows[:, 0] + rows[:, 1:] @ self.centre, rows[:, 1:] * self.units @ self.basis.T]

    def rows_out(self, rows: Array) -> Array:
        normals = rows[:, 1:] @ self._inverse.T / self.units
        return np.c_[rows[:, 0] - normals @ self.centre, normals]
