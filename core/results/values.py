"""The values of a model's variables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.lift import Lift, Variable

_MOST_LISTED = 10  # names of variables in a message


class Values(dict[Hashable, Array]):
    """By variable. A name that only one of them has serves too, and so does a variable of that name.

    So a result that was copied, or loaded from a file, still answers to the user's own variables. Where a model
    labels its entries, the name of one entry gives that entry.
    """

    def __init__(self, pairs: Iterable[tuple[Variable, Array]] = ()) -> None:
        pairs = list(pairs)
        super().__init__((variable.key, value) for variable, value in pairs)
        self.variables = [variable for variable, _ in pairs]

    def __getitem__(self, key: Any) -> Array:
        if isinstance(key, Hashable) and key in self:
            return super().__getitem__(key)
        name = name_of(key)
        if len(own := [variable for variable in self.variables if variable.name == name]) == 1:
            if _is_a_selection(key, own[0]):
                raise KeyError(f"this is a part of the variable {name}; ask for all of it, or for an entry by its name")
            return super().__getitem__(own[0].key)
        for variable in self.variables:
            if (place := self._place(variable, name)) is not None:
                return super().__getitem__(variable.key)[(..., *place)][()]
        known = ", ".join(variable.name for variable in self.variables[:_MOST_LISTED])
        more = ", …" if len(self.variables) > _MOST_LISTED else ""
        raise KeyError(f"{name:.60} is not a variable of the model; its variables are {known or 'not known'}{more}")

    def _place(self, variable: Variable, name: str) -> tuple[Any, ...] | None:
        """The index of the entry with this name. The label alone serves if there is one variable, as for a file."""
        if not variable.labels:
            return None
        if len(self) == len(variable.labels) == 1 and name in variable.labels[0]:
            return (variable.labels[0].index(name),)
        names = variable.entry_names() if name.startswith(variable.name) else []
        return np.unravel_index(names.index(name), variable.real.shape) if name in names else None

    def get(self, key: Any, default: Any = None) -> Any:
        try:
            return self[key]
        except KeyError:
            return default


def _is_a_selection(key: Any, variable: Variable) -> bool:
    """Whether the key has only some of the variable's entries, or has them in another order.

    In linopy such a selection keeps the variable's name. Its ``labels`` number the entries, with -1 for a masked one.
    """
    if not hasattr(getattr(key, "labels", None), "shape"):
        return False
    numbers = np.asarray(key.labels)
    return numbers.shape != variable.real.shape or bool((np.diff(numbers[numbers >= 0]) <= 0).any())


def values_at(lift: Lift, point: Array, answers: Answers | None) -> Values:
    """The decision at one lifted point."""
    if decisions := _own_decisions(lift, point[None], answers):
        return Values((_variable(key, ()), value) for key, value in decisions[0].items())
    return Values((variable, variable.value(point)) for variable in lift.named)


def stacked_values(lift: Lift, points: Array, answers: Answers | None) -> Values:
    """The decisions at several lifted points, with a row for each."""
    if decisions := _own_decisions(lift, points, answers):
        keys = dict.fromkeys(key for decision in decisions for key in decision)
        columns = {key: stacked([decision.get(key) for decision in decisions]) for key in keys}
        return Values((_variable(key, column.shape[1:]), column) for key, column in columns.items())
    return Values(
        (variable, np.array([variable.value(point) for point in points]).reshape(-1, *variable.real.shape))
        for variable in lift.named
    )


def _own_decisions(lift: Lift, points: Array, answers: Answers | None) -> list[Mapping[Any, Any]]:
    """What a support function has returned with these of its points. Empty if it returns no "values"."""
    if lift.function is None or answers is None or not answers.decisions:
        return []
    own = slice(lift.function.dimension)
    pairs = zip(answers.lifts, answers.decisions, strict=True)
    known = {(point[own] + 0.0).tobytes(): decision for point, decision in pairs if decision is not None}
    return [known.get((point[own] + 0.0).tobytes(), {}) for point in points]


def _variable(key: Hashable, shape: tuple[int, ...]) -> Variable:
    return Variable(name_of(key), key, np.zeros(shape, dtype=int))


def name_of(key: Any) -> str:
    """For a name, or for a variable of any modelling library."""
    name = getattr(key, "name", key)
    return str(name() if callable(name) else name)


def stacked(items: Sequence[Any]) -> Array:
    """An array of numbers if the items have one shape, and else one of objects."""
    try:
        if (array := np.array(items)).dtype.kind in "biufc":
            return array
    except ValueError:
        pass
    return np.fromiter(items, dtype=object, count=len(items))
