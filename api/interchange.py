"""Reading and writing files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spectrapoly import backends
from spectrapoly.adapters.failures import as_input_error
from spectrapoly.adapters.formats import (
    array_files,
    cbf_reader,
    cbf_writer,
    cdd_text,
    front_csv,
    json_text,
    lp,
    mps,
    result_json,
    sdpa,
    set_json,
    study_json,
    vlp,
)
from spectrapoly.adapters.formats.files import read_bytes, read_text, write_atomically
from spectrapoly.adapters.integers import Integers
from spectrapoly.backends import adapter
from spectrapoly.core.errors import InputError
from spectrapoly.core.polyhedra.descriptions import Inequalities
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.polyhedra.stated import is_plain_polyhedron, stated_polyhedron
from spectrapoly.core.regions.region import Region, columns_of
from spectrapoly.core.results.front import Front
from spectrapoly.core.results.result import Result, distinct_points, given_scale, outer_of
from spectrapoly.core.sets.convex import ConvexSet, as_set
from spectrapoly.core.studies.record import Record

PathLike = str | os.PathLike[str]

_LARGER_RESULTS = 10  # times the limit for a set, since a result keeps a point and a dual for each solve


def _json_set(path: Path) -> ConvexSet:
    data = json_text.parse(read_text(path))
    return set_json.decode(data.get("set") if result_json.is_result(data) else data)


_READERS: dict[str, Callable[[Path, Integers], ConvexSet]] = {
    ".json": lambda path, _: _json_set(path),
    ".dat-s": lambda path, integers: sdpa.decode(read_text(path), integers),
    ".sdpa": lambda path, integers: sdpa.decode(read_text(path), integers),
    ".dat": lambda path, integers: sdpa.decode(read_text(path), integers, is_dense=True),
    ".cbf": lambda path, integers: cbf_reader.decode(read_text(path), integers),
    ".mps": lambda path, integers: mps.decode(read_text(path), integers),
    ".mop": lambda path, integers: mps.decode_mop(read_text(path), integers),
    ".lp": lambda path, integers: lp.decode(read_text(path), integers),
    ".vlp": lambda path, _: vlp.decode(read_text(path), backends.exact_engine(backends.default_engine())),
    ".ine": lambda path, _: cdd_text.decode(read_text(path), has_generators=False),
    ".ext": lambda path, _: cdd_text.decode(read_text(path), has_generators=True),
    ".npz": lambda path, integers: array_files.decode_npz(read_bytes(path), integers),
    ".mat": lambda path, integers: array_files.decode_mat(read_bytes(path), integers),
}
_WRITERS: dict[str, Callable[[Polyhedron, dict[str, Any]], bytes]] = {
    ".ine": lambda p, _: cdd_text.encode_inequalities(p),
    ".ext": lambda p, _: cdd_text.encode_generators(p),
    ".npz": array_files.encode_npz,
    ".mat": array_files.encode_mat,
    ".cbf": lambda p, _: cbf_writer.encode(Inequalities(p.A, p.b).as_set()),
    ".obj": lambda p, _: adapter("formats.wavefront").encode(p, backends.default_engine()),
}
INPUTS = tuple(_READERS)
OUTPUTS = (".json", *_WRITERS, ".csv")


def suffix(path: PathLike, known: Sequence[str]) -> str:
    """The file's extension in lower case and before any .gz, if it is a known one. A name without one is the first."""
    _require_a_path(path)
    found = Path(Path(path).name.lower().removesuffix(".gz")).suffix or known[0]
    if found not in known:
        raise InputError(f"unknown file extension {found!r}; the formats here are {', '.join(known)}")
    return found


