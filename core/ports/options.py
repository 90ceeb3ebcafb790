"""The keyword arguments of every call that solves something."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, Protocol, TypedDict

from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.oracle import SDPOracle


class FilePath(Protocol):
    """A path object, such as those of pathlib."""

    def __fspath__(self) -> str: ...


class SolverOptions(TypedDict, total=False):
    """Which backends a call uses, and its limits. `approximate` describes each. None stands for the default."""

    method: str | None
    oracle: str | SDPOracle | None
    engine: str | PolyhedronEngine | None
    config: str | FilePath | Mapping[str, Any] | None
    time_limit: float | None
    max_vertices: int | None
    max_solves: int | None
    executor: Executor | None
