"""Backends by name. Each is imported when it is first asked for."""

from __future__ import annotations

import importlib
import inspect
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, partial
from importlib import metadata
from types import ModuleType
from typing import Any

from spectrapoly.adapters.oracles.choice import Choice
from spectrapoly.adapters.oracles.parallel import Parallel, Workers
from spectrapoly.adapters.threads import limit_new_libraries
from spectrapoly.core.errors import BackendUnavailableError, InputError, unknown
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.options import Settings

Oracle = str | SDPOracle | None
Engine = str | PolyhedronEngine | None


@dataclass(frozen=True)
class Backend:
    target: str
    """module:class"""
    package: str
    """The distribution that does the work."""
    remedy: str = "reinstall spectrapoly"


def _extra(name: str, before: str = "") -> str:
    return f"{before}pip install 'spectrapoly[{name}]'"


_HERE = "spectrapoly.adapters"
_CDD = _extra("cdd", "install cddlib's and GMP's headers (Debian: libcdd-dev libgmp-dev), then ")
_WELL_KNOWN_SOLVERS = ("gurobi", "cplex", "xpress", "copt", "scip", "scs", "ecos", "glpk", "cbc")
_BUILT_IN = {
    "oracles": {
        "auto": Backend("", "spectrapoly"),
        "spectral": Backend("", "numpy"),
        "clarabel": Backend(f"{_HERE}.oracles.clarabel:Clarabel", "clarabel"),
        "cvxopt": Backend(f"{_HERE}.oracles.cvxopt:Cvxopt", "cvxopt"),
        "cvxpy": Backend(f"{_HERE}.oracles.cvxpy:Cvxpy", "cvxpy", _extra("cvxpy")),
        "highs": Backend(f"{_HERE}.oracles.highs:Highs", "highspy"),
        "mosek": Backend(f"{_HERE}.oracles.mosek:Mosek", "mosek", _extra("mosek")),
        "picos": Backend(f"{_HERE}.oracles.picos:Picos", "picos", _extra("picos")),
    },
    "engines": {
        "auto": Backend(f"{_HERE}.engines.qhull:Qhull", "spectrapoly"),
        "qhull": Backend(f"{_HERE}.engines.qhull:Qhull", "scipy"),
        "cdd": Backend(f"{_HERE}.engines.cdd:Cdd", "pycddlib", _CDD),
        "cdd-gmp": Backend(f"{_HERE}.engines.cdd:CddGmp", "pycddlib", _CDD),
        "sympy": Backend(f"{_HERE}.engines.sympy:Sympy", "sympy"),
    },
}


def known(kind: str) -> dict[str, Backend]:
    """The built-in backends, and those of the entry point group ``spectrapoly.<kind>``."""
    points = metadata.entry_points(group=f"spectrapoly.{kind}")
    outside = {
        p.name.lower(): Backend(p.value, p.dist.name if p.dist else p.module, "repair its package") for p in points
    }
    return _BUILT_IN[kind] | {name: backend for name, backend in outside.items() if name not in _BUILT_IN[kind]}


def _lookup(kind: str, name: object) -> tuple[str, Backend]:
    key = str(name).strip().lower()
    table = _BUILT_IN[kind] if key in _BUILT_IN[kind] else known(kind)
    if key not in table:
        raise _through_cvxpy(key) if kind == "oracles" and _is_cvxpy_solver(key) else unknown(kind[:-1], name, table)
    return key, table[key]


def _is_cvxpy_solver(name: str) -> bool:
    try:
        return bool(adapter("oracles.cvxpy").is_solver(name))
    except BackendUnavailableError:
        return name in _WELL_KNOWN_SOLVERS


def _through_cvxpy(solver: str) -> InputError:
    return InputError(
        f"unknown oracle {solver!r}, but the oracle cvxpy (extra cvxpy) can call that solver. In Python, pass "
        f'oracle="cvxpy", config={{"oracles": {{"cvxpy": {{"solver": "{solver}"}}}}}}. For the command, pass '
        f'--oracle cvxpy, with the lines [oracles.cvxpy] and solver = "{solver}" in spectrapoly.toml'
    )


def _options(kind: str, name: str, settings: Settings) -> dict[str, Any]:
    return {
        _lookup(kind, key)[0]: dict(options) for key, options in settings.backend_options.get(kind, {}).items()
    }.get(name, {})


def _make(kind: str, settings: Settings, name: object) -> Any:
    key, backend = _lookup(kind, name)
    module, _, attribute = backend.target.partition(":")
    try:
        factory = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise BackendUnavailableError(f"the {key} {kind[:-1]} is not installed ({error}): {backend.remedy}") from None
    limit_new_libraries()
    options = _options(kind, key, settings)
    if options:
        parameters = inspect.signature(factory).parameters
        if not any(p.kind == p.VAR_KEYWORD for p in parameters.values()):
            for option in options.keys() - parameters.keys():
                raise unknown(f"{key} option", option, parameters)
    made = factory(**options)
    made.name = key if made.name == "custom" else made.name
    return made


def oracle(choice: str | SDPOracle, settings: Settings, executor: Executor | None = None) -> SDPOracle:
    """The oracle of that name, with its SDPs spread over the executor if there is one."""
    if isinstance(choice, SDPOracle):
        solver = choice
    elif (name := _lookup("oracles", choice)[0]) in ("auto", "spectral"):
        options = _options("oracles", name, settings)
        for key in options.keys() - {"solver"}:
            raise unknown(f"{name} option", key, ["solver"])
        load, inner = (partial(_make, "oracles", settings), _lookup("oracles", options.get("solver", "auto"))[0])
        solver = Choice(load) if inner in ("auto", "spectral") else load(inner)
        solver.name, solver.eigenvalues = name, True
    else:
        solver = _make("oracles", settings, name)
    return solver if executor is None else Parallel(solver, Workers(executor))


def engine(choice: str | PolyhedronEngine, settings: Settings) -> PolyhedronEngine:
    if isinstance(choice, PolyhedronEngine):
        return choice
    name = _lookup("engines", choice)[0]
    made: PolyhedronEngine = _make("engines", settings, "qhull" if name == "auto" else name)
    return made


def default_oracle() -> SDPOracle:
    return oracle("auto", Settings())


def default_engine() -> PolyhedronEngine:
    return engine("auto", Settings())


def adapter(name: str, extra: str = "") -> ModuleType:
    """Import an adapter when it is first needed."""
    try:
        return importlib.import_module(f"{_HERE}.{name}")
    except ImportError as error:
        raise BackendUnavailableError(f"{error}: pip install 'spectrapoly{extra and f'[{extra}]'}'") from None


def exact_engine(preferred: PolyhedronEngine) -> PolyhedronEngine:
    """The preferred engine if it is exact, else the one of the default install."""
    return preferred if preferred.exact else engine("sympy", Settings())


@cache
def rational_type() -> Any:
    """GMP's rationals, which make an exact check several times faster than Fractions do."""
    return importlib.import_module("gmpy2").mpq


def survey(settings: Settings) -> list[dict[str, Any]]:
    """For each backend whether it is usable, its version, and otherwise what to do."""
    rows = []
    for kind, make in (("oracles", oracle), ("engines", engine)):
        for name, backend in known(kind).items():
            try:
                version = metadata.version(backend.package)
            except metadata.PackageNotFoundError:
                version = ""
            try:
                make(name, settings)
                note = ""
            except BackendUnavailableError as error:
                note = str(error)
            rows.append(
                {
                    "kind": kind[:-1],
                    "name": name,
                    "usable": not note,
                    "package": backend.package,
                    "version": version,
                    "note": note,
                }
            )
    return rows
