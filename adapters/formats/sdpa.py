"""SDPA sparse files: minimise c · x subject to Σ xi Fi - F0 ⪰ 0."""

from __future__ import annotations

import re
from collections.abc import Iterator

from spectrapoly.adapters.formats.entries import Entries, announced
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import LONGEST_NUMBER, count, exact_array, rational
from spectrapoly.core.numerics.tolerances import MOST_VARIABLES
from spectrapoly.core.sets.convex import Spectrahedron, from_lift
from spectrapoly.core.sets.lift import Lift

_SEPARATORS = re.compile(r"[\s,(){}=]+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_NUMERIC = re.compile(r"[+-]?(\.?\d|nan|inf(inity)?$)", re.IGNORECASE)


def decode(text: str) -> Spectrahedron:
    lines = _numbers(text)
    variables = announced(_take(lines, 1, "the number of variables")[0], "the number of variables", most=MOST_VARIABLES)
    total = announced(_take(lines, 1, "the number of blocks")[0], "the number of blocks")
    sizes = [rational(size, "a block size") for size in _take(lines, total, "the block sizes")]
    blocks = [Entries(variables, announced(abs(size), "a block size"), diagonal=size < 0) for size in sizes]
    objective = exact_array(_take(lines, variables, "the objective"), "the objective").astype(float)
    for where, numbers in lines:
        if len(numbers) != 5:
            raise InputError(
                f"{where}: expected matrix, block, row, column and value, but found {len(numbers)} numbers"
            )
        k, b, i, j = (count(x, f"{where}: an index", least=int(n > 0)) for n, x in enumerate(numbers[:4]))
        if b > total:
            raise InputError(f"{where}: there is no block {b}")
        value = rational(numbers[4], f"{where}: the value")
        blocks[b - 1].add(k, i - 1, j - 1, value if k else -value, where)
    convex = from_lift(Lift(variables, tuple(entries.block() for entries in blocks)))
    convex.objective = objective
    return convex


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
