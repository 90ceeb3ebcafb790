"""The sizes beyond which a set is refused, before anything of that size is made."""

from __future__ import annotations

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances


def check_size(variables: int, nonzeros: int = 0) -> None:
    refuse_beyond(variables, tolerances.MOST_VARIABLES, "variables")
    refuse_beyond(nonzeros, tolerances.MOST_NONZEROS, "nonzero coefficients")


def refuse_beyond(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"the set is too large: it has {size:,} {what}, beyond the limit of {limit:,}")
