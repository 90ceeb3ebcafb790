"""The .ine and .ext files of cddlib and lrs."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np

from spectrapoly.adapters.formats.entries import announced
from spectrapoly.adapters.formats.files import MOST_COLUMNS
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, count, exact_array, rational
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, Spectrahedron, from_lift
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.restating import with_objective
from spectrapoly.core.sets.rows import AffineRows

_WITH_NUMBERS = ("linearity", "equality", "partial_enum", "project", "eliminate", "minimize", "maximize")
_FLAGS = ("h-representation", "v-representation", "hull", "nonnegative")
_NOT_READ = ("extract", "voronoi", "bound", "truncate", "strict_inequality", "preprojection", "integer")
_REPRESENTATION = re.compile(r"[hv]-representation")
_NUMBER = re.compile(r"[-+.\d][-+.\d/e]*")

Line = tuple[str, list[str]]
"""Where it is, and its words."""


def decode(text: str, has_generators: bool) -> ConvexSet:
    """Rows (b, -a) for a · x ≤ b; or (1, x) for a vertex and (0, d) for a ray, which is the default if told so."""
    before, body, after = _parts(text)
    rows = _table(body)
    options = _options(before, after)
    if "h-representation" in options and "v-representation" in options:
        raise InputError("the file calls itself both an H-representation and a V-representation")
    is_linear = np.zeros(len(rows), dtype=bool)
    for line in (line for name in ("linearity", "equality", "partial_enum") for line in options.get(name, [])):
        is_linear[_indices(line, len(rows))] = True
    if {"v-representation", "hull"} & options.keys() or (has_generators and "h-representation" not in options):
        if "nonnegative" in options:
            raise InputError("the option nonnegative is for inequalities, but the rows are generators")
        convex: ConvexSet = _hull(rows, is_linear)
    else:
        convex = _solutions(rows, is_linear, "nonnegative" in options)
    return _as_asked(convex, options)


def _parts(text: str) -> tuple[list[Line], list[Line], list[Line]]:
    """The lines before begin, the table, and the lines after end."""
    lines = [(f"line {n}", line.lower().split()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(where, words) for where, words in lines if words and (words[0] == "*****" or words[0][0] not in "*#")]
    begins = [i for i, (_, words) in enumerate(lines) if words[0] == "begin" and _are_numbers(words[1:2], "*****")]
    end = next((i for i, (_, words) in enumerate(lines) if begins and i > begins[0] and words[0] == "end"), None)
    if end is None:
        raise InputError("expected the lines begin and end")
    if len(begins) > 1:
        raise InputError(f"{lines[begins[1]][0]}: a second begin is not read")
    rest = [(lines[end][0], lines[end][1][1:])] if len(lines[end][1]) > 1 else []
    return lines[: begins[0]], lines[begins[0] : end], rest + lines[end + 1 :]


def _are_numbers(words: list[str], other: str = "") -> bool:
    return all(word == other or _NUMBER.fullmatch(word) for word in words)


def _table(body: list[Line]) -> Array:
    words = [(where, word) for where, line in body for word in line][1:]
    if len(words) < 3:
        raise InputError("expected the numbers of rows and columns and the number type after begin")
    width = announced(words[1][1], f"{words[1][0]}: the number of columns", least=2, most=MOST_COLUMNS)
    stated = (len(words) - 3) // width if words[0][1] == "*****" else words[0][1]  # lrs does not count its rows
    height = announced(stated, f"{words[0][0]}: the number of rows", least=0)
    if len(words) - 3 != height * width:
        raise InputError(f"{words[0][0]} announces {height} × {width} numbers, but {len(words) - 3} follow")
    entries = [rational(word, f"{where}: an entry") for where, word in words[3:]]
    return exact_array(entries, "the rows").reshape(height, width)


def _options(before: list[Line], after: list[Line]) -> dict[str, list[Line]]:
    """An option is a keyword with nothing but numbers. Before begin, any other line is a title."""
    options: dict[str, list[Line]] = {}
    before, after = ([part for line in lines for part in _separated(line)] for lines in (before, after))
    for number, (where, line) in enumerate(before + after):
        keyword, *numbers = (
            itertools.takewhile(lambda word: word[0] not in "*#", line) if line[0][0] not in "*#" else [""]
        )
        is_option = _are_numbers(numbers) and (keyword in _NOT_READ or bool(numbers) == (keyword in _WITH_NUMBERS))
        is_broken = number >= len(before) or (
            keyword in _WITH_NUMBERS and _are_numbers(numbers[:2]) and len(numbers) != 1
        )
        if keyword in _NOT_READ and is_option:
            raise InputError(f"{where}: the option {keyword} is not read, and may change the set")
        if keyword in (*_WITH_NUMBERS, *_FLAGS) and (is_option or keyword.endswith("-representation")):
            options.setdefault(keyword, []).append((where, numbers))
        elif keyword in (*_WITH_NUMBERS, *_FLAGS) and is_broken and not (keyword.endswith("imize") and not numbers):
            raise InputError(f"{where}: the option {keyword} cannot be followed by {' '.join(numbers)[:40]!r}")
    return options


def _separated(line: Line) -> list[Line]:
    """An option without its punctuation. The name of the representation gets a line of its own, as cddlib heeds it
    wherever it stands."""
    where, words = line
    for place, word in enumerate(itertools.takewhile(lambda word: word[0] not in "*#", words)):
        if (named := _REPRESENTATION.match(word)) and words != [named[0]]:
            pieces = [words[:place], [named[0]], words[place + 1 :]]
            return [part for piece in pieces if piece for part in _separated((where, piece))]
    plain = re.sub(r"[:;,=()\[\]{}]", " ", " ".join(words)).split()
    is_option = bool(plain) and plain[0] in (*_WITH_NUMBERS, *_FLAGS, *_NOT_READ) and _are_numbers(plain[1:3])
    return [(where, plain) if is_option else line]


def _indices(line: Line, most: int) -> Array:
    where, words = line
    listed = [count(word, f"{where}: a number", least=0) for word in words]
    if listed[0] != len(listed) - 1 or not all(1 <= index <= most for index in listed[1:]):
        raise InputError(f"{where}: expected a count, and that many numbers from 1 to {most}")
    return np.array(listed[1:], dtype=int) - 1


def _solutions(rows: Array, is_equation: Array, nonnegative: bool) -> Spectrahedron:
    n = rows.shape[1] - 1
    parts = [AffineRows.of(rows[~is_equation])] + [AffineRows.variables(np.arange(n))] * nonnegative
    zero = (AffineRows.of(rows[is_equation]),) if is_equation.any() else ()
    return from_lift(Lift(n, tuple(Block.diagonal(part) for part in parts if part.height), zero))


def _hull(rows: Array, is_free: Array) -> Shadow:
    """The image of the rows' weights. With no vertex, they generate a cone about the origin."""
    if not len(rows) or (rows[:, 0] < 0).any():
        raise InputError("expected at least one generator, each starting with 1 for a vertex or 0 for a ray")
    signs = (Block.diagonal(AffineRows.variables(np.flatnonzero(~is_free))),) if not is_free.all() else ()
    convexity = (AffineRows.of(np.r_[-1, rows[:, 0]][None]),) if rows[:, 0].any() else ()
    image = AffineRows.of(rows[:, 1:].T)
    return Shadow(Lift(len(rows), signs, convexity), replace(image, column=image.column + 1))


