"""Settings: arguments first, then the environment, then a TOML file."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spectrapoly.adapters.formats.files import read_text
from spectrapoly.core.errors import InputError, unknown

Source = str | os.PathLike[str] | Mapping[str, Any] | None

DEFAULTS: dict[str, Any] = {
    "method": "adaptive",
    "oracle": "auto",
    "engine": "auto",
    "time_limit": None,
    "max_vertices": None,
    "max_solves": None,
}
_TABLES = ("oracles", "engines")
_PREFIX = "SPECTRAPOLY_"
_LARGEST = 1_000_000  # characters


@dataclass(frozen=True)
class Settings:
    values: dict[str, Any]
    options: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)
    """For "oracles" and "engines", the options of each backend by its name."""


def settings(config: Source = None, **arguments: Any) -> Settings:
    """Merge the sources. An argument that is None is not given."""
    table = _table(config)
    for key in (table.keys() - {*DEFAULTS, *_TABLES}) | (arguments.keys() - DEFAULTS.keys()):
        raise unknown("configuration key", key, (*DEFAULTS, *_TABLES))
    options = {kind: table.pop(kind, {}) for kind in _TABLES}
    for kind, backends in options.items():
        if not isinstance(backends, Mapping) or not all(isinstance(x, Mapping) for x in backends.values()):
            raise InputError(f"the configuration's {kind} must be tables such as [{kind}.NAME]")
    environment = {key: os.environ.get(_PREFIX + key.upper(), "").strip() or None for key in DEFAULTS}
    values = dict(DEFAULTS)
    for source in (table, environment, arguments):
        values |= {key: value for key, value in source.items() if value is not None}
    return Settings(values, options)


def _table(config: Source) -> dict[str, Any]:
    if isinstance(config, Mapping):
        return _normalised(config)
    if not isinstance(config, str | os.PathLike | None):
        raise InputError(f"config must be a path or a mapping, not {type(config).__name__}")
    named = config or os.environ.get(_PREFIX + "CONFIG")
    path = Path(named) if named else next(filter(Path.is_file, map(Path, ("spectrapoly.toml", "pyproject.toml"))), None)
    if path is None:
        return {}
    try:
        text = read_text(path)
        if not named and path.name == "pyproject.toml" and "tool.spectrapoly" not in text:
            return {}
        if len(text) > _LARGEST:
            raise InputError(f"a configuration is limited to {_LARGEST:,} characters")
        table: Any = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if "tool" in table or path.name == "pyproject.toml":
        table = table.get("tool", {})
        table = table.get("spectrapoly", {}) if isinstance(table, dict) else None
    if not isinstance(table, dict):
        raise InputError(f"{path}: tool.spectrapoly must be a table")
    return _normalised(table)


def _normalised(table: Mapping[str, Any]) -> dict[str, Any]:
    return {str(key).lower().replace("-", "_"): value for key, value in table.items()}
