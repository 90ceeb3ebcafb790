"""The polyhedron of inequalities whose numbers are rounded. Where that rounding decides, it is the larger one."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, as_meant
from spectrapoly.core.polyhedra import conversion, exact_conversion
from spectrapoly.core.polyhedra.measures import excess
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine


def of_inequalities(rows: Array, exact: PolyhedronEngine, rounding: PolyhedronEngine) -> Polyhedron:
    """For rows (b, -a). They are read as they are, as the short fractions next to them, and by a float engine."""
    readings = []
    for numbers in (rows, as_meant(rows)):
        with suppress(EmptySetError):
            readings.append(exact_conversion.of_inequalities(numbers, exact, tidy=True))
    if (found := _in_doubles(rows.astype(float), rounding)) is not None:
        readings.append(found)
    if not readings:
        raise EmptySetError("the polyhedron is empty: no point satisfies all its inequalities")
    largest = readings[0]
    for other in readings[1:]:
        if _reaches_beyond(other, largest):
            largest = other
    return largest


def _reaches_beyond(other: Polyhedron, p: Polyhedron) -> bool:
    """Whether it holds p, up to rounding, and clearly more."""
    noise = tolerances.SAME * max(float(abs(each.vertices).max()) for each in (p, other))
    return excess(other, p) > noise >= excess(p, other)


def _in_doubles(rows: Array, engine: PolyhedronEngine) -> Polyhedron | None:
    """None unless it is bounded, and each vertex meets each row up to the rounding of its terms."""
    with suppress(NumericalError):
        found = conversion.from_inequalities(-rows[:, 1:], rows[:, 0], engine)
        if found is not None and found.bounded:
            points = np.c_[np.ones(len(found.vertices)), found.vertices]
            slack = tolerances.ZERO * tolerances.ROUNDING * (abs(points).max(axis=0) @ abs(rows).T)
            return found if (points @ rows.T >= -slack).all() else None
    return None
