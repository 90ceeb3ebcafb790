"""What the adapters share to put a decision back into a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array


def value_for(values: Mapping[Any, Any], key: Any, name: str, shape: tuple[int, ...]) -> Array:
    """A decision's value of one of the model's variables. Raises InputError unless it has one of that shape."""
    if isinstance(key, str) and f"{key}#2" in values:
        raise InputError(
            f"the decision has several variables called {name}, as for a set that combines several models. "
            "Take `values` from a result of this model alone; `result.region.intersection` combines results"
        )
    try:
        value = np.asarray(values[key])
    except KeyError:
        raise InputError(f"the decision has no value for the variable {name}; is it from another model?") from None
    if value.shape != shape:
        raise InputError(
            f"the variable {name} has the shape {shape}, but its value {value.shape}. "
            "Give one decision of this model, from `result.values(point)` or a choice's `values`"
        )
    return value
