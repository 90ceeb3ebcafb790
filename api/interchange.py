"""Files, modelling libraries and pictures."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from spectrapoly import backends
from spectrapoly.adapters.formats import arrays, cdd_text, json_text, result_json, sdpa, set_json
from spectrapoly.adapters.formats.files import read_bytes, read_text, write_atomically
from spectrapoly.config import Settings
from spectrapoly.core.errors import BackendUnavailableError, InputError, unknown
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.search.result import Result
from spectrapoly.core.sets.convex import ConvexSet

PathLike = str | os.PathLike[str]


def _json_set(path: Path) -> ConvexSet:
    data = json_text.parse(read_text(path))
    return set_json.decode(data.get("set") if result_json.is_result(data) else data)


_READERS: dict[str, Callable[[Path], ConvexSet]] = {
    ".json": _json_set,
    ".dat-s": lambda path: sdpa.decode(read_text(path)),
    ".ine": lambda path: cdd_text.decode(read_text(path)),
    ".npz": lambda path: arrays.decode_npz(read_bytes(path)),
    ".mat": lambda path: arrays.decode_mat(read_bytes(path)),
}
_WRITERS: dict[str, Callable[[Polyhedron, dict[str, float]], bytes]] = {
    ".ine": lambda p, _: cdd_text.encode_inequalities(p),
    ".ext": lambda p, _: cdd_text.encode_generators(p),
    ".npz": arrays.encode_npz,
    ".mat": arrays.encode_mat,
    ".obj": lambda p, _: adapter("formats.wavefront").encode(p, _default_engine()),
}
OUTPUTS = (".json", *_WRITERS)
PICTURES = (".png", ".svg", ".pdf", ".jpg", ".html")


def adapter(name: str, extra: str = "") -> ModuleType:
    """Import an adapter when it is first needed."""
    try:
        return importlib.import_module(f"spectrapoly.adapters.{name}")
    except ImportError as error:
        raise BackendUnavailableError(f"{error}: pip install 'spectrapoly{extra and f'[{extra}]'}'") from None


def suffix(path: PathLike, known: Sequence[str]) -> str:
    """The file's extension in lower case, if it is a known one. A name without one is the first kind."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not {type(path).__name__}")
    found = Path(path).suffix.lower() or known[0]
    if found not in known:
        raise unknown("file extension", found, known)
    return found


def _default_engine() -> Any:
    return backends.engine("auto", Settings({}))


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read(path: PathLike) -> ConvexSet:
    """Read a set from a .json, .dat-s (SDPA), .ine (cddlib), .npz or .mat file."""
    with _naming(path):
        return _READERS[suffix(path, list(_READERS))](Path(path))


def load(path: PathLike) -> Result:
    """Read a result that `save` wrote as JSON. Its claims are not checked: `verify` does that."""
    with _naming(path):
        suffix(path, [".json"])
        return result_json.decode(json_text.parse(read_text(Path(path))), _default_engine())


def save(item: Result | Polyhedron | ConvexSet, path: PathLike) -> None:
    """Write a result or a set as .json, or a polyhedron (a result's outer one) as .ine, .ext, .npz, .mat or .obj."""
    kind = suffix(path, OUTPUTS)
    if kind == ".json" and isinstance(item, Result | ConvexSet):
        data = json_text.dump(result_json.encode(item) if isinstance(item, Result) else set_json.encode(item))
    elif kind != ".json" and isinstance(item, Result | Polyhedron):
        data = _WRITERS[kind](_outer(item), {"eps": item.eps, "delta": item.delta} if isinstance(item, Result) else {})
    else:
        raise InputError(f"a {type(item).__name__} cannot be saved as {kind}")
    write_atomically(Path(path), data)


def from_cvxpy(constraints: Sequence[Any], expression: Any) -> ConvexSet:
    """The set of values that an affine CVXPY expression, or a list of them, takes under the constraints."""
    return adapter("models.cvxpy", "cvxpy").shadow(constraints, expression)


def from_picos(constraints: Any, expression: Any) -> ConvexSet:
    """Like `from_cvxpy`, for a list of PICOS constraints or a PICOS problem."""
    return adapter("models.picos", "picos").shadow(constraints, expression)


def from_sympy(matrix: Any, symbols: Sequence[Any]) -> ConvexSet:
    """The values of the symbols for which an affine SymPy matrix, or each of a list, is semidefinite."""
    return adapter("models.sympy").spectrahedron(matrix, symbols)


def _outer(item: Result | Polyhedron) -> Polyhedron:
    if not isinstance(item, Result | Polyhedron):
        raise InputError(f"expected a Polyhedron or a Result, not {type(item).__name__}")
    return item.outer if isinstance(item, Result) else item


def to_cvxpy(polyhedron: Polyhedron, x: Any) -> list[Any]:
    """CVXPY constraints that keep the vector expression ``x`` in the polyhedron."""
    return adapter("models.cvxpy", "cvxpy").inequalities(_outer(polyhedron).to_float(), x)


def to_picos(polyhedron: Polyhedron, x: Any) -> list[Any]:
    """PICOS constraints that keep the vector expression ``x`` in the polyhedron."""
    return adapter("models.picos", "picos").inequalities(_outer(polyhedron).to_float(), x)


def to_scipy(polyhedron: Polyhedron) -> Any:
    """The inequalities as a ``scipy.optimize.LinearConstraint``."""
    return adapter("models.scipy").inequalities(_outer(polyhedron).to_float())


def to_cdd(polyhedron: Polyhedron) -> Any:
    """The inequalities as a pycddlib matrix: a ``cdd.gmp`` one if the polyhedron is rational."""
    return adapter("engines.cdd", "cdd").matrix_of(_outer(polyhedron))


def plot(
    result: Result,
    ax: Any = None,
    *,
    window: Any = None,
    coordinates: Sequence[int] | None = None,
    path: PathLike | None = None,
) -> Any:
    """Draw the set and both polyhedra, and return the Matplotlib axes (for .html, the Plotly figure).

    Parameters
    ----------
    ax : Axes, optional
        Three-dimensional ones for a picture in space.
    window : (k, 2), optional
        The range of each coordinate drawn. Unbounded parts are clipped to it.
    coordinates : up to three indices, optional
        Draw the projection on these. Needed above dimension 3.
    path : optional
        Write a .png, .svg, .pdf or .jpg picture, or an .html page that can be rotated.
    """
    if not isinstance(result, Result):
        raise InputError(f"expected a Result, not {type(result).__name__}")
    kind = None if path is None else suffix(path, PICTURES)
    oracle = backends.oracle("auto", Settings({}))
    scene = adapter("plotting.scene").scene_of(result, coordinates, window, oracle, _default_engine())
    if kind == ".html":
        drawn, data = adapter("plotting.plotly", "html").page(scene)
    else:
        drawn, data = adapter("plotting.matplotlib").picture(scene, ax, kind)
    if path is not None:
        write_atomically(Path(path), data)
    return drawn
