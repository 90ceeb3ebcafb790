"""The .ine and .ext files of cddlib and lrs."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from spectrapoly.adapters.formats.entries import announced
from spectrapoly.adapters.formats.files import MOST_COLUMNS
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, count, exact_array, rational
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import Spectrahedron, from_lift
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.rows import AffineRows


def decode(text: str) -> Spectrahedron:
    """An H-representation: rows (b, -a) for a · x ≤ b, of which those under ``linearity`` are equations."""
    lines = [(f"line {n}", line.lower().split()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [
        (where, words)
        for where, words in lines
        if words and (words[0] == "*****" or not words[0].startswith(("*", "#")))
    ]
    starts = [words[0] for _, words in lines]
    if "begin" not in starts or "end" not in starts[starts.index("begin") :]:
        raise InputError("expected the lines begin and end")
    begin = starts.index("begin")
    end = starts.index("end", begin)
    if "v-representation" in starts[:begin]:
        raise InputError("this is a V-representation; a set is read from inequalities")
    words = [(where, word) for where, line in lines[begin:end] for word in line][1:]
    if len(words) < 3:
        raise InputError("expected the numbers of rows and columns and the number type after begin")
    width = announced(words[1][1], f"{words[1][0]}: the number of columns", least=2, most=MOST_COLUMNS)
    stated = (len(words) - 3) // width if words[0][1] == "*****" else words[0][1]  # lrs does not count its rows
    height = announced(stated, f"{words[0][0]}: the number of rows", least=0)
    if len(words) - 3 != height * width:
        raise InputError(f"{words[0][0]} announces {height} × {width} numbers, but {len(words) - 3} follow")
    rows = exact_array([rational(word, f"{where}: an entry") for where, word in words[3:]], "the rows").reshape(
        height, width
    )
    equations = np.zeros(height, dtype=bool)
    for where, line in lines[:begin] + lines[end:]:
        if line[0] in ("linearity", "equality", "partial_enum"):
            listed = [count(word, f"{where}: a number", least=0) for word in line[1:]]
            if not listed or listed[0] != len(listed) - 1 or not all(1 <= row <= height for row in listed[1:]):
                raise InputError(f"{where}: expected a count, and that many row numbers from 1 to {height}")
            equations[np.array(listed[1:], dtype=int) - 1] = True
        elif line[0] == "nonnegative":
            raise InputError(f"{where}: the option nonnegative is not read; write those inequalities as rows")
    blocks = () if equations.all() else (Block.diagonal(AffineRows.of(rows[~equations])),)
    zero = (AffineRows.of(rows[equations]),) if equations.any() else ()
    return from_lift(Lift(width - 1, blocks, zero))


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
