"""Which directions a study asks for next, when many solves are made at once and some have not come back.

The search solves along the gap between a vertex of the outer polyhedron and its witness. Its own batches are small,
since each answer helps to aim the next. A larger batch is filled with further vertices, the farthest first, leaving out
those that the answer to another question is likely to cut off.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.report import shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, rows_equal_to, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.result import Result
from spectrapoly.core.studies.record import Question, Record, Told

_LIKELY_DEPTHS = (1.0, 0.5)  # the share of its gap that a solve is expected to cut off: at first, and to fill a batch
_CUT_OFF = 0.3  # of a vertex's error: a known cut that is so deep makes a question about it needless
_ALIKE = 0.9  # the cosine between two directions whose answers are likely to do the same
_MOST_FAILURES = 8  # in one direction
_TILT = 0.002  # in the study's units: how far a direction is turned for each time that it has failed


def next_directions(record: Record, result: Result, wanted: list[Array], count: int) -> list[Array]:
    """Up to ``count`` unit directions that are not pending. ``wanted`` are those at which the search has stopped."""
    pending, failed = (_directions(record, record.unanswered(has_failed)) for has_failed in (False, True))
    if record.scale is None or not len(result.witnesses):
        # The set-up needs just these directions, such as the ends of each coordinate.
        _refuse_hopeless(wanted, [len(rows_equal_to(failed, direction)) for direction in wanted], result)
        return [direction for direction in wanted if not len(rows_equal_to(pending, direction))][:count]
    scale, known = record.scale, _directions(record, record.told)
    if record.measure is None:
        normals = _towards_far_vertices(record, result, unit(pending * scale), unit(known * scale), count)
    else:
        normals = _unlike_the_pending(unit(np.array(wanted) * scale), unit(pending * scale))[:count]
    if not len(normals) and not len(pending):
        normals = unit(np.array(wanted[:count]) * scale)
    failures = [_failures_near(unit(failed * scale), normal) for normal in normals]
    _refuse_hopeless(list(unit(normals / scale)), failures, result)
    random = np.random.default_rng(len(record.questions))
    turns = _TILT * np.array(failures)[:, None] * unit(random.normal(size=normals.shape)) * (normals != 0)
    return list(unit(_allowed(normals + turns, record) / scale))


def _directions(record: Record, questions: list[Question] | list[Told]) -> Array:
    return np.array([each.direction for each in questions]).reshape(-1, len(record.names))


def _towards_far_vertices(record: Record, result: Result, pending: Array, known: Array, count: int) -> Array:
    """Unit normals along the gaps of vertices that are beyond ε. All arrays are in the study's units."""
    vertices, witnesses = result.outer.vertices / result.scale, result.witnesses / result.scale
    errors = norms(vertices - witnesses)
    far = np.argsort(-errors, kind="stable")[: np.count_nonzero(errors > record.eps)]
    # While the search waits for a late answer, its polyhedron keeps vertices that later answers have cut off.
    directions = _directions(record, record.told)
    depths = (result.outer.vertices[far] @ directions.T - record.covering_bounds()) / norms(directions * result.scale)
    far = far[depths.max(axis=1) < _CUT_OFF * errors[far]]
    normals = _allowed(unit(vertices[far] - witnesses[far]), record)

    def is_left_by(normal: Array, depth: float) -> Array:
        """Which far vertices the answer in this direction is not expected to cut off."""
        heights = vertices[far] @ normal
        if not len(heights):
            return np.zeros(0, dtype=bool)
        return heights < (1 - depth) * heights.max() + depth * (witnesses @ normal).max()

    chosen: list[Array] = []
    for depth in _LIKELY_DEPTHS:
        is_left = np.ones(len(far), dtype=bool)
        for normal in (*pending, *chosen):
            is_left &= is_left_by(normal, depth) & (normals @ normal < 1 - tolerances.SAME)
        while len(chosen) < count and is_left.any():
            first = int(np.argmax(is_left))
            is_left[first] = False
            if (known @ normals[first]).max(initial=-1) < 1 - tolerances.RESOLUTION:
                chosen.append(normals[first])
                is_left &= is_left_by(normals[first], depth)
    return np.array(chosen).reshape(-1, len(record.names))


def _unlike_the_pending(normals: Array, pending: Array) -> Array:
    """For a search without vertices, which proposes many directions itself: those that no pending one is near."""
    return normals[(normals @ pending.T).max(axis=1, initial=-1) < _ALIKE]


def _allowed(normals: Array, record: Record) -> Array:
    """Without round-off. On a front, no direction rewards a larger objective."""
    normals = np.where(abs(normals) > tolerances.SAME, normals, 0.0)
    return unit(np.minimum(normals, 0.0) if record.is_a_front else normals)


def _failures_near(failed: Array, normal: Array) -> int:
    return int((norms(failed - normal) <= _TILT * _MOST_FAILURES).sum())


def _refuse_hopeless(directions: list[Array], failures: list[int], result: Result) -> None:
    """Raises NumericalError if all that is left to ask has failed again and again."""
    if failures and min(failures) >= _MOST_FAILURES:
        raise NumericalError(
            f"the solve in the direction {shown(directions[0])} has failed {failures[0]} times, and the study needs "
            "it. Once the cause is mended, ask again",
            result,
        )
