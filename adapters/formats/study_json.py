"""A study's record as JSON, which stands in its result file under the key "study". docs/formats.md has the keys."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from spectrapoly.adapters.formats.answers_json import decode_decision, encode_decision
from spectrapoly.adapters.formats.json_arrays import rows
from spectrapoly.adapters.formats.json_text import fields, listed
from spectrapoly.adapters.formats.result_json import decode_measure
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import count, positive, rational
from spectrapoly.core.results.units import checked_scale
from spectrapoly.core.studies.record import Question, Record, Told

_KEYS = ("names", "eps", "front", "automatic_units", "questions", "failed", "told")


def encode(record: Record) -> dict[str, Any]:
    told = [
        {
            "id": answer.id,
            "direction": answer.direction.tolist(),
            "point": answer.point.tolist(),
            "bound": answer.bound,
            "values": encode_decision(answer.values),
        }
        for answer in record.told
    ]
    return {
        "names": list(record.names),
        "eps": record.eps,
        "front": record.is_a_front,
        "automatic_units": record.has_automatic_units,
        "scale": None if record.scale is None else record.scale.tolist(),
        "questions": [question.direction.tolist() for question in record.questions],
        "failed": sorted(record.failed),
        "told": told,
        "measure": None if record.measure is None else asdict(record.measure),
    }


def decode(data: Any) -> Record:
    data = fields(data, "the study", _KEYS, ("scale", "measure"))
    names = tuple(map(str, listed(data["names"], "the names of the study")))
    if not names:
        raise InputError("the study needs a name, which may be empty, for each coordinate")
    directions = rows(data["questions"], len(names), "the questions")
    return Record(
        names,
        positive(data["eps"], "the eps of the study"),
        bool(data["front"]),
        bool(data["automatic_units"]),
        None if data.get("scale") is None else checked_scale(data["scale"], len(names)),
        [Question(number, direction) for number, direction in enumerate(directions, start=1)],
        {count(number, "a failed question") for number in listed(data["failed"], "the failed questions")},
        [_told(item, len(names)) for item in listed(data["told"], "the study's answers")],
        decode_measure(data.get("measure")),
    )


def _told(data: Any, dimension: int) -> Told:
    data = fields(data, "an answer of the study", ("direction", "point", "bound"), ("id", "values"))
    direction, point = np.array(rows([data["direction"], data["point"]], dimension, "an answer of the study"))
    number = None if data.get("id") is None else count(data["id"], "the id of an answer")
    return Told(
        number, direction, point, float(rational(data["bound"], "a bound")), decode_decision(data.get("values"))
    )
