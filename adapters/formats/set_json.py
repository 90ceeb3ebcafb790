"""Sets as JSON. docs/formats.md has the keys."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from spectrapoly.adapters.formats.entries import Entries, announced
from spectrapoly.adapters.formats.files import MOST_VARIABLES
from spectrapoly.adapters.formats.json_text import exact, fields
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import count, exact_array
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import (
    ConvexSet,
    Lift,
    Shadow,
    Spectrahedron,
    Variable,
    from_lift,
    lift_of,
    mapping_of,
)

_FORMS = ("matrices", "blocks", "sparse")
_DENSE_UP_TO = 50_000


def decode(data: Any) -> ConvexSet:
    data = fields(
        data, "a set", (), (*_FORMS, "equations", "inequalities", "project", "image", "objective", "variables")
    )
    linear = {key: data.get(key) for key in ("equations", "inequalities")}
    forms = [form for form in _FORMS if form in data]
    if len(forms) > 1 or not (forms or any(linear.values())) or (forms == ["sparse"] and any(linear.values())):
        raise InputError('a set needs exactly one of the keys "matrices", "blocks" and "sparse"')
    if "sparse" in data:
        lift = _sparse_lift(data["sparse"])
    elif "matrices" in data:
        lift = lift_of(Spectrahedron(data["matrices"], **linear))
    else:
        lift = lift_of(Spectrahedron.from_blocks(data.get("blocks", []), **linear))
    named = tuple(_variable(item, lift.variables) for item in _list(data.get("variables", []), "variables"))
    convex: ConvexSet = from_lift(replace(lift, named=named))
    if "image" in data:
        image = fields(data["image"], "the image", ("matrix",), ("offset",))
        convex = convex.image(image["matrix"], image.get("offset"))
    if data.get("project") is not None:
        convex = convex.project(data["project"])
    if "objective" in data:
        convex.objective = exact_array(data["objective"], "the objective").astype(float)
    return convex


def encode(convex: ConvexSet) -> dict[str, Any]:
    lift, data = lift_of(convex), dict[str, Any]()
    if lift.blocks and not lift.equations and sum(b.size**2 for b in lift.blocks) * lift.variables <= _DENSE_UP_TO:
        blocks = [exact(block.dense(lift.variables)) for block in lift.blocks]
        data |= {"matrices": blocks[0]} if len(blocks) == 1 else {"blocks": blocks}
    else:
        parts = {"blocks": lift.blocks, "equations": lift.equations}
        listed = {
            key: [{"size": b.size, "entries": exact(list(b.entries()))} for b in part] for key, part in parts.items()
        }
        data["sparse"] = {"variables": lift.variables, **listed}
    if isinstance(convex, Shadow):
        data["image"] = {"matrix": exact(mapping_of(convex)[:, 1:]), "offset": exact(mapping_of(convex)[:, 0])}
    if convex.objective is not None:
        data["objective"] = convex.objective.tolist()
    if lift.named:
        data["variables"] = [
            {
                "name": v.name,
                "real": v.real.tolist(),
                "imaginary": None if v.imaginary is None else v.imaginary.tolist(),
            }
            for v in lift.named
        ]
    return data


def _list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list")
    return value


def _sparse_lift(data: Any) -> Lift:
    data = fields(data, "a sparse set", ("variables", "blocks"), ("equations",))
    n = announced(data["variables"], "the number of variables", most=MOST_VARIABLES)

    def block(item: Any, where: str, diagonal: bool) -> Block:
        item = fields(item, where, ("size", "entries"))
        entries = Entries(n, announced(item["size"], f"the size of {where}"), diagonal)
        for e, entry in enumerate(_list(item["entries"], f"the entries of {where}")):
            if not isinstance(entry, list) or len(entry) != 4:
                raise InputError(f"{where}, entry {e} must be [matrix, row, column, value]")
            k, i, j = (count(index, f"{where}, entry {e}: an index", least=0) for index in entry[:3])
            entries.add(k, i, j, entry[3], f"{where}, entry {e}")
        return entries.block()

    blocks, equations = (
        tuple(block(item, f"{key}[{b}]", key == "equations") for b, item in enumerate(_list(data.get(key, []), key)))
        for key in ("blocks", "equations")
    )
    return Lift(n, blocks, equations)


def _variable(item: Any, variables: int) -> Variable:
    item = fields(item, "a variable", ("name", "real"), ("imaginary",))
    parts = [exact_array(item[key], key).astype(float) for key in ("real", "imaginary") if item.get(key) is not None]
    if not parts or not all(
        part.shape == parts[0].shape and np.isin(part, np.arange(variables)).all() for part in parts
    ):
        raise InputError(f"the variable {item['name']!r} must be placed at indices from 0 to {variables - 1}")
    return Variable(str(item["name"]), str(item["name"]), *(part.astype(int) for part in parts))
