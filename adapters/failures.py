"""The exceptions of other libraries, as errors of this one."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from spectrapoly.core.errors import BackendUnavailableError, InputError, SpectrapolyError

log = logging.getLogger("spectrapoly")

_LONGEST_QUOTE = 300  # characters of another library's message
_GUROBI_LICENCE_ERRORS = (10009, 10010)  # their text may be empty when the solve has run on a thread of its own


def described(error: BaseException) -> str:
    """The kind of an exception and its message, on one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:_LONGEST_QUOTE]}"


@contextmanager
def as_input_error(what: str) -> Iterator[None]:
    """For code that hands the user's input to another library, which may raise anything. It is also a decorator.

    The message begins with ``what``, and the original exception stays at hand as the cause.
    """
    try:
        yield
    except (SpectrapolyError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{what} ({described(error)})") from error


def report_failed_solve(solver: str, error: Exception) -> None:
    """Log why a solver has raised an exception, so that its problem can count as failed.

    A lack of memory and a licence that does not cover the problem end the run: no further solve would fare better.
    """
    if isinstance(error, MemoryError):
        raise error
    if "licen" in str(error).lower() or getattr(error.__cause__ or error, "errno", None) in _GUROBI_LICENCE_ERRORS:
        raise BackendUnavailableError(f"{solver} has no licence for this model ({described(error)})") from error
    log.info("%s has failed on a problem (%s)", solver, described(error))
