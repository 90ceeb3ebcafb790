"""The joint numerical range of Hermitian matrices, from the user's list of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import irrationals_in
from spectrapoly.core.sets.blocks import real_and_imaginary
from spectrapoly.core.sets.convex import Shadow, with_names
from spectrapoly.core.sets.observables import joint_range

_LARGEST = 2048  # rows: the constraints of such a complex set take about a gigabyte


def numerical_range(matrices: Sequence[Any] | Mapping[str, Any]) -> Shadow:
    """The set of the points (tr A₁X, …, tr AₙX) over all states: Hermitian X ⪰ 0 with trace 1.

    That is the convex hull of the joint numerical range. Each cut takes one eigenproblem and no solver. A result's
    ``values(i)["state"]`` is the X behind a vertex's witness.

    Parameters
    ----------
    matrices : sequence of (m, m), or a dict that names them
        Symmetric or Hermitian. For the field of values of any square A, give (A + A*) / 2 and (A - A*) / 2i.

    Returns
    -------
    Shadow
        The set, with a coordinate for each matrix.

    Raises
    ------
    InputError
        If a matrix is not Hermitian or has more than 2,048 rows, or if together they have over 20,000,000 entries.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> disc = sp.numerical_range([[[0, 1], [1, 0]], [[1, 0], [0, -1]]])
    >>> round(disc.support([3, 4]), 6)
    5.0
    """
    if not hasattr(matrices, "__len__") or not len(matrices):
        raise InputError("a numerical range needs a list of at least one matrix")
    by_key: dict[Any, Any] = dict(matrices) if isinstance(matrices, Mapping) else dict(enumerate(matrices))
    keys, parts = list(by_key), [real_and_imaginary(matrix, f"matrix {key!r}") for key, matrix in by_key.items()]
    size = parts[0][0].size
    for key, (real, _) in zip(keys, parts, strict=True):
        if real.size != size:
            raise InputError(f"matrix {key!r} is {real.size} × {real.size}, but matrix {keys[0]!r} is {size} × {size}")
    if size > _LARGEST or len(parts) * size**2 > tolerances.MOST_NONZEROS:
        raise InputError(
            f"a numerical range takes dense eigenproblems, so its matrices may have at most {_LARGEST:,} rows, and "
            f"{tolerances.MOST_NONZEROS:,} entries together; these are {len(parts)} of size {size:,}. For large sparse "
            "matrices, give `from_support` a function that calls your own eigensolver"
        )
    convex = joint_range(parts, rounded=irrationals_in(list(by_key.values())))
    return with_names(convex, list(map(str, keys)) if isinstance(matrices, Mapping) else None)
