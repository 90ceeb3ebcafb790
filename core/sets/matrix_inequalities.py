"""From the matrices that a user gives for a spectrahedron to its constraints."""

from __future__ import annotations

from typing import Any

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import (
    checked_list,
    irrationals_in,
)
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.rows import AffineRows, slack_rows


def lift_of_matrices(named_blocks: dict[str, Any], equations: Any, inequalities: Any) -> Lift:
    """``named_blocks`` maps a prefix for error messages to the matrices A0, …, An of that block."""
    variables, blocks, zero = None, list[Block](), list[AffineRows]()
    for name, given in named_blocks.items():
        matrices = checked_list(given, f"{name}the matrices A0, …, An", least=2)
        variables = variables or len(matrices) - 1
        if len(matrices) != variables + 1:
            raise InputError(f"{name}{len(matrices)} matrices, but block 0 has {variables + 1}")
        blocks.append(Block.from_matrices(matrices, name))
    if inequalities is not None:
        slacks, variables = slack_rows(inequalities, variables, "inequalities")
        blocks.append(Block.diagonal(slacks))
    if equations is not None:
        slacks, variables = slack_rows(equations, variables, "equations")
        zero.append(slacks)
    rounded = irrationals_in([list(named_blocks.values()), equations, inequalities])
    return Lift(variables or 0, tuple(blocks), tuple(zero), rounded=rounded)
