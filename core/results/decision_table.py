"""A model's variables as the columns of a table, with one column for each entry."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.values import Values, name_of
from spectrapoly.core.sets.lift import Variable


def decision_columns(values: Values, rows: int, variables: Any = None, labels: Any = None) -> list[tuple[str, Array]]:
    """The named columns of so many decisions. ``variables`` and ``labels`` are as for `Front.to_frame`."""
    if not isinstance(labels, Mapping | None):
        raise InputError(f"labels must be a dict from variables to their entries' labels, not {type(labels).__name__}")
    relabelled = {_variable_in(values, key): own for key, own in (labels or {}).items()}
    chosen = values.variables
    if variables is not None:
        keys = variables if isinstance(variables, list | tuple) else [variables]
        chosen = [_variable_in(values, key) for key in keys]
    columns: list[tuple[str, Array]] = []
    for variable in chosen:
        shown = _labelled(variable, relabelled[variable]) if variable in relabelled else variable
        value = values[variable.key]
        entries = np.reshape(value, (rows, -1)).T if rows else np.reshape(value, (variable.real.size, 0))
        names = shown.entry_names()
        if np.iscomplexobj(entries):
            names = [f"{part}({name})" for part in ("real", "imag") for name in names]
            entries = np.vstack([entries.real, entries.imag])
        columns += zip(names, entries, strict=True)
    return columns


def _variable_in(values: Values, key: Any) -> Variable:
    """For a model's own variable, or a name that only one variable has."""
    matches = [variable for variable in values.variables if variable.key is key]
    matches = matches or [variable for variable in values.variables if variable.name == name_of(key)]
    if not matches:
        raise unknown("variable", name_of(key), [variable.name for variable in values.variables])
    if len(matches) > 1:
        raise InputError(f"several variables are named {name_of(key)!r}; give the variable itself")
    return matches[0]


def _labelled(variable: Variable, labels: Any) -> Variable:
    axes = [labels] if variable.real.ndim == 1 else labels
    if np.iterable(axes) and all(np.iterable(axis) and not isinstance(axis, str) for axis in axes):
        texts = tuple(tuple(map(str, axis)) for axis in axes)
        if tuple(map(len, texts)) == variable.real.shape:
            return replace(variable, labels=texts)
    wanted = "a label for each entry" if variable.real.ndim == 1 else "a list of labels for each axis"
    raise InputError(f"the variable {variable.name!r} has shape {variable.real.shape}, and needs {wanted}")
