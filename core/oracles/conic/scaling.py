"""Units for a system's rows and variables. They are guesses: a poor one costs solves, never a guarantee."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.numerics.linalg import power_of_two
from spectrapoly.core.numerics.projection import Factors
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.system import System
from spectrapoly.core.sets.conic_form import ConicForm

_RIDGE = 1e-8  # fixes the units that the coefficients leave open, and hardly moves the others
_PASSES_OVER_EQUATIONS = 2
_MOST_FITS = 8
_NEAR_BOUND = 6.0  # bits by which a bound may exceed its terms and still count in full
_NO_LIMIT = 26.0  # bits by which a bound exceeds its coefficients if it probably stands for no limit at all
_NEAR_TERM = 16.0  # bits by which a term may fall short of its row's largest and still count in full
_ORDINARY, _WILD = 1e3, 10.0  # where the stated units are ordinary, a fit that is so many bits off has been misled
_LEAST_WEIGHT = 1e-5
_WIDEST = 2.0**480  # so that a product of two units stays finite


@dataclass(frozen=True, eq=False)
class Scaling:
    """Units for a system: the scaled variables are d / columns, and the scaled rows are divided by ``rows``."""

    rows: Array
    columns: Array

    @staticmethod
    def by_coefficients(system: System, affine: bool = False) -> Scaling:
        """Fit all coefficients' logarithms to zero, by least squares.

        A model that differs from a tame one only by its units comes out as that one does. In an ``affine``
        system, a linear inequality whose constant dwarfs its other terms is a bound that is far away. It says
        little of the units, and so does a term that its row's others dwarf, such as one with the factor sin(π). The
        fit is repeated with less weight on those. Many far bounds could outvote all other constants in the first fit,
        so a bound that is far in the stated units starts with little weight.
        """
        (first, second, share), rows, m = system.cones.scale_rule, system.rows, system.cones.length
        places = np.c_[first[rows], second[rows], m + system.matrix.indices]
        factors = np.c_[share[rows], 1 - share[rows], -np.ones(len(rows))]
        size = m + system.width
        terms = sparse.csr_array((factors.ravel(), places.ravel(), 3 * np.arange(len(rows) + 1)), (len(rows), size))
        sizes = np.log2(system.magnitudes.data)
        weights = np.where(_excesses(system, sizes, affine)[0] > _NO_LIMIT, _LEAST_WEIGHT, 1.0)
        for _ in range(_MOST_FITS):
            weighted = terms.T.multiply(weights)
            logarithms = Factors(weighted @ terms + _RIDGE * sparse.eye_array(size)).solve(weighted @ sizes)
            previous, weights = weights, _bound_weights(system, sizes + logarithms[m:][system.matrix.indices], affine)
            if (abs(np.log2(weights / previous)) <= 1).all():
                break
        units = np.clip(2.0 ** (logarithms - logarithms[m]), 1 / _WIDEST, _WIDEST)
        if affine and abs(np.log2(units[m:])).max() > _WILD and has_ordinary_leads(system.magnitudes, _ORDINARY):
            return Scaling.by_columns(system, np.ones(system.width))
        return Scaling.by_columns(system, units[m:], idle=units[:m])

    @staticmethod
    def by_columns(system: System, columns: Array, least: Array | float = 0.0, idle: Array | float = 1.0) -> Scaling:
        """Give each row the size of its largest term, or ``least`` if that is more. An empty row gets ``idle``."""
        columns = power_of_two(np.clip(columns, 1 / _WIDEST, _WIDEST))
        sizes = np.zeros(system.cones.length)
        np.maximum.at(sizes, system.rows, system.magnitudes.data * columns[system.matrix.indices])
        sizes = np.maximum(sizes, least)
        return Scaling(system.cones.scales(np.where(sizes > 0, sizes, idle)), columns)

    @staticmethod
    def by_rows(system: System, sizes: Array, least: Array) -> Scaling:
        """Give the cones' rows these sizes, and let each variable move as far as its rows allow, or ``least`` if more.

        A variable that is in equations alone takes its unit from the others in them.
        """
        is_equation, scales = system.cones.is_equation, system.cones.scales(sizes)
        columns = _widened(system, np.where(is_equation, np.inf, scales), least)
        for _ in range(_PASSES_OVER_EQUATIONS):
            rows = np.where(is_equation, Scaling.by_columns(system, columns).rows, scales)
            columns = _widened(system, rows, columns)
        by_terms = Scaling.by_columns(system, columns)
        return Scaling(np.where(is_equation, by_terms.rows, scales), by_terms.columns)


def has_ordinary_leads(sizes: Any, factor: float) -> bool:
    """Whether the constants, and the largest entry of each row and of each column, are within a factor of 1.

    A tiny coefficient is then likely a term that does not matter, as the late ones of a series, and no call for a unit.
    """
    largest = [sizes[:, 1:].max(axis=axis).toarray().ravel() for axis in (0, 1) if min(sizes[:, 1:].shape)]
    leads = np.concatenate([sizes[:, [0]].data, *largest])
    return bool(((leads < factor) & ((leads > 1 / factor) | (leads == 0))).all())


def likely_units(form: ConicForm) -> Array:
    """The units of (1, z), fitted to the coefficients."""
    matrix = form.rows.floats(form.variables)
    matrix.eliminate_zeros()
    return Scaling.by_coefficients(System(form.cones, matrix), affine=True).columns


def _bound_weights(system: System, terms: Array, affine: bool) -> Array:
    """Each entry's weight in the fit of the units, given the logarithms of the entries' terms.

    It is low for the constant of a far bound, and for a term that the others in its row dwarf.
    """
    excess, lack = _excesses(system, terms, affine)
    return np.clip(2.0 ** np.minimum(_NEAR_BOUND - excess, _NEAR_TERM - lack), _LEAST_WEIGHT, 1)


def _excesses(system: System, terms: Array, affine: bool) -> tuple[Array, Array]:
    """For each entry, in bits: how far a bound's constant is above its row's largest term, and a term below that."""
    is_constant = system.matrix.indices == 0
    is_linear = system.cones.tiled([np.full(1, cone.kind == Nonnegative.kind) for cone in system.cones.families]) > 0
    largest = np.full(system.cones.length, -np.inf)
    np.maximum.at(largest, system.rows[~is_constant], terms[~is_constant])
    is_bound = affine & is_constant & (system.matrix.data > 0) & (is_linear & (largest > -np.inf))[system.rows]
    excess = np.where(is_bound, terms - largest[system.rows], 0.0)
    lack = np.where(affine & ~is_constant, largest[system.rows] - terms, 0.0)
    return excess, lack


def _widened(system: System, rows: Array, least: Array) -> Array:
    """How far each variable can move before it changes some row by that row's size, or ``least`` if that is more."""
    room = np.full(system.width, np.inf)
    np.minimum.at(room, system.matrix.indices, rows[system.rows] / system.magnitudes.data)
    return np.maximum(least, np.where(room < np.inf, room / 2, 0))
