"""Results as JSON. docs/formats.md has the keys."""

from __future__ import annotations

from dataclasses import asdict, replace
from fractions import Fraction
from typing import Any, get_args

import numpy as np

from spectrapoly.adapters.formats import set_json
from spectrapoly.adapters.formats.answers_json import decode_answers, decode_lifts, encode_answers, encode_lifts
from spectrapoly.adapters.formats.json_arrays import MANY_ENTRIES, floats, rows, written
from spectrapoly.adapters.formats.json_text import exact, fields, listed
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.checker import Certificate, Matrix
from spectrapoly.core.numerics.scalars import Array, Stated, count, exact_array, fractions, positive, rational
from spectrapoly.core.oracles.accuracy import Ordering
from spectrapoly.core.polyhedra.descriptions import Inequalities
from spectrapoly.core.polyhedra.polyhedron import Polyhedron, lazy_polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.regions.measure import Measure
from spectrapoly.core.results.intent import Intent, Units
from spectrapoly.core.results.result import Result, Stats, box_of, within_box
from spectrapoly.core.results.trade_off import Samples, TradeOff, efficient
from spectrapoly.core.results.units import checked_scale
from spectrapoly.core.sets.added_rays import ray_variables
from spectrapoly.core.sets.convex import lift_of

FORMAT, VERSION = "spectrapoly-result", 8
"""Version 2 may hold a set of version 2, and null for an eps that is not known.
Version 3 has the perturbation, the scale and the front, and may hold a set of version 3.
Version 4 has the route and the answers, may have lifts as mixtures, and may hold packed arrays.
Version 5 has "audited", may have a "box" and trusted answers with their decisions, and may hold a set of version 5.
Version 6 may have the "intent" and a "study", and answers before there is any polyhedron.
Version 7 has "certify" and the "measure" in the intent, and may have an "error" and a polyhedron without vertices.
Version 8 may have a numerical range's answers and lifts as the vectors of pure states."""

_KEYS = ("format", "version", "eps", "delta", "requested", "set", "outer", "witnesses", "directions", "stats")
_OPTIONAL = (
    "audited",
    "box",
    "error",
    "perturbation",
    "converged",
    "reason",
    "rational",
    "lifts",
    "certificate",
    "scale",
    "front",
    "answers",
    "intent",
    "study",
)
_PARTS = ("vertices", "rays", "lines", "A", "b")
_ROWS = ("A", "b")
_MATRICES = ("faces", "duals")
_VECTORS = ("witnesses", "line_lifts", "directions", "covers")


def encode(result: Result) -> dict[str, Any]:
    """The run time is left out, so that the same input gives the same file."""
    if result._listed is not None:
        return encode(result._listed) | {"box": box_of(result).tolist()}
    parts = _PARTS if result._unlisted_error is None else _ROWS
    is_exact = result._unlisted_error is None and result.outer.vertices.dtype == object
    data = {
        "format": FORMAT,
        "version": VERSION,
        "eps": _written(result.eps) if result.eps < np.inf else None,
        "delta": _written(result.delta),
        "perturbation": result.perturbation,
        "audited": result.audited,
        "converged": result.converged,
        "reason": result.reason,
        "requested": dict(zip(("eps", "delta"), result.requested, strict=True)),
        "stats": {key: value for key, value in asdict(result.stats).items() if key != "seconds"},
        "set": set_json.encode(result.set),
        "rational": bool(is_exact),
        "outer": {
            part: exact(array) if is_exact else written(array, MANY_ENTRIES)
            for part in parts
            for array in [getattr(result.outer, part)]
        },
        "witnesses": written(result.witnesses, MANY_ENTRIES),
        "directions": result.directions.tolist(),
    }
    if result._unlisted_error is not None:
        data["error"] = result._unlisted_error
    if result._intent != Intent():
        data["intent"] = _encode_intent(result._intent)
    if result._scale is not None:
        data["scale"] = exact(result._scale)
    if (trade_off := result._trade_off) is not None:
        arrays = {"cone": trade_off.rays, "signs": trade_off.signs, **vars(trade_off.samples)}
        data["front"] = {key: written(array) for key, array in arrays.items()} | {"names": list(trade_off.names)}
        if trade_off.bounds is not None:
            data["front"]["bounds"] = [
                [x if abs(x) < np.inf else None for x in ends] for ends in trade_off.bounds.tolist()
            ]
    if result._lifts is not None:
        data["lifts"] = encode_lifts(result._lifts, result._answers)
    if result._answers is not None:
        data["answers"] = encode_answers(result._answers)
    if (certificate := result.certificate) is not None:
        matrices = {
            key: [exact([[*e, u] for e, u in m.items()]) for m in getattr(certificate, key)] for key in _MATRICES
        }
        vectors = {key: exact(getattr(certificate, key)) for key in _VECTORS}
        data["certificate"] = matrices | vectors | {"missing": certificate.missing}
    return data