def _as_asked(convex: ConvexSet, options: dict[str, list[Line]]) -> ConvexSet:
    """The projection, or else the set with its objective."""
    projections = [(name, line) for name in ("project", "eliminate") for line in options.get(name, [])]
    if len(projections) > 1:
        raise InputError(f"{projections[1][1][0]}: only one projection is read")
    for name, line in projections:
        listed = _indices(line, convex.dimension)
        return convex.project(
            (listed if name == "project" else np.delete(np.arange(convex.dimension), listed)).tolist()
        )
    for name in ("minimize", "maximize"):
        for where, words in options.get(name, []):
            if len(words) == convex.dimension + 1:
                row = exact_array(words, f"{where}: the objective").astype(float)
                convex = with_objective(convex, row[1:], name[:3], row[0])
    return convex


def encode_inequalities(p: Polyhedron) -> bytes:
    rows = np.c_[p.b, -p.A] if len(p.b) else np.eye(1, p.dimension + 1)
    return _encode("H", rows, range(0))


def encode_generators(p: Polyhedron) -> bytes:
    given = np.vstack([p.vertices, p.rays, p.lines])
    leading = (np.arange(len(given)) < len(p.vertices)).astype(int).astype(given.dtype)
    return _encode("V", np.c_[leading, given], range(len(given) - len(p.lines) + 1, len(given) + 1))


def _encode(kind: str, rows: Array, linearity: range) -> bytes:
    """Doubles are written as the fractions that they are, since lrs and cddlib on GMP read no decimals."""
    head = ["spectrapoly", f"{kind}-representation"]
    if linearity:
        head.append(f"linearity {len(linearity)} {' '.join(map(str, linearity))}")
    body = [" " + " ".join(str(Fraction(x)) for x in row) for row in rows.tolist()]
    return "\n".join([*head, "begin", f" {rows.shape[0]} {rows.shape[1]} rational", *body, "end", ""]).encode()
