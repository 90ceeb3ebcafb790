"""A result's answers and lifts as JSON. docs/formats.md has the keys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from spectrapoly.adapters.formats.json_arrays import FEW_ENTRIES, indices, rows, written
from spectrapoly.adapters.formats.json_text import fields, listed
from spectrapoly.adapters.formats.packed import is_packed
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.values import name_of, stacked

_ARRAYS = ("lifts", "is_point", "rows", "duals", "touching", "anchors", "anchor_of")
_DEEPEST = 12  # levels of a decision's value, within the limit for a file


def encode_answers(answers: Answers) -> dict[str, Any]:
    arrays = {
        "lifts": answers.lifts,
        "is_point": answers.is_point.astype(int),
        "rows": answers.rows,
        "duals": answers.duals,
        "touching": answers.touching,
        "anchors": answers.slater_points,
        "anchor_of": answers.slater_of,
    }
    decisions = {"decisions": list(map(encode_decision, answers.decisions))} if answers.decisions else {}
    return {"form": answers.form} | {key: written(array) for key, array in arrays.items()} | decisions


def encode_decision(decision: Mapping[Any, Any] | None) -> Any:
    """Pairs of a name and a value, since the keys of an object would lose their case."""
    return None if decision is None else [[name_of(key), _plain(value, _DEEPEST)] for key, value in decision.items()]


def _plain(value: Any, depth: int) -> Any:
    """A user's value as JSON. What that cannot hold is written as its repr, so that a checkpoint never fails."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping) and depth > 2:
        return {"items": [[name_of(key), _plain(item, depth - 3)] for key, item in value.items()]}
    if isinstance(value, list | tuple | set | frozenset) and depth:
        return [_plain(item, depth - 1) for item in value]
    is_plain = isinstance(value, str | int | None) or (isinstance(value, float) and math.isfinite(value))
    return value if is_plain else repr(value)


def decode_decision(pairs: Any) -> dict[str, Any] | None:
    if pairs is None:
        return None
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in listed(pairs, "a decision")):
        raise InputError("a decision must be a list of pairs [name, value]")
    return {str(name): _restored(value) for name, value in pairs}


def _restored(value: Any) -> Any:
    """Lists of numbers become arrays."""
    if isinstance(value, dict):
        return decode_decision(value.get("items"))
    if isinstance(value, list):
        items = list(map(_restored, value))
        return array if (array := stacked(items)).dtype != object else items
    return float(value) if isinstance(value, Decimal) else value


def decode_answers(data: Any, dimension: int, variables: int) -> Answers:
    data = fields(data, "the answers", ("form", *_ARRAYS), ("decisions",))
    if data["form"] not in ("conic", "linear", "trusted"):
        raise InputError('the form of the answers must be "conic", "linear" or "trusted"')
    lifts = rows(data["lifts"], variables, "the answers' lifts", may_lack=True)
    cuts = rows(data["rows"], dimension + 1, "the answers' rows")
    duals, anchors = (rows(data[key], None, f"the answers' {key}") for key in ("duals", "anchors"))
    if not len(duals) and len(anchors):
        duals = np.zeros((0, max(anchors.shape[1] - dimension - 1, 0)))
    if len(duals) != len(cuts) or (len(anchors) and anchors.shape[1] != duals.shape[1] + dimension + 1):
        raise InputError("the answers need a dual for each row, and anchors as long as a dual and a row together")
    anchors = anchors.reshape(len(anchors), duals.shape[1] + dimension + 1)
    is_point = indices(data["is_point"], (len(lifts),), 0, 2, "is_point") > 0
    touching = indices(data["touching"], (len(cuts),), -1, len(lifts), "touching")
    end = len(anchors) if data["form"] == "conic" else 1
    anchor_of = indices(data["anchor_of"], (len(cuts),), 0, end, "anchor_of")
    decisions = tuple(map(decode_decision, listed(data.get("decisions", []), "decisions")))
    if len(decisions) not in (0, len(lifts)):
        raise InputError("the answers need a decision for each lift, or none")
    return Answers(data["form"], lifts, is_point, cuts, duals, touching, anchors, anchor_of, decisions)


def encode_lifts(lifts: Lifts, answers: Answers | None) -> Any:
    """Few are written out. Many are mixtures of stored ones, which are mostly the answers' own."""
    if lifts.combinations is None or len(lifts) * lifts.stored.shape[1] <= FEW_ENTRIES:
        return written(lifts[:])
    mixtures = {"members": written(lifts.combinations.members), "weights": written(lifts.combinations.weights)}
    return mixtures if lifts.are_combinations_of(answers) else mixtures | {"of": written(lifts.stored)}


def decode_lifts(data: Any, variables: int, answers: Answers | None) -> Lifts:
    if not isinstance(data, dict) or is_packed(data):
        return Lifts(rows(data, variables, "lifts", may_lack=True))
    needed = ("members", "weights", "of") if answers is None else ("members", "weights")
    data = fields(data, "lifts", needed, ("of",))
    stored = answers.lifts if answers and "of" not in data else rows(data["of"], variables, "lifts", may_lack=True)
    weights = rows(data["weights"], None, "the lifts' weights")
    return Lifts(
        stored,
        ConvexCombinations(indices(data["members"], weights.shape, 0, len(stored), "the lifts' members"), weights),
    )
