"""Settings: arguments first, then the environment, then a TOML file."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spectrapoly.adapters.formats.files import read_text
from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.ports.options import FilePath

Source = str | FilePath | Mapping[str, Any] | None

_KEYS = ("method", "oracle", "engine", "time_limit", "max_vertices", "max_solves")
_TABLES = ("oracles", "engines")
_PREFIX = "SPECTRAPOLY_"
_LARGEST = 1_000_000  # characters


@dataclass(frozen=True)
class Configuration:
    """What the configuration file and the environment say. Nothing in it is checked but its keys."""

    values: dict[str, Any]
    backend_options: dict[str, dict[str, dict[str, Any]]]
    """For "oracles" and "engines", the options of each backend by its name."""


def configuration(config: Source) -> Configuration:
    """From the given source, or else from the default files. The environment's variables come before both."""
    table = _table(config)
    for key in table.keys() - {*_KEYS, *_TABLES}:
        raise unknown("configuration key", key, (*_KEYS, *_TABLES))
    backend_options = {kind: table.pop(kind, {}) for kind in _TABLES}
    for kind, backends in backend_options.items():
        if not isinstance(backends, Mapping) or not all(isinstance(x, Mapping) for x in backends.values()):
            raise InputError(f"the configuration's {kind} must be tables such as [{kind}.NAME]")
    values = {key: value for key, value in table.items() if value is not None}
    for key in _KEYS:
        if text := os.environ.get(_PREFIX + key.upper(), "").strip():
            values[key] = text
    return Configuration(values, backend_options)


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
