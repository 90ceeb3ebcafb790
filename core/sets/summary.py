"""What a set's constraints consist of, in a few words."""

from __future__ import annotations

from spectrapoly.core.sets.lift import Lift


def contents_of(lift: Lift) -> str:
    """Such as "3 variables, 4 linear inequalities, 1 matrix inequality of size 2"."""
    is_diagonal = [bool((block.row == block.column).all()) for block in lift.blocks]
    inequalities = sum(block.size for block, linear in zip(lift.blocks, is_diagonal, strict=True) if linear)
    sizes = [block.size for block, linear in zip(lift.blocks, is_diagonal, strict=True) if not linear]
    of_size = f"of size {'up to ' if len(set(sizes)) > 1 else ''}{max(sizes, default=0)}"
    counts = [
        (lift.variables, "variable", "variables"),
        (sum(rows.height for rows in lift.equations), "equation", "equations"),
        (inequalities, "linear inequality", "linear inequalities"),
        (len(sizes), f"matrix inequality {of_size}", f"matrix inequalities {of_size}"),
        (sum(membership.cone.count for membership in lift.memberships), "cone constraint", "cone constraints"),
    ]
    parts = [f"{count:,} {one if count == 1 else several}" for count, one, several in counts if count]
    if len(lift.integers):
        parts.append(f"the hull over {len(lift.integers):,} integers")
    return ", ".join(parts)