def is_result(data: Any) -> bool:
    return isinstance(data, dict) and data.get("format") == FORMAT


def decode(data: Any, engine: PolyhedronEngine) -> Result:
    if not is_result(data):
        raise InputError(f'this is not a result file: it lacks "format": "{FORMAT}"')
    if count(data.get("version"), "the version") > VERSION:
        raise InputError(f"the file has format version {data['version']}; upgrade spectrapoly to read it")
    data = fields(data, "a result", _KEYS, _OPTIONAL)
    has_proof = data.get("certificate") is not None
    convex = set_json.decode(data["set"])
    if "error" in data:
        outer = _without_vertices(data["outer"], convex.dimension, engine)
    else:
        given = fields(data["outer"], "outer", [part.lower() for part in _PARTS])
        read = _fractions if data.get("rational") or has_proof else floats
        outer = Polyhedron(*(read(given[part.lower()], part) for part in _PARTS))
    if outer.dimension != convex.dimension:
        raise InputError(f"the polyhedron has dimension {outer.dimension}, but the set {convex.dimension}")
    requested = fields(data["requested"], "requested", ("eps", "delta"))
    names, counts = ("method", "oracle", "engine"), ("rounds", "queries", "solves", "takeovers")
    given = fields(data["stats"], "stats", names + counts, ("route",))
    stats: dict[str, Any] = {
        key: str(given[key]) if key in names else count(given[key], key, 0) for key in names + counts
    }
    answers = decode_answers(data["answers"], convex) if "answers" in data else None
    if answers is not None and not data["witnesses"]:
        answers = replace(answers, is_audited=False)
    result = Result(
        convex,
        outer,
        np.inf if data["eps"] is None and not data["witnesses"] else _bound(data["eps"], "eps", has_proof),
        _bound(data["delta"], "delta", has_proof),
        (_bound(requested["eps"], "the requested eps", False), positive(requested["delta"], "the requested delta")),
        rows(data["witnesses"], convex.dimension, "witnesses"),
        rows(data["directions"], convex.dimension, "directions"),
        decode_lifts(data["lifts"], convex, answers) if "lifts" in data else None,
        Stats(**stats, seconds=0.0, route=str(given.get("route", ""))),
        engine,
        str(data.get("reason", "")),
        _certificate(data["certificate"]) if has_proof else None,
        _bound(data.get("perturbation", 0), "the perturbation", False),
        _scale(data["scale"], convex.dimension) if "scale" in data else None,
        _answers=answers,
        _intent=_intent(data["intent"]) if "intent" in data else Intent(),
    )
    if "error" in data:
        if result._intent.measure is None or not len(result.witnesses) or has_proof or "front" in data or "box" in data:
            raise InputError(
                'a result with an "error" needs a measure and points, and has no certificate, front or box'
            )
        return replace(result, _unlisted_error=_bound(data["error"], "the error", False))
    if not result.requested[0] and data.get("converged") is True:
        result = replace(result, _is_image=True)
    if "front" in data:
        return replace(result, _trade_off=_trade_off(data["front"], result))
    if "box" in data:
        if len(box := rows(data["box"], 2, "the box")) != convex.dimension or not len(result.witnesses):
            raise InputError("the box needs a range for each coordinate, and a result with witnesses")
        return within_box(result, box)
    return _with_its_front(result) if count(data["version"], "the version") < 3 else result


def _encode_intent(intent: Intent) -> dict[str, Any]:
    """The keys of version 7 are left out unless they say something."""
    return {key: value for key, value in asdict(intent).items() if value or key not in ("certify", "measure")}


def _intent(data: Any) -> Intent:
    data = fields(data, "the intent", ("units",), ("max_facets", "eps", "certify", "measure"))
    if data["units"] not in get_args(Units):
        raise InputError(f"the units of the intent must be one of {', '.join(get_args(Units))}")
    facets, eps = data.get("max_facets"), data.get("eps")
    return Intent(
        data["units"],
        None if facets is None else count(facets, "max_facets"),
        None if eps is None else _bound(eps, "the eps of the intent", False),
        data.get("certify") is True,
        decode_measure(data.get("measure")),
    )


