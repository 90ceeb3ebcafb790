"""The objectives of a front, from a modelling library or from a set's coordinates."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrapoly.adapters.integers import Integers
from spectrapoly.backends import adapter
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import cone_weights, norms, power_of_two, unit
from spectrapoly.core.numerics.scalars import Array, exact_array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.added_rays import VectorProblem, parts_of
from spectrapoly.core.sets.convex import ConvexSet, Shadow, as_set, lift_of, mapping_of, objective_of, with_names
from spectrapoly.core.sets.coordinates import CoordinateNames
from spectrapoly.core.sets.restating import with_decision
from spectrapoly.models import labelled, library_of


@dataclass(frozen=True, eq=False)
class Objectives:
    reached: ConvexSet
    """Their values, with the maximised ones negated. A convex one may have any larger value too."""
    signs: Array
    names: tuple[str, ...]
    cone: Any
    """The generators of the ordering cone, exactly as they were given."""

    @property
    def rays(self) -> Array:
        return np.atleast_2d(exact_array(self.cone, "the cone")).astype(float)


def objectives_of(model: Any, objectives: Any, cone: Any, maximize: Any, integer_hull: bool) -> Objectives:
    """From the arguments of `pareto_front`."""
    maximize = [maximize] if isinstance(maximize, str | int) else list(maximize)
    if isinstance(model, VectorProblem) and objectives is None:
        model, rays, sense = parts_of(model)
        if sense == "max" and not maximize:
            maximize = list(range(model.dimension))
        if cone is None:
            cone = rays
    if isinstance(model, ConvexSet | Polyhedron):
        found = _of_a_set(as_set(model), objectives, maximize)
    elif isinstance(model, Result):
        raise InputError("expected a model or a set, not a Result; take its `set`, or go on from it with `refine`")
    elif objectives is None:
        raise InputError(
            "a model needs its objectives as the second argument: a list of expressions, or a dict that names them"
        )
    else:
        found = _of_a_model(
            model, labelled(objectives), maximize, Integers(hull=integer_hull), _holds_the_orthant(cone)
        )
    return found if cone is None else replace(found, cone=cone)


def _holds_the_orthant(cone: Any) -> bool:
    """Then a point above a convex objective's value is in the upper image anyway."""
    if cone is None:
        return True
    rays = np.atleast_2d(exact_array(cone, "the cone")).astype(float)
    if rays.ndim != 2 or not rays.size:
        return False
    rays = unit(rays / power_of_two(abs(rays).max(axis=0)))
    return all(norms(cone_weights(rays, axis) @ rays - axis) <= tolerances.RESOLUTION for axis in np.eye(rays.shape[1]))


def _of_a_set(convex: ConvexSet, objectives: Any, maximize: list[Any]) -> Objectives:
    """They are its coordinates, sums of those by name, or the rows of a matrix."""
    known, signs = CoordinateNames(convex.names, convex.dimension), None
    if objectives is None:
        reached = convex
    elif _are_named(objectives):
        reached = convex.project(objectives)
        terms = objectives.values() if isinstance(objectives, Mapping) else objectives
        signs = np.array(
            [-1.0 if known.is_objective(t) and objective_of(convex).sense == "max" else 1.0 for t in terms]
        )
    else:
        reached = convex.image(objectives)
    names = reached.names or ("",) * reached.dimension
    signs = np.ones(len(names)) if signs is None else signs
    signs[_maximised(names, maximize)] = -1
    return Objectives(_mirrored(with_decision(reached), signs), signs, names, np.eye(len(signs)))


def _are_named(objectives: Any) -> bool:
    """A list of numbers is a matrix with one row, and so is one of strings such as "1/3"."""
    if not isinstance(objectives, list | tuple):
        return isinstance(objectives, Mapping)
    return any(isinstance(term, str) and not re.fullmatch(r"[\d\s./eE+-]*\d\s*", term) for term in objectives)


def _of_a_model(
    model: Any, parts: list[tuple[str | None, Any]], maximize: list[Any], integers: Integers, epigraph: bool
) -> Objectives:
    library = library_of(model, parts[0][1])
    module = adapter(f"models.{library}", library)
    expressions, given = zip(*(module.objective(part) for _, part in parts), strict=True)
    entries = [module.names(expression, label) for (label, _), expression in zip(parts, expressions, strict=True)]
    names = tuple(name for own in entries for name in own)
    owners = np.repeat(np.arange(len(parts)), list(map(len, entries)))
    labels, senses = [label for label, _ in parts], np.array(given, dtype=float)
    senses[[labels.index(key) for key in maximize if key in labels]] = -1
    singles = _maximised(names, [key for key in maximize if key not in labels])
    senses[[owners[i] for i in singles if len(entries[owners[i]]) == 1]] = -1
    signs = senses[owners]
    signs[singles] = -1
    if library in ("linopy", "pyomo"):
        return Objectives(
            _mirrored(module.shadow(model, expressions, integers), signs), signs, names, np.eye(len(signs))
        )
    if (signs != senses[owners]).any():
        raise InputError(
            "maximize names only some entries of a vector of objectives; name the whole vector, or give its "
            "entries as separate objectives"
        )
    minimised = [part if sense > 0 else -part for part, sense in zip(expressions, senses, strict=True)]
    return Objectives(
        with_names(module.shadow(model, minimised, integers, epigraph), names), signs, names, np.eye(len(signs))
    )


def _maximised(names: tuple[str, ...], maximize: list[Any]) -> list[int]:
    return CoordinateNames(names, len(names), "objective").indices(maximize) if maximize else []


def _mirrored(convex: ConvexSet, signs: Array) -> ConvexSet:
    mapping = mapping_of(convex)
    mapping = replace(mapping, value=np.where(signs[mapping.row] < 0, -mapping.value, mapping.value))
    return with_names(Shadow(lift_of(convex), mapping), convex.names)
