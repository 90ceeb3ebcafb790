"""Sets as JSON. docs/formats.md has the keys."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from spectrapoly.adapters.formats import sparse_json
from spectrapoly.adapters.formats.entries import announced
from spectrapoly.adapters.formats.json_arrays import indices
from spectrapoly.adapters.formats.json_text import exact, fields, listed
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import count, exact_array
from spectrapoly.core.numerics.tolerances import MOST_VARIABLES
from spectrapoly.core.sets.convex import (
    ConvexSet,
    Shadow,
    Spectrahedron,
    from_lift,
    lift_of,
    mapping_of,
    with_lift,
    with_names,
)
from spectrapoly.core.sets.lift import ABSENT, Lift, SupportFunction, Variable, with_distinct_keys
from spectrapoly.core.sets.objective import Objective
from spectrapoly.core.sets.restating import objective_constant, with_objective
from spectrapoly.core.sets.rows import AffineRows

VERSION = 5
"""Version 2 adds "cones", an image as entries, and more variables; 3 adds "names" and "sense"; 4 packs entries;
5 adds "integers", "function", "model_objective", and a variable's "labels" and absent entries.
A file without a version has version 1."""

_FORMS = ("matrices", "blocks", "sparse")
_KEYS = (
    *_FORMS,
    "version",
    "equations",
    "inequalities",
    "project",
    "image",
    "objective",
    "variables",
    "names",
    "sense",
    "integers",
    "function",
    "model_objective",
)
_DENSE_UP_TO = 50_000
_VARIABLES_OF_VERSION_1 = 10_000


def is_set(data: Any) -> bool:
    """Whether the data have a key that states a set's constraints."""
    return isinstance(data, dict) and any(key in data for key in (*_FORMS, "equations", "inequalities"))


def decode(data: Any) -> ConvexSet:
    version = count(data.get("version", 1), "the version") if isinstance(data, dict) else 1
    if version > VERSION:
        raise InputError(f"the set has format version {version}; upgrade spectrapoly to read it")
    data = fields(data, "a set", (), _KEYS)
    lift = _lift(data, version)
    named = with_distinct_keys([_variable(x, lift.variables) for x in listed(data.get("variables", []), "variables")])
    lift = _with_trusted_parts(replace(lift, named=named), data)
    is_pencil = not lift.memberships and not lift.trusted_party
    convex: ConvexSet = from_lift(lift) if is_pencil else Shadow(lift, AffineRows.variables(np.arange(lift.variables)))
    if "image" in data:
        convex = _image(convex, data["image"])
    if "names" in data:
        names = listed(data["names"], "names")
        if len(names) != convex.dimension or not all(isinstance(name, str) for name in names):
            raise InputError(f"names must be {convex.dimension} strings, one for each coordinate")
        convex = with_names(convex, names)
    if data.get("project") is not None:
        convex = convex.project(data["project"])
    if "objective" in data:
        convex = with_objective(convex, exact_array(data["objective"], "the objective").astype(float), _sense(data))
    if "model_objective" in data:
        given = fields(data["model_objective"], "the model's objective", ("entries",), ("sense",))
        row = sparse_json.decode_rows(given["entries"], "the model's objective", 1, lift.variables)
        convex = with_lift(convex, replace(lift_of(convex), objective=Objective(row, _sense(given))))
    return convex


def _sense(data: dict[str, Any]) -> str:
    if (sense := data.get("sense", "min")) not in ("min", "max"):
        raise InputError('the sense must be "min" or "max"')
    return str(sense)


def _with_trusted_parts(lift: Lift, data: dict[str, Any]) -> Lift:
    if "integers" in data:
        given = listed(data["integers"], "integers")
        lift = replace(lift, integers=np.unique(indices(given, (len(given),), 0, lift.variables, "integers")))
    if "function" in data:
        dimension = announced(data["function"], "the dimension of the function", most=lift.variables)
        rays = lift.stacked()
        are_rays = np.array_equal(np.sort(rays.matrix), np.arange(dimension, lift.variables) + 1)
        if not (are_rays and (rays.value > 0).all() and len(np.unique(rays.row)) == len(rays.row)) or lift.equations:
            raise InputError("the set of a function has no constraints but the signs of its further variables")
        lift = replace(lift, function=SupportFunction(None, dimension))
    if lift.trusted_party and not lift.is_linear:
        raise InputError('a set with "integers" or "function" must be linear')
    return lift