def _require_a_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not {type(path).__name__}")


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Any failure of a reader is an InputError that begins with the path."""
    _require_a_path(path)
    try:
        with as_input_error("the file cannot be read"):
            yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def read(path: PathLike, *, relax: bool = False, integer_hull: bool = False) -> ConvexSet:
    """Read a set. Whatever in the file could constrain it is read, or refused by name.

    Parameters
    ----------
    path : path
        .json; .dat-s, .sdpa or .dat (SDPA); .cbf; .mps or .lp; .mop or .vlp (several objectives); .ine or .ext
        (cddlib, lrs); .npz or .mat. Any may end in .gz.
    relax, integer_hull : bool
        Take integer variables as continuous ones, or take the convex hull of the solutions of a mixed-integer linear
        model. With neither, they are refused.

    Returns
    -------
    ConvexSet
        It keeps the file's names and its objective. A .mop file is an MPS file whose N rows are all objectives.

    Raises
    ------
    InputError
        If the file is damaged, or has a part that cannot be read. The message names the part.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.save(sp.polyhedron(vertices=[[0, 0], [1, 0], [0, 1]]), "triangle.ine")
    >>> sp.read("triangle.ine").dimension
    2
    """
    with naming(path):
        return _READERS[suffix(path, INPUTS)](Path(path), Integers(relax, integer_hull, is_file=True))


def load(path: PathLike) -> Any:
    """Read a Result or a Polyhedron that `save` wrote as JSON. `read` gives either file as a set.

    A result's claims are not checked: `verify` does that. A polyhedron comes back in doubles, with its names.

    Parameters
    ----------
    path : path

    Returns
    -------
    Result or Polyhedron
        Whichever was saved.

    Raises
    ------
    InputError
        If the file is damaged, is of a later version, or holds another kind of set.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.save(sp.approximate(sp.Spectrahedron([[[1, 0], [0, 1]], [[0, 1], [1, 0]]])), "result.json")
    >>> sp.load("result.json").converged
    True
    >>> sp.save(sp.box(0, [1, 2]), "box.json")
    >>> sp.load("box.json").equals(sp.box(0, [1, 2]))
    True
    """
    with naming(path):
        if not set_json.is_set(data := _parsed(path)):
            return _result_with_study(data)[0]
        if not is_plain_polyhedron(convex := set_json.decode(data)):
            raise InputError("this is not a result file, nor a plain polyhedron; `read` gives the set that it holds")
        return stated_polyhedron(convex)


def load_result(path: PathLike) -> Result:
    """As `load`, where only a result will do."""
    return load_with_study(path)[0]


def load_with_study(path: PathLike) -> tuple[Result, Record | None]:
    """The result in a file, and the record of the study that it comes from, if it has one."""
    with naming(path):
        return _result_with_study(_parsed(path))


def _parsed(path: PathLike) -> Any:
    if suffix(path, INPUTS) != ".json":
        raise InputError("only a .json file can be loaded; `read` gives the set in a file of any other format")
    return json_text.parse(read_text(Path(path), _LARGER_RESULTS))


def _result_with_study(data: Any) -> tuple[Result, Record | None]:
    result = result_json.decode(data, backends.default_engine())
    return result, study_json.decode(data["study"]) if "study" in data else None


def save(item: Result | Polyhedron | ConvexSet | Front | Region, path: PathLike) -> None:
    """Write a file, in the format that its extension names.

    Parameters
    ----------
    item : Result, set, Polyhedron, front or region
    path : path
        .json or .cbf for a set or a polyhedron, and .json for a whole result; .csv for a front, or for the points
        that any other result or a region has found; .ine, .ext, .npz, .mat or .obj for a polyhedron, or for a result's
        outer one.

    Raises
    ------
    InputError
        If the format cannot hold the item, or the file cannot be written.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.save(sp.polyhedron(vertices=[[0, 0], [1, 0], [0, 1]]), "triangle.ine")
    """
    if isinstance(item, str | os.PathLike):
        raise InputError("save takes what is to be saved first, and the path second")
    kind, front = suffix(path, OUTPUTS), item.front if isinstance(item, Result) else item
    if kind == ".json" and isinstance(item, Result | ConvexSet | Polyhedron):
        data = json_text.dump(result_json.encode(item) if isinstance(item, Result) else set_json.encode(as_set(item)))
    elif kind == ".cbf" and isinstance(item, ConvexSet):
        data = cbf_writer.encode(item)
    elif kind == ".csv" and isinstance(front, Front):
        data = front_csv.encode(front)
    elif kind == ".csv" and isinstance(item, Region):
        data = front_csv.of_columns(columns_of(item.points, item.names))
    elif kind == ".csv" and isinstance(item, Result):
        data = front_csv.of_columns(columns_of(distinct_points(item), item.set.names))
    elif kind in _WRITERS and isinstance(item, Result | Polyhedron):
        data = _WRITERS[kind](outer_of(item), _bounds(item) if isinstance(item, Result) else {})
    else:
        what = type(item).__name__
        raise InputError(
            f"a {what} cannot be saved as {kind}. A result takes any format, a set .json or .cbf, and a front or a "
            f"region .csv. A polyhedron takes .json, {', '.join(_WRITERS)}"
        )
    write_atomically(Path(path), data)


def _bounds(result: Result) -> dict[str, Any]:
    bounds: dict[str, Any] = {"eps": result.eps, "delta": result.delta}
    if given_scale(result) is not None:
        bounds["scale"] = result.scale
    return bounds
