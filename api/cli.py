"""The ``spectrapoly`` command."""

from __future__ import annotations

import argparse
import csv
import io
import json
import math
import multiprocessing
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from spectrapoly import backends, study_commands
from spectrapoly.adapters.formats.files import check_writable, write_atomically
from spectrapoly.comparison import cross_check, table
from spectrapoly.core.driver.continuing import wants_certificate
from spectrapoly.core.driver.request import DELTA
from spectrapoly.core.errors import InputError, NumericalError, SpectrapolyError
from spectrapoly.core.numerics.scalars import count
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.units import is_auto
from spectrapoly.core.sets.added_rays import VectorProblem
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.functions import approximate, pareto_front, refine, simplify
from spectrapoly.interchange import INPUTS, OUTPUTS, load_result, read, save, suffix
from spectrapoly.options import settings_for
from spectrapoly.pictures import MOST_DRAWN, PICTURES, plot
from spectrapoly.running import sigterm_as_interrupt
from spectrapoly.verification import verify

DONE, REFUTED, BAD_INPUT, STOPPED, NUMERICAL = range(5)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = _parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        with sigterm_as_interrupt():
            status: int = args.command(args)
        sys.stdout.flush()
    except SpectrapolyError as error:
        return _fail(error, NUMERICAL if isinstance(error, NumericalError) else BAD_INPUT)
    except MemoryError:
        return _fail("out of memory; loosen eps or set --max-vertices", STOPPED)
    except KeyboardInterrupt:
        return _fail("interrupted before there was a result", STOPPED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    return status


def _fail(message: object, status: int) -> int:
    print(f"spectrapoly: {message}", file=sys.stderr)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="spectrapoly",
        description="Approximate a convex set, or a Pareto front, by a polyhedron with a guaranteed error.",
        epilog="exit status: 0 done, 1 refuted or backends disagree, 2 bad input, empty set or missing backend, "
        "3 stopped by a budget, 4 numerical failure or undecided",
    )
    parser.add_argument("--version", action="version", version=f"spectrapoly {metadata.version('spectrapoly')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    search = "--output --plot --oracle --engine --config --certify --simplify --time-limit --max-vertices"
    search += " --max-solves --max-facets --checkpoint --jobs --json"
    reading = "--relax --integer-hull --near-optimal --budget"
    for run, summary, names in (
        (
            _approximate,
            "approximate a set",
            f"set --eps --delta --scale --error --share --project {reading} --method {search}",
        ),
        (
            _front,
            "find a Pareto front",
            f"set --objectives --maximize --bounds --eps --delta --scale {reading} {search}",
        ),
        (_refine, "continue from a saved result", f"result --eps --delta --error --share --bounds {search}"),
        (
            _ask,
            "list the solves that a study needs next, for you to run",
            "study --names --eps --scale --error --share --front --count --output",
        ),
        (_tell, "give a study the answers of its solves", "study answers --withdraw"),
        (_verify, "check a saved result", "result --exact --oracle --engine --config --json"),
        (
            _compare,
            "cross-check backends on a set",
            "set --eps --delta --project --relax --near-optimal --budget --method --oracles --engines --config "
            "--json --csv",
        ),
        (_backends, "list the backends", "--config --json"),
        (_plot, "draw a saved result", "result --output --coordinates --window --labels --outline --kind"),
    ):
        command = commands.add_parser(run.__name__[1:], help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(command=run)
        for name in names.split():
            flags = (_SHORT_FLAGS[name], name) if name in _SHORT_FLAGS else (name,)
            command.add_argument(*flags, **(_ARGUMENTS[name] | _SPECIAL.get((run, name), {})))
    return parser


def _items(convert: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def comma_separated(text: str) -> list[Any]:
        return [convert(item.strip()) for item in re.split(r",(?![^\[(]*[\])])", text)]  # a name may be x[0,1]

    return comma_separated


def _scale(text: str) -> Any:
    return "auto" if is_auto(text) else _items(float)(text)


def _bounds(text: str) -> dict[int | str, tuple[float | None, ...]]:
    bounds = {}
    for item in _items(str)(text):
        name, _, ends = item.rpartition("=")
        if not name or ends.count(":") != 1:
            raise argparse.ArgumentTypeError(f"{item!r} must read NAME=LOW:HIGH, in which either end may be left out")
        bounds[_coordinate(name.strip())] = tuple(float(end) if end.strip() else None for end in ends.split(":"))
    return bounds


def _coordinate(text: str) -> int | str:
    return int(text) if text.lstrip("+-").isdecimal() else text


def _read(args: argparse.Namespace) -> ConvexSet:
    convex = read(args.set, relax=args.relax, integer_hull=getattr(args, "integer_hull", False))
    if args.near_optimal is None and args.budget is None:
        return convex
    options: dict[str, Any] = {name: getattr(args, name, None) for name in ("oracle", "config", "time_limit")}
    return convex.near_optimal(args.near_optimal, budget=args.budget, **options)


def _projected(args: argparse.Namespace) -> ConvexSet:
    convex = _read(args)
    return convex if args.project is None else convex.project(_sums(args.project, convex))


def _sums(items: list[int | str], convex: ConvexSet) -> Any:
    """The items as `project` takes them. Each is a term, or NAME=TERM unless a coordinate has just that name."""
    known = set(convex.names or ())
    pairs = [item.split("=", 1) if isinstance(item, str) and item not in known else [item] for item in items]
    if all(len(pair) == 1 for pair in pairs):
        return items
    if len(named := {str(pair[0]).strip(): _coordinate(str(pair[-1]).strip()) for pair in pairs}) < len(pairs):
        raise InputError("each coordinate needs a name of its own")
    return named


def _approximate(args: argparse.Namespace) -> int:
    convex = _projected(args)
    search = partial(
        approximate,
        convex,
        args.eps,
        args.delta,
        scale=args.scale,
        method=args.method,
        error=args.error,
        share=args.share,
    )
    return _search(args, convex.dimension, search)


def _front(args: argparse.Namespace) -> int:
    convex, objectives = _read(args), None
    if args.objectives is not None:
        objectives = _sums(args.objectives, convex)
        if not isinstance(objectives, dict):  # a list of indices would be taken for a matrix
            objectives = dict(zip(_shown_names(objectives, convex), objectives, strict=True))
    elif not isinstance(convex, VectorProblem):
        raise InputError(
            "name the objectives, as in --objectives cost=objective,co2=emit* (only a .vlp or .mop file brings its own)"
        )
    search = partial(
        pareto_front,
        convex,
        objectives,
        args.eps,
        args.delta,
        scale=args.scale,
        maximize=args.maximize,
        bounds=args.bounds,
    )
    return _search(args, len(objectives or range(convex.dimension)), search)


def _shown_names(terms: list[int | str], convex: ConvexSet) -> list[str]:
    names = convex.project(terms).names or [""] * len(terms)
    return [name or f"x[{term}]" for name, term in zip(names, terms, strict=True)]


def _refine(args: argparse.Namespace) -> int:
    earlier = load_result(args.result)
    args.certify |= wants_certificate(earlier)
    search = partial(refine, earlier, args.eps, args.delta, bounds=args.bounds, error=args.error, share=args.share)
    return _search(args, earlier.set.dimension, search)


def _search(args: argparse.Namespace, dimension: int, search: Callable[..., Result]) -> int:
    """Run a search, and save and print its result, also when it is stopped."""
    _check_targets(args, dimension)
    names = ("oracle", "engine", "config", "certify", "time_limit", "max_vertices", "max_solves", "checkpoint")
    options: dict[str, Any] = {name: getattr(args, name) for name in (*names, "max_facets")}
    options["progress"] = sys.stderr.isatty()
    result, failure = None, None
    with _workers(count(args.jobs, "--jobs")) as executor:
        try:
            result = search(**options, executor=executor)
            if (
                args.simplify
                and args.max_facets is None
                and result.converged
                and (left := _limits_left(args, result)) is not None
            ):
                result = simplify(result, **{**options, **left}, executor=executor)
        except (NumericalError, KeyboardInterrupt) as error:
            result, failure = result or getattr(error, "result", None), error
            if result is None:
                raise
    try:
        if args.output:
            save(result, args.output)
    finally:
        figures = {key: None if value == math.inf else value for key, value in result.summary().items()}
        print(json.dumps(figures) if args.json else result)
    if args.plot and len(result.witnesses):
        plot(result, path=args.plot)
    if isinstance(failure, NumericalError):
        return _fail(failure, NUMERICAL)
    lacks_proof = args.certify and result.certificate is None
    return DONE if result.converged and failure is None and not lacks_proof else STOPPED


def _limits_left(args: argparse.Namespace, result: Result) -> dict[str, float] | None:
    """What the search has left of the limits for a further step. None if it has used one up."""
    spent = {"time_limit": result.stats.seconds, "max_solves": result.stats.solves}
    left = {name: getattr(args, name) - used for name, used in spent.items() if getattr(args, name) is not None}
    return left if min(left.values(), default=1) > 0 else None


@contextmanager
def _workers(jobs: int) -> Iterator[ProcessPoolExecutor | None]:
    """This process handles Ctrl-C for all. A worker that is still solving at the end is not waited for."""
    if jobs == 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield pool
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def _check_targets(args: argparse.Namespace, dimension: int) -> None:
    for path, kinds in ((args.output, OUTPUTS), (args.plot, PICTURES)):
        if path is not None:
            check_writable(Path(path))
            if (kind := suffix(path, kinds)) == ".html":
                backends.adapter("plotting.plotly", "html")
            if kind == ".obj" and dimension != 3:
                raise InputError(f"an .obj mesh needs dimension 3, not {dimension}")
    if args.plot and dimension > MOST_DRAWN:
        raise InputError(
            f"--plot draws up to {MOST_DRAWN} coordinates: use -o, and then `spectrapoly plot --coordinates`"
        )


def _ask(args: argparse.Namespace) -> int:
    request = {name: getattr(args, name) for name in ("eps", "scale", "error", "share")}
    study_commands.ask(args.study, args.names, request | {"front": args.front or None}, args.count, args.output)
    return DONE


def _tell(args: argparse.Namespace) -> int:
    study_commands.tell(args.study, args.answers, args.withdraw)
    return DONE


def _verify(args: argparse.Namespace) -> int:
    report = verify(load_result(args.result), args.exact, oracle=args.oracle, engine=args.engine, config=args.config)
    findings = {name: vars(finding) for name, finding in vars(report).items()}
    print(json.dumps({"ok": report.ok, **findings}) if args.json else report)
    return DONE if report.ok else REFUTED if report.refuted else NUMERICAL


def _compare(args: argparse.Namespace) -> int:
    chosen = {key: value for key in ("oracles", "engines") if (value := getattr(args, key))}
    if args.csv not in (None, "-"):
        check_writable(Path(args.csv))
    comparison = cross_check(_projected(args), args.eps, args.delta, method=args.method, config=args.config, **chosen)
    rows = [vars(row) for row in comparison.rows]
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    if args.csv not in (None, "-"):
        write_atomically(Path(args.csv), text.getvalue().encode())
    print(
        json.dumps({"ok": comparison.ok, "rows": rows})
        if args.json
        else text.getvalue().rstrip()
        if args.csv == "-"
        else comparison
    )
    return DONE if comparison.ok else REFUTED


def _backends(args: argparse.Namespace) -> int:
    rows = backends.survey(settings_for({"config": args.config}))
    print(json.dumps(rows) if args.json else table(rows))
    return DONE


def _plot(args: argparse.Namespace) -> int:
    path = args.output or Path(args.result).with_suffix(".png")
    plot(
        load_result(args.result),
        window=args.window,
        coordinates=args.coordinates,
        labels=args.labels,
        outline=args.outline or None,
        kind=args.kind,
        path=path,
    )
    print(f"wrote {path}")
    return DONE


_SHORT_FLAGS = {"--output": "-o", "--count": "-n"}
_FLAG = {"action": "store_true"}
_ARGUMENTS: dict[str, dict[str, Any]] = {
    "set": {"metavar": "SET", "help": f"a file: {' '.join(INPUTS)}, also with .gz"},
    "--relax": _FLAG | {"help": "take integer variables as continuous ones"},
    "--integer-hull": _FLAG | {"help": "take the convex hull of a mixed-integer linear model"},
    "--near-optimal": {
        "type": float,
        "metavar": "SHARE",
        "help": "keep the part whose objective is within this share of the optimum, such as 0.05",
    },
    "--budget": {"type": float, "metavar": "B", "help": "keep the part whose objective is no worse than B"},
    "--error": {
        "help": "what eps bounds: vertices, pairs (of coordinates) or typical (statistical, in most directions)"
    },
    "--share": {"type": float, "help": "for --error typical: the share of all directions (default 0.95)"},
    "--objectives": {
        "type": _items(_coordinate),
        "metavar": "NAME=SUM,…",
        "help": "what to minimise, as for --project; `objective` is the file's own (default: those of a .vlp or .mop)",
    },
    "--bounds": {"type": _bounds, "metavar": "NAME=LOW:HIGH,…", "help": "find only this part of the front"},
    "--kind": {"choices": ["parallel", "pairs"], "help": "parallel coordinates, or a matrix of pairs"},
    "--maximize": {"type": _items(_coordinate), "default": (), "metavar": "NAME,…", "help": "maximise these instead"},
    "result": {"metavar": "RESULT", "help": "a result saved as .json"},
    "study": {"metavar": "STUDY", "help": "the .json file of a study"},
    "answers": {
        "metavar": "ANSWERS",
        "help": "a .csv table with the columns id, one for each coordinate, and optionally bound",
    },
    "--withdraw": {
        "type": _items(int),
        "default": [],
        "metavar": "ID,…",
        "help": "first take back these wrong answers",
    },
    "--names": {"type": _items(str), "metavar": "X,Y", "help": "the coordinates of a new study"},
    "--front": _FLAG | {"help": "find only the front on which each coordinate is as small as possible"},
    "--count": {"type": int, "default": 1, "metavar": "N", "help": "the most questions to ask (default 1)"},
    "--eps": {
        "type": float,
        "help": "the largest distance from a vertex to the set (default: a small share of each coordinate's range)",
    },
    "--scale": {
        "type": _scale,
        "metavar": "S,T",
        "help": "a unit for each coordinate, or auto for the set's own ranges",
    },
    "--labels": {"type": _items(str), "metavar": "X,Y", "help": "the names of the axes"},
    "--outline": _FLAG | {"help": "also draw the boundary of the set itself, which takes further solves"},
    "--delta": {
        "type": float,
        "default": DELTA,
        "help": "for an unbounded set: the largest error of its directions to infinity, as the sine of an angle "
        f"(default {DELTA})",
    },
    "--project": {
        "type": _items(_coordinate),
        "metavar": "I,J",
        "help": "project on these coordinates: by name, by index from 0, or as sums such as wind=p_wind*+extra",
    },
    "--method": {"help": "adaptive (default) or truncation"},
    "--output": {"metavar": "FILE", "help": f"save as {' '.join(OUTPUTS)}"},
    "--plot": {"metavar": "FILE", "help": f"draw to {' '.join(PICTURES)}"},
    "--oracle": {"help": "the solver; see `spectrapoly backends`"},
    "--engine": {"help": "the polyhedron backend"},
    "--oracles": {"type": _items(str), "metavar": "A,B", "help": "the solvers (default spectral,clarabel,cvxopt)"},
    "--engines": {"type": _items(str), "metavar": "A,B", "help": "the polyhedron backends (default qhull,sympy)"},
    "--config": {"metavar": "FILE", "help": "a TOML configuration"},
    "--certify": _FLAG | {"help": "give rational coordinates and an exact certificate"},
    "--simplify": _FLAG | {"help": "spend more time for fewer facets"},
    "--exact": _FLAG | {"help": "check the certificate in rational arithmetic"},
    "--time-limit": {"type": float, "metavar": "SECONDS", "help": "stop after so many seconds, with the result so far"},
    "--max-vertices": {"type": int, "metavar": "N", "help": "stop before there are more vertices than this"},
    "--max-solves": {"type": int, "metavar": "N", "help": "stop after so many solves"},
    "--max-facets": {"type": int, "metavar": "N", "help": "make the error small with so many facets"},
    "--checkpoint": {"metavar": "FILE", "help": "keep the result so far in this .json file, for `refine`"},
    "--jobs": {"type": int, "default": 1, "metavar": "N", "help": "processes for the solves"},
    "--json": _FLAG | {"help": "print JSON"},
    "--csv": {"nargs": "?", "const": "-", "metavar": "FILE", "help": "print CSV, or write it to a file"},
    "--coordinates": {
        "type": _items(_coordinate),
        "metavar": "I,J",
        "help": "draw the projection on these coordinates",
    },
    "--window": {
        "type": _items(float),
        "metavar": "X0,X1,Y0,Y1",
        "help": "the ranges to draw; write --window=-1,1,0,2",
    },
}
_SPECIAL: dict[tuple[Any, str], dict[str, Any]] = {
    (_ask, "--eps"): {"help": "the largest distance from a vertex to the set, in the units of --scale"},
    (_ask, "--scale"): {"help": "a unit for each coordinate (default: the set's own ranges)"},
    (_ask, "--output"): {"help": "the .csv table of the questions (default: print it)"},
    (_refine, "--eps"): {"help": "the new tolerance (default: the one that the result was asked for)"},
    (_refine, "--delta"): {
        "default": None,
        "help": "the new tolerance (default: the one that the result was asked for)",
    },
    (_compare, "--eps"): {
        "default": 0.1,
        "help": "the largest distance from a vertex to the set (default 0.1)",
    },
    (_plot, "--output"): {"help": f"draw to {' '.join(PICTURES)} (default: RESULT as .png)"},
}