def decode_measure(data: Any) -> Measure | None:
    if data is None:
        return None
    data = fields(data, "the measure", ("kind",), ("share",))
    return Measure.of(data["kind"], data.get("share"))


def _without_vertices(data: Any, dimension: int, engine: PolyhedronEngine) -> Polyhedron:
    data = fields(data, "outer", [part.lower() for part in _ROWS])
    matrix, levels = rows(data["a"], dimension, "A"), floats(data["b"], "b")
    if levels.shape != (len(matrix),):
        raise InputError("the polyhedron needs an entry of b for each row of A")
    return lazy_polyhedron(Inequalities(matrix, levels), is_final=True, engine=engine)


def _scale(values: Any, dimension: int) -> Array:
    scale = checked_scale(values, dimension)
    if (exact_array(values, "scale") != scale).any():
        raise InputError("each unit of the scale must be a double, written exactly")
    return scale


def _trade_off(data: Any, result: Result) -> TradeOff:
    data = fields(data, "the front", ("cone", "signs", "names", "points", "lifts", "normals"), ("bounds",))
    n = result.set.dimension
    rays, points, normals = (rows(data[key], n, f"{key} of the front") for key in ("cone", "points", "normals"))
    lifts = rows(data["lifts"], lift_of(result.set).variables, "lifts of the front")
    [signs], names = rows([data["signs"]], n, "signs"), tuple(map(str, listed(data["names"], "names")))
    if not (len(points) == len(lifts) == len(normals) and len(names) == n and (abs(signs) == 1).all()):
        raise InputError("the front needs a sign and a name for each objective, and a lift and a normal for each point")
    if not len(rays) or not normals.any(axis=1).all() or ray_variables(result.set, rays) is None:
        raise InputError("the front's cone must be one that was added to the set, and no normal may be zero")
    trade_off = TradeOff(rays, signs, names, Samples(points, lifts, normals))
    if "bounds" not in data:
        return trade_off
    return replace(
        trade_off, bounds=TradeOff.plain(rays, trade_off.samples).box(dict(enumerate(listed(data["bounds"], "bounds"))))
    )


def _with_its_front(result: Result) -> Result:
    """Before version 3, a front showed by its δ = 0, and by directions that were added to the set."""
    rays, outer = result.directions, result.outer.to_float()
    if (result.delta and result.eps < np.inf) or not len(rays) or ray_variables(result.set, rays) is None:
        return result
    try:
        ordering = Ordering.of(rays, result._engine)
    except InputError:
        return result
    samples = Samples.none(outer.dimension)
    if result.lifts is not None and len(result.lifts) == len(result.witnesses) > 0:
        samples = Samples.on_facets(outer, result.witnesses, result.lifts)
        samples = samples[efficient(samples.points, ordering, result.eps)]
        samples = samples[np.isfinite(samples.lifts).all(axis=1)]
    return replace(result, _trade_off=TradeOff.plain(rays, samples))


def _bound(value: Any, name: str, has_proof: bool) -> float:
    stated = rational(value, name)
    rounded = positive(value, name) if stated else 0.0
    return Stated.of(stated) if has_proof else rounded


def _written(bound: float) -> float | str:
    is_long = isinstance(bound, Stated) and Fraction(repr(float(bound))) != bound.exact
    return str(bound.exact) if isinstance(bound, Stated) and is_long else float(bound)


def _fractions(values: Any, name: str) -> Array:
    return fractions(exact_array(values, name))


def _certificate(data: Any) -> Certificate:
    data = fields(data, "the certificate", _MATRICES + _VECTORS, ("missing",))
    for key in _MATRICES + _VECTORS:
        if not isinstance(data[key], list) or not all(isinstance(item, list) for item in data[key]):
            raise InputError(f"{key} of the certificate must be a list of lists")
    faces, duals = ([_matrix(item, f"{key}[{i}]") for i, item in enumerate(data[key])] for key in _MATRICES)
    a, b, c, d = ([[rational(x, key) for x in row] for row in data[key]] for key in _VECTORS)
    return Certificate(faces, duals, [*a], [*b], [*c], [*d], str(data.get("missing", "")))


def _matrix(entries: list[Any], where: str) -> Matrix:
    if not all(
        isinstance(entry, list) and len(entry) == 3 and type(entry[0]) is type(entry[1]) is int for entry in entries
    ):
        raise InputError(f"{where} must be a list of [row, column, value]")
    return {(i, j): rational(value, where) for i, j, value in entries}