def encode(convex: ConvexSet) -> dict[str, Any]:
    """In the lowest version that holds the set."""
    lift, mapping, data = lift_of(convex), mapping_of(convex), dict[str, Any]()
    sparse_image = isinstance(convex, Shadow) and mapping.height * lift.variables > _DENSE_UP_TO
    if lift.memberships or sparse_image or lift.variables > _VARIABLES_OF_VERSION_1:
        data["version"] = 2
    if convex.names:
        data |= {"version": 3, "names": list(convex.names)}
    only_blocks = lift.blocks and not lift.equations and not lift.memberships
    if only_blocks and sum(block.size**2 for block in lift.blocks) * lift.variables <= _DENSE_UP_TO:
        blocks = [exact(block.dense(lift.variables)) for block in lift.blocks]
        data |= {"matrices": blocks[0]} if len(blocks) == 1 else {"blocks": blocks}
    else:
        data["sparse"] = sparse_json.encode_lift(lift)
    if sparse_image:
        data["image"] = {"size": mapping.height, "entries": sparse_json.encode_rows(mapping)}
    elif isinstance(convex, Shadow):
        dense = mapping.dense(lift.variables)
        data["image"] = {"matrix": exact(dense[:, 1:]), "offset": exact(dense[:, 0])}
    if convex.objective is not None:
        data["objective"] = convex.objective.tolist()
    if convex.sense != "min":
        data |= {"version": 3, "sense": convex.sense}
    parts: list[Any] = [*lift.blocks, *lift.equations, *(m.rows for m in lift.memberships)] if "sparse" in data else []
    if any(sparse_json.is_large(part.value) for part in parts + [mapping] * sparse_image):
        data["version"] = 4
    if lift.named:
        data["variables"] = list(map(_encoded_variable, lift.named))
    newest = _keys_of_version_5(convex)
    if newest or any(variable.labels or (variable.real == ABSENT).any() for variable in lift.named):
        data |= {"version": 5, **newest}
    return data


def are_the_same(first: ConvexSet, second: ConvexSet) -> bool:
    """Whether two sets have the same constraints and map. Names do not count: CVXPY makes up new ones each time."""
    first_data, second_data = (
        {key: value for key, value in encode(convex).items() if key not in ("version", "names", "variables")}
        for convex in (first, second)
    )
    return first_data == second_data


def _keys_of_version_5(convex: ConvexSet) -> dict[str, Any]:
    lift, data = lift_of(convex), dict[str, Any]()
    if len(lift.integers):
        data["integers"] = lift.integers.tolist()
    if lift.function is not None:
        data["function"] = lift.function.dimension
    if lift.objective is not None and (convex.objective is None or objective_constant(convex)):
        data["model_objective"] = {
            "entries": sparse_json.encode_rows(lift.objective.row),
            "sense": lift.objective.sense,
        }
    return data


def _encoded_variable(variable: Variable) -> dict[str, Any]:
    imaginary = None if variable.imaginary is None else variable.imaginary.tolist()
    labels = {"labels": variable.labels} if variable.labels else {}
    return {"name": variable.name, "real": variable.real.tolist(), "imaginary": imaginary, **labels}


def _lift(data: dict[str, Any], version: int) -> Lift:
    linear = {key: data.get(key) for key in ("equations", "inequalities")}
    forms = [form for form in _FORMS if form in data]
    if len(forms) > 1 or not (forms or any(linear.values())):
        raise InputError('a set needs exactly one of the keys "matrices", "blocks" and "sparse"')
    if "sparse" in data:
        if any(linear.values()):
            raise InputError('beside "sparse", a set has no "equations" or "inequalities"; state them inside it')
        return sparse_json.decode_lift(data["sparse"], MOST_VARIABLES if version > 1 else _VARIABLES_OF_VERSION_1)
    if "matrices" in data:
        return lift_of(Spectrahedron(data["matrices"], **linear))
    return lift_of(Spectrahedron.from_blocks(data.get("blocks", []), **linear))


def _image(convex: ConvexSet, image: Any) -> Shadow:
    if not (isinstance(image, dict) and "entries" in image):
        image = fields(image, "the image", ("matrix",), ("offset",))
        return convex.image(image["matrix"], image.get("offset"))
    height = announced(fields(image, "the image", ("size", "entries"))["size"], "the size of the image")
    return Shadow(lift_of(convex), sparse_json.decode_rows(image["entries"], "the image", height, convex.dimension))


def _variable(item: Any, variables: int) -> Variable:
    item = fields(item, "a variable", ("name", "real"), ("imaginary", "labels"))
    parts = [exact_array(item[key], key).astype(float) for key in ("real", "imaginary") if item.get(key) is not None]
    if not parts or not all(
        part.shape == parts[0].shape
        and ((part >= ABSENT * (len(parts) == 1)) & (part < variables) & (part % 1 == 0)).all()
        for part in parts
    ):
        raise InputError(f"the variable {item['name']!r} must be placed at indices from 0 to {variables - 1}")
    variable = Variable(str(item["name"]), str(item["name"]), *(part.astype(int) for part in parts))
    if "labels" not in item:
        return variable
    labels = tuple(tuple(map(str, listed(axis, "an axis of labels"))) for axis in listed(item["labels"], "labels"))
    if tuple(map(len, labels)) != variable.real.shape:
        raise InputError(f"the variable {item['name']!r} needs a label for each position on each of its axes")
    return replace(variable, labels=labels)
