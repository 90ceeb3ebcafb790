"""The same set in other units, or with an objective or a named decision attached."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.numerics.scalars import Array, exact_array, fractions
from spectrapoly.core.sets.convex import (
    ConvexSet,
    Named,
    Shadow,
    lift_of,
    mapped,
    mapping_of,
    with_lift,
)
from spectrapoly.core.sets.lift import Variable
from spectrapoly.core.sets.objective import Objective
from spectrapoly.core.sets.rows import AffineRows


def set_in_units(convex: ConvexSet, scale: Array) -> Shadow:
    """The set of the points x / scale, exactly, with the same lifted variables."""
    places = np.arange(len(scale))
    return mapped(convex, AffineRows(len(scale), places, places + 1, exact_array(1 / fractions(scale), "scale")))


def with_decision(convex: ConvexSet) -> ConvexSet:
    """The same set, with all its lifted variables named as one vector "x". A set with named ones stays as it is."""
    if lift_of(convex).named:
        return convex
    named = (Variable("x", "x", np.arange(lift_of(convex).variables)),)
    return Shadow(replace(lift_of(convex), named=named), mapping_of(convex))


def with_objective(convex: Named, objective: Array, sense: str, constant: float = 0.0) -> Named:
    """Gives a set that has just been made the objective ``objective · x + constant``."""
    convex.objective, convex.sense = objective, sense
    if objective.shape == (convex.dimension,):  # a JSON file may give it for the coordinates before a projection
        row = mapped(convex, AffineRows.of(np.r_[constant, objective][None]))
        return with_lift(convex, replace(lift_of(convex), objective=Objective(mapping_of(row), sense)))
    return convex


def objective_constant(convex: ConvexSet) -> float:
    """For a set that has an `objective` vector: what must be added to its product with x."""
    objective = lift_of(convex).objective
    if convex.objective is None or objective is None:
        return 0.0
    whole, linear = objective.row, mapping_of(mapped(convex, AffineRows.of(np.r_[0, convex.objective][None])))
    return float(sum(fractions(whole.value[whole.column == 0])) - sum(fractions(linear.value[linear.column == 0])))
