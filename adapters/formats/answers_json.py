"""A result's answers and lifts as JSON. docs/formats.md has the keys."""

from __future__ import annotations

from typing import Any

import numpy as np

from spectrapoly.adapters.formats.json_arrays import FEW_ENTRIES, indices, rows, written
from spectrapoly.adapters.formats.json_text import fields
from spectrapoly.adapters.formats.packed import is_packed
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.mixtures import Mixtures
from spectrapoly.core.results.lifts import Lifts

_ARRAYS = ("lifts", "is_point", "rows", "duals", "touching", "anchors", "anchor_of")


def encode_answers(answers: Answers) -> dict[str, Any]:
    arrays = {key: getattr(answers, key) for key in _ARRAYS} | {"is_point": answers.is_point.astype(int)}
    return {"form": answers.form} | {key: written(array) for key, array in arrays.items()}


def decode_answers(data: Any, dimension: int, variables: int) -> Answers:
    data = fields(data, "the answers", ("form", *_ARRAYS))
    if data["form"] not in ("conic", "linear"):
        raise InputError('the form of the answers must be "conic" or "linear"')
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
    return Answers(data["form"], lifts, is_point, cuts, duals, touching, anchors, anchor_of)


def encode_lifts(lifts: Lifts, answers: Answers | None) -> Any:
    """Few are written out. Many are mixtures of stored ones, which are mostly the answers' own."""
    if lifts.mixtures is None or len(lifts) * lifts.stored.shape[1] <= FEW_ENTRIES:
        return written(lifts[:])
    mixtures = {"members": written(lifts.mixtures.members), "weights": written(lifts.mixtures.weights)}
    shared = answers.lifts[: len(lifts.stored)] if answers is not None else lifts.stored[:0]
    return (
        mixtures if np.array_equal(shared, lifts.stored, equal_nan=True) else mixtures | {"of": written(lifts.stored)}
    )


def decode_lifts(data: Any, variables: int, answers: Answers | None) -> Lifts:
    if not isinstance(data, dict) or is_packed(data):
        return Lifts(rows(data, variables, "lifts", may_lack=True))
    data = fields(data, "lifts", ("members", "weights") + ("of",) * (answers is None), ("of",))
    stored = answers.lifts if answers and "of" not in data else rows(data["of"], variables, "lifts", may_lack=True)
    weights = rows(data["weights"], None, "the lifts' weights")
    return Lifts(
        stored, Mixtures(indices(data["members"], weights.shape, 0, len(stored), "the lifts' members"), weights)
    )
