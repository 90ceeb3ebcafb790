"""Linear constraints between two bounds, of which either may be infinite."""

from __future__ import annotations

from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.rows import slack_rows


def linear_lift(matrix: Any, lower: Array | None, upper: Array | None, name: str = "constraints") -> Lift:
    """lower ≤ matrix · z ≤ upper, for a matrix that is dense or in CSR form."""
    height, width = matrix.shape
    lower, upper = (
        np.full(height, end) if given is None else given for given, end in ((lower, -np.inf), (upper, np.inf))
    )
    if not len(lower) == len(upper) == height:
        raise InputError(
            f"the {name} have {height} rows, but {len(lower) if len(lower) != height else len(upper)} bounds"
        )
    is_equation, blocks, equations = lower == upper, [], []
    for sign, bounds in ((1, upper), (-1, lower)):
        if len(rows := np.flatnonzero(~is_equation & (bounds != sign * np.inf))):
            blocks.append(Block.diagonal(slack_rows((sign * matrix[rows], sign * bounds[rows]), width, name)[0]))
    if len(rows := np.flatnonzero(is_equation)):
        equations.append(slack_rows((matrix[rows], upper[rows]), width, name)[0])
    return Lift(width, tuple(blocks), tuple(equations))
