"""The one registry of what the core needs from the layers above it.

The core imports no solver, hull library or table library. Yet a set's `support`, a polyhedron's `vertices` and a
front's `choose` need one. So a module states what it needs as a protocol, and looks that up here when it is used.
`api/services.py` has the implementations, and registers them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

Service = TypeVar("Service")

_services: dict[object, object] = {}


def register(protocol: type, implementation: object) -> None:
    """Make an object the implementation of a protocol class, from which its own class should derive."""
    _services[protocol] = implementation


def lookup(protocol: Callable[..., Service]) -> Service:
    """The registered implementation of a protocol class."""
    return cast(Service, _services[protocol])
