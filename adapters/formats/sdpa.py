"""SDPA files, sparse and dense: minimise c · x subject to Σ xi Fi - F0 ⪰ 0."""

from __future__ import annotations

import re
from collections.abc import Iterator

from spectrapoly.adapters.formats.entries import Entries, announced
from spectrapoly.adapters.integers import Integers
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import LONGEST_NUMBER, count, exact_array, rational
from spectrapoly.core.numerics.tolerances import MOST_VARIABLES
from spectrapoly.core.sets.convex import Spectrahedron, from_lift
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.restating import with_objective

_SEPARATORS = re.compile(r"[\s,(){}=]+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_NUMERIC = re.compile(r"[+-]?(\.?\d|nan|inf(inity)?$)", re.IGNORECASE)
_EXTENSION = re.compile(
    r"^\*(INTEGER|RANK1)\*?[ \t]*$", re.IGNORECASE | re.MULTILINE
)  # SCIP-SDP puts these in comments

Entry = tuple[str, int, int, int, int, str]
"""Where it is; its matrix, block, row and column, counted from 0; and its value."""


def decode(text: str, integers: Integers, is_dense: bool = False) -> Spectrahedron:
    for section in _EXTENSION.findall(text):
        if section.upper() == "RANK1":
            raise InputError("the section *RANK1 is not convex, and is not read")
        integers.check("the variables under *INTEGER are integer")
        if integers.hull:
            raise InputError("an integer hull needs a mixed-integer linear model; give it as .mps, .lp or .cbf")
    lines = _numbers(text)
    variables = announced(_take(lines, 1, "the number of variables")[0], "the number of variables", most=MOST_VARIABLES)
    total = announced(_take(lines, 1, "the number of blocks")[0], "the number of blocks")
    sizes = [rational(size, "a block size") for size in _take(lines, total, "the block sizes")]
    blocks = [Entries(variables, announced(abs(size), "a block size"), diagonal=size < 0) for size in sizes]
    objective = exact_array(_take(lines, variables, "the objective"), "the objective").astype(float)
    for where, k, b, i, j, word in (
        _dense(lines, variables, list(map(int, sizes))) if is_dense else _sparse(lines, total)
    ):
        value = rational(word, f"{where}: the value")
        blocks[b].add(k, i, j, value if k else -value, where)
    return with_objective(from_lift(Lift(variables, tuple(entries.block() for entries in blocks))), objective, "min")


def _sparse(lines: Iterator[tuple[str, list[str]]], blocks: int) -> Iterator[Entry]:
    for where, numbers in lines:
        if len(numbers) != 5:
            raise InputError(
                f"{where}: expected matrix, block, row, column and value, but found {len(numbers)} numbers"
            )
        k, b, i, j = (count(x, f"{where}: an index", least=int(n > 0)) for n, x in enumerate(numbers[:4]))
        if b > blocks:
            raise InputError(f"{where}: there is no block {b}")
        yield where, k, b - 1, i - 1, j - 1, numbers[4]


def _dense(lines: Iterator[tuple[str, list[str]]], variables: int, sizes: list[int]) -> Iterator[Entry]:
    """Each matrix block by block: a full one row by row, and a diagonal one as a vector."""
    words = [(where, word) for where, numbers in lines for word in numbers]
    if len(words) != (needed := (variables + 1) * sum(size * size if size > 0 else -size for size in sizes)):
        raise InputError(
            f"a dense file with this header has {needed} entries, not {len(words)}; a sparse one is .dat-s"
        )
    places = (
        (k, b, i, j)
        for k in range(variables + 1)
        for b, size in enumerate(sizes)
        for i in range(abs(size))
        for j in (range(size) if size > 0 else [i])
    )
    return ((where, *place, word) for (where, word), place in zip(words, places, strict=True))


def _numbers(text: str) -> Iterator[tuple[str, list[str]]]:
    """The numbers with which each line starts. Other text is a comment, except that it cannot start an entry."""
    started = False
    for number, line in enumerate(text.split("\n"), 1):
        where, numbers = f"line {number}", []
        words = [word for word in _SEPARATORS.split(re.split(r'["*#]', line)[0]) if word]
        for word in words:
            if not _NUMERIC.match(word):
                break
            if len(word) > LONGEST_NUMBER or not _NUMBER.fullmatch(word):
                raise InputError(
                    f"{where}: {word[:40]!r} is not a finite number of at most {LONGEST_NUMBER} characters"
                )
            numbers.append(word.lower().replace("d", "e"))
        if numbers:
            started = True
            yield where, numbers
        elif words and started:
            raise InputError(
                f'{where}: expected numbers, or a comment that starts with * or ", but found {words[0][:40]!r}'
            )


def _take(lines: Iterator[tuple[str, list[str]]], length: int, what: str) -> list[str]:
    """A header item, which may run over several lines."""
    taken: list[str] = []
    for where, numbers in lines:
        taken += numbers
        if len(taken) > length:
            raise InputError(f"{where}: expected {length} numbers for {what}, but found {len(taken)}")
        if len(taken) == length:
            return taken
    raise InputError(f"the file ends before {what}")
