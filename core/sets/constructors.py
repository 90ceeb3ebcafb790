"""Kinds of set that need no matrix inequality: ellipsoids, integer hulls and the sets of support functions."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, irrationals_in
from spectrapoly.core.sets.convex import (
    ConvexSet,
    Shadow,
    lift_of,
    mapping_of,
    with_named_decision,
    with_names,
)
from spectrapoly.core.sets.lift import Lift, Membership, SupportFunction, Variable
from spectrapoly.core.sets.restating import with_decision
from spectrapoly.core.sets.rows import AffineRows, checked_rows, with_constants


def ellipsoid(shape: Any, centre: Any = None) -> Shadow:
    """The set {centre + shape · u : ‖u‖ ≤ 1}.

    Parameters
    ----------
    shape : (n, m)
        It may have any rank. For {x : xᵀ Q⁻¹ x ≤ 1}, give a Cholesky factor of Q.
    centre : (n,), optional

    Returns
    -------
    Shadow
        The ellipsoid, as a set.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> round(sp.ellipsoid([[2, 0], [0, 1]], [5, 0]).support([1, 0]), 6)
    7.0
    """
    functions, m = checked_rows(shape, None, "the shape")
    if sum(length > 1 for length in getattr(centre, "shape", ())) > 1:
        raise InputError("the centre must be a vector; `ellipsoid` takes the matrix first, and the centre second")
    rows = AffineRows(m + 1, np.arange(m + 1), np.arange(m + 1), np.ones(m + 1))
    lift = Lift(m, (), memberships=(Membership(SecondOrder(1, m + 1), rows),), rounded=irrationals_in([shape, centre]))
    return Shadow(lift, functions if centre is None else with_constants(functions, centre, "the centre"))


def integer_hull(convex: ConvexSet, integers: Array) -> ConvexSet:
    """The convex hull of the set's points at which these lifted variables are whole."""
    if not len(integers):
        return convex
    if not lift_of(convex).is_linear:
        raise InputError(
            "an integer hull needs a mixed-integer linear model, and this one has a curved cone or a matrix inequality"
        )
    lift = replace(lift_of(with_decision(with_named_decision(convex))), integers=np.unique(integers))
    hull = with_names(Shadow(lift, mapping_of(convex)), convex.names)
    hull.objective, hull.sense = convex.objective, convex.sense
    return hull


def from_function(function: SupportFunction) -> Shadow:
    """The convex hull of the points that a support function returns."""
    places = np.arange(function.dimension)
    lift = Lift(function.dimension, (), named=(Variable("x", "x", places),), function=function)
    return Shadow(lift, AffineRows.variables(places))
