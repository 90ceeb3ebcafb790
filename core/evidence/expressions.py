"""A few witnesses on a model's own expressions. The audit sees only what the model was compiled to."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.lift import Expressions

_SAMPLE = 3
_SHOWN = 200  # characters of a constraint


def sample_of(indices: Array) -> Array:
    """The few of the witnesses' indices that are checked."""
    return indices[:: 1 + max(len(indices) - 1, 0) // _SAMPLE]


def check_witnesses(models: Sequence[tuple[int, Expressions]], lifts: Array, units: Array) -> None:
    """Raises InputError if a lifted point fails a constraint by far more than a slight move of the point explains."""
    for point in lifts:
        for start, model in models:
            found = model.slacks(point[start:])
            if not any((values < -tolerances.VERIFY * sizes).any() for _, values, sizes in found):
                continue
            move = tolerances.NEARBY * (abs(point) + units) * np.random.default_rng(0).standard_normal(len(point))
            for (constraint, values, sizes), (_, moved, _) in zip(
                found, model.slacks((point + move)[start:]), strict=True
            ):
                allowed = tolerances.VERIFY * (sizes + abs(moved - values) / tolerances.NEARBY)
                if (failing := np.isfinite(values) & (values < -allowed)).any():
                    raise InputError(
                        f"the constraint {constraint!s:.{_SHOWN}} was compiled to something else: a point of the "
                        f"compiled model fails it by {-values[failing].min():.3g}. State it with other atoms"
                    )
