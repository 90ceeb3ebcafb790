"""The values of a model's variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.lift import Variable


class Values(dict[Hashable, Array]):
    """By variable. A name that only one of them has serves too, and so does a variable of that name.

    So a result that was copied, or loaded from a file, still answers to the user's own variables.
    """

    def __init__(self, pairs: Iterable[tuple[Variable, Array]] = ()) -> None:
        pairs = list(pairs)
        super().__init__((variable.key, value) for variable, value in pairs)
        self._names = [variable.name for variable, _ in pairs]

    def __missing__(self, key: Any) -> Array:
        name = getattr(key, "name", key)
        name = name() if callable(name) else name
        if not isinstance(name, str) or self._names.count(name) != 1:
            raise KeyError(key)
        return list(self.values())[self._names.index(name)]

    def get(self, key: Any, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default
