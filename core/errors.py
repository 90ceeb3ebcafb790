"""The errors that the library raises, and the wording that its messages share."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import Any

_MOST_LISTED = 60
_SIMILAR = 0.4  # by difflib's ratio; its default misses a typing error in a short name
_SINGULARS = {"vertices": "vertex", "inequalities": "inequality", "queries": "query"}


class SpectrapolyError(Exception):
    """The base class of every error that the library raises."""


class InputError(SpectrapolyError, ValueError):
    """An argument or a file is not acceptable. It is also a ValueError.

    An exception of a modelling library or of a reader becomes this error, with the original as its cause.
    """


class EmptySetError(SpectrapolyError):
    """The set has no point. If ``perturbation`` is not 0, that holds for data within this share of those stated."""

    def __init__(self, message: str, perturbation: float = 0.0) -> None:
        super().__init__(message)
        self.perturbation = perturbation


class BackendUnavailableError(SpectrapolyError):
    """A backend is not installed or not licensed."""


class NumericalError(SpectrapolyError):
    """Floating point did not suffice. ``result`` is the last valid result, or None."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class OverBudget(Exception):
    """Ends a run, which then returns what it has."""


class Undecided(OverBudget):
    """Ends a search that cannot tell whether the set is bounded. Another strategy may."""


class TooLarge(Exception):
    """An attempt takes more work than it was allowed, so another is made."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. ``result`` is the valid result reached so far."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest right one."""
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=_SIMILAR)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
    listed = ", ".join(names[:_MOST_LISTED] + ["…"] * (len(names) > _MOST_LISTED))
    return InputError(f"unknown {kind} {name!r}{hint} Known: {listed or 'none'}")


def counted(number: int, plural: str) -> str:
    """A number with its noun, such as "2 rays" or "1 ray"."""
    return f"{number} {_SINGULARS.get(plural, plural.removesuffix('s')) if number == 1 else plural}"
