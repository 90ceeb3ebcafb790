"""The options of a call: their keywords, and the one checked record into which they and the configuration merge."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from spectrapoly.config import Configuration, configuration
from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.numerics.scalars import count, positive
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.options import FilePath, SolverOptions
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.search.run import Stage
from spectrapoly.core.strategies.task import METHODS

Progress = Callable[[Stage], object] | bool | None


class Options(SolverOptions, total=False):
    """The keywords of every function that returns a `Result`. `approximate` describes each."""

    certify: bool
    progress: Progress
    checkpoint: str | FilePath | None
    max_facets: int | None


@dataclass(frozen=True)
class Settings:
    """The options of one call, checked, with the configuration's values for those that were left out."""

    method: str = "adaptive"
    oracle: str | SDPOracle = "auto"
    engine: str | PolyhedronEngine = "auto"
    time_limit: float | None = None
    max_vertices: int | None = None
    max_solves: int | None = None
    executor: Executor | None = None
    certify: bool = False
    progress: Progress = None
    checkpoint: str | FilePath | None = None
    max_facets: int | None = None
    backend_options: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(default_factory=dict)
    """For "oracles" and "engines", the configuration's options of each backend by its name."""


def settings_for(options: SolverOptions | Options, keywords: type = SolverOptions) -> Settings:
    """Check a call's options, which must be among the ``keywords``. One that is None counts as left out."""
    known = keywords.__annotations__
    for name in options:
        if name not in known and name in Options.__annotations__:
            raise InputError(f"this call does not take {name!r}, which is an option of `approximate`")
        if name not in known:
            raise unknown("option", name, known)
    given = {name: value for name, value in options.items() if value is not None}
    configured: Configuration = configuration(options.get("config"))
    values: dict[str, Any] = configured.values | given
    values.pop("config", None)
    for name, check in _CHECKS.items():
        if name in values:
            values[name] = check(values[name], name)
    return Settings(**values, backend_options=configured.backend_options)


def _method(value: object, name: str) -> str:
    method = str(value).strip().lower()
    if method not in METHODS:
        raise unknown(name, value, METHODS)
    return method


def _progress(value: object, name: str) -> object:
    if not (isinstance(value, bool) or callable(value)):
        raise InputError(f"{name} must be True, False or a function that takes a Stage, not {value!r:.40}")
    return value


def _executor(value: object, name: str) -> object:
    if not hasattr(value, "submit"):
        raise InputError(f"{name} must be a concurrent.futures executor, not {type(value).__name__}")
    return value


_CHECKS: dict[str, Callable[[Any, str], object]] = {
    "method": _method,
    "time_limit": positive,
    "max_vertices": count,
    "max_solves": count,
    "max_facets": count,
    "progress": _progress,
    "executor": _executor,
}
