"""A result's answers and lifts as JSON. docs/formats.md has the keys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, get_args

import numpy as np

from spectrapoly.adapters.formats.json_arrays import FEW_ENTRIES, indices, rows, written
from spectrapoly.adapters.formats.json_text import fields, listed
from spectrapoly.adapters.formats.packed import is_packed
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.answers import Answers, Form
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.values import name_of, stacked
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.sets.observables import Observables, observables_of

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


def decode_answers(data: Any, convex: ConvexSet) -> Answers:
    data = fields(data, "the answers", ("form", *_ARRAYS), ("decisions",))
    if data["form"] not in get_args(Form):
        raise InputError(f"the form of the answers must be one of {', '.join(get_args(Form))}")
    dimension = convex.dimension
    variables = _observables(convex).short_length if data["form"] == "states" else lift_of(convex).variables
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
    """Few are written out. Many are convex combinations of stored ones, which are mostly the answers' own."""
    are_few = len(lifts) * lifts.stored.shape[1] <= FEW_ENTRIES and lifts.observables is None
    if lifts.combinations is None or are_few:
        return written(lifts[:])
    data = {"members": written(lifts.combinations.members), "weights": written(lifts.combinations.weights)}
    if not lifts.are_combinations_of(answers):
        data["of" if lifts.observables is None else "of_states"] = written(lifts.stored)
    return data


def decode_lifts(data: Any, convex: ConvexSet, answers: Answers | None) -> Lifts:
    variables = lift_of(convex).variables
    if not isinstance(data, dict) or is_packed(data):
        return Lifts(rows(data, variables, "lifts", may_lack=True))
    data = fields(data, "lifts", ("members", "weights"), ("of", "of_states"))
    if "of" in data:
        stored = Lifts(rows(data["of"], variables, "lifts", may_lack=True))
    elif "of_states" in data:
        observables = _observables(convex)
        stored = Lifts(rows(data["of_states"], observables.short_length, "lifts"), observables=observables)
    elif answers is not None:
        stored = Lifts(answers.lifts, observables=_observables(convex) if answers.form == "states" else None)
    else:
        raise InputError('the lifts need the key "of", since the result has no answers')
    weights = rows(data["weights"], None, "the lifts' weights")
    members = indices(data["members"], weights.shape, 0, len(stored), "the lifts' members")
    return replace(stored, combinations=ConvexCombinations(members, weights))


def _observables(convex: ConvexSet) -> Observables:
    if (observables := observables_of(convex)) is None:
        raise InputError("the result holds pure states, but its set is not a numerical range")
    return observables
