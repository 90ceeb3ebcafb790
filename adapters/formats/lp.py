"""LP files in the format of CPLEX, as PuLP, Pyomo, Gurobi, GLPK and HiGHS write it. Numbers are taken as doubles."""

from __future__ import annotations

import math
import re

from spectrapoly.adapters.formats.linear_model import Column, LinearModel, LinearObjective, Row
from spectrapoly.adapters.formats.lp_tokens import Token, sections
from spectrapoly.adapters.integers import Integers
from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.convex import ConvexSet

_GLPK_CONSTANT = re.compile(r"^\s*\\\*\s*constant\s+term\s*=\s*([+-]?[0-9.]+(?:e[+-]?[0-9]+)?)\s*\*\\", re.M)
_SETTING_OF_GUROBI = re.compile(r"(Priority|Weight|AbsTol|RelTol)=\S+")  # behind the name of each of several objectives
_INFINITY = ("inf", "infinity")


def decode(text: str, integers: Integers) -> ConvexSet:
    """The solutions of an LP file, with its objective."""
    model = LinearModel(objective=LinearObjective())
    for section in sections(text):
        parser = _Parser(section.tokens, model)
        if section.kind in ("min", "max"):
            model.sense, model.objective = section.kind, parser.objective()
        while not parser.is_done:
            if section.kind == "rows":
                parser.add_row()
            elif section.kind == "bounds":
                parser.add_bound()
            else:
                parser.mark_variable(section.kind)
    if model.objective is not None and (comment := _GLPK_CONSTANT.search(text)):  # GLPK's only record of the constant
        model.objective.constant += _float(comment[1])
    return model.as_set(integers)


class _Parser:
    """Reads the tokens of one section into the model."""

    def __init__(self, tokens: list[Token], model: LinearModel) -> None:
        self._model, self._place, self._count = model, 0, len(tokens)
        end = Token("end", "the end of the section", tokens[-1].line if tokens else 0)
        self._tokens = [*tokens, end]

    @property
    def is_done(self) -> bool:
        return self._place >= self._count

    def objective(self) -> LinearObjective | None:
        """None if it is quadratic, or if there are several. Their variables count all the same."""
        is_several = self._next().text.lower() == "multi-objectives"
        if is_several:
            self._tokens = [token for token in self._tokens[1:] if not _SETTING_OF_GUROBI.fullmatch(token.text)]
            self._count = sum(token.kind != "end" for token in self._tokens)
        while True:
            name = self._label()
            terms, constant, is_quadratic = self._expression()
            if self.is_done:
                return None if is_several or is_quadratic else LinearObjective(name, terms, constant)
            if not (is_several and self._next().kind == "label"):
                raise self._expected("+ or -")

    def add_row(self) -> None:
        """One constraint: an expression and a bound, or an expression between two bounds."""
        row = Row(self._label() or f"on line {self._next().line}")
        left = self._leading_bound() if self._is_at_leading_bound() else None
        row.terms, constant, is_quadratic = self._expression()
        if is_quadratic:
            raise InputError(f"the row {row.name} is quadratic, which is not read")
        if constant:
            raise InputError(f"the row {row.name} has a constant on the left, which solvers read differently; move it")
        comparison, side = self._comparison(), self._number()
        _bound(row, comparison, side)
        if left is not None:
            if {left[0], comparison} != {"<", ">"}:
                raise InputError(f"the two comparisons of the row {row.name} must both be <= or both be >=")
            _bound(row, *left)
        if self._next().text == "->":
            raise InputError(f"the row {row.name} is an indicator constraint, which is not read")
        if not self.is_done and self._next().line == self._tokens[self._place - 1].line:
            raise self._expected(f"a new line after the row {row.name}")
        self._model.rows.append(row)

    def add_bound(self) -> None:
        """One of ``x free``, ``x <= 4``, ``1 <= x`` and ``1 <= x <= 4``, with any comparisons."""
        if self._is_at_leading_bound():
            left = self._leading_bound()
            column = self._column()
            _bound(column, *left)
            if self._next().kind == "comparison":
                _bound(column, self._comparison(), self._number())
            return
        column = self._column()
        if self._next().text.lower() == "free":
            self._place += 1
            column.lower, column.upper = -math.inf, math.inf
        else:
            _bound(column, self._comparison(), self._number())

    def mark_variable(self, kind: str) -> None:
        """One entry of the section general, binary or semicontinuous."""
        column = self._column()
        column.is_integer |= kind in ("general", "binary")
        column.is_binary |= kind == "binary"
        column.is_semicontinuous |= kind == "semicontinuous"

    def _expression(self) -> tuple[dict[str, float], float, bool]:
        """The linear terms, the constant, and whether there is a quadratic part too. It may be empty."""
        terms: dict[str, float] = {}
        constant, is_quadratic, start = 0.0, False, self._place
        while self._is_at_sign() or (self._place == start and self._next().kind in ("number", "name", "other")):
            factor = self._signs()
            if self._next().text == "[":
                self._pass_quadratic_part()
                is_quadratic = True
                continue
            if self._next().kind == "number":
                factor *= _float(self._take().text)
                if self._next().kind != "name":
                    constant += factor
                    continue
            name = self._next().text
            self._column()
            terms[name] = terms.get(name, 0.0) + factor
        return terms, constant, is_quadratic

    def _pass_quadratic_part(self) -> None:
        """From the opening bracket to the closing one, and the division by 2 that may follow."""
        self._place += 1
        while self._next().text != "]":
            if self.is_done:
                raise self._expected("]")
            if self._next().kind == "name":
                self._column()
            else:
                self._place += 1
        self._place += 1
        if self._next().text.startswith("/"):
            self._place += 2 if self._next().text == "/" else 1

    def _is_at_sign(self) -> bool:
        """In Gurobi's files, a sign may be part of the number behind it."""
        token = self._next()
        return token.kind == "sign" or (token.kind == "number" and token.text[0] in "+-")

    def _is_at_leading_bound(self) -> bool:
        """Whether a number and a comparison come next. In ``inf <= 4``, the first word is the name of a variable."""
        if self._next().kind == "sign":
            return _is_number(self._next(1)) and self._next(2).kind == "comparison" and not self._is_last_number(3)
        return _is_number(self._next()) and self._next(1).kind == "comparison" and not self._is_last_number(2)

    def _is_last_number(self, ahead: int) -> bool:
        """Whether a number stands so far ahead, and is no coefficient of a name on its line."""
        ahead += self._next(ahead).kind == "sign"
        number, following = self._next(ahead), self._next(ahead + 1)
        return number.kind == "number" and not (following.kind == "name" and following.line == number.line)

    def _leading_bound(self) -> tuple[str, float]:
        """The comparison and the number of ``1 <= x``, as if it read ``x >= 1``."""
        side = self._number()
        return {"<": ">", ">": "<", "=": "="}[self._comparison()], side

    def _label(self) -> str:
        return self._take().text if self._next().kind == "label" else ""

    def _signs(self) -> float:
        factor = 1.0
        while self._next().kind == "sign":
            factor *= -1 if self._take().text == "-" else 1
        return factor

    def _number(self) -> float:
        factor = self._signs()
        if not _is_number(self._next()):
            raise self._expected("a number")
        return factor * _float(self._take().text)

    def _comparison(self) -> str:
        """One of "<", ">" and "=". The format does not tell < from <=."""
        if self._next().kind != "comparison":
            raise self._expected("+, - or a comparison")
        return self._take().text.strip("=") or "="

    def _column(self) -> Column:
        """The variable that the next token names. Its first mention adds it to the model."""
        if self._next().kind != "name" or self._next().text[0] in "/,;":
            raise self._expected("the name of a variable")
        name, columns = self._take().text, self._model.columns
        if name not in columns:
            columns[name] = Column()
        return columns[name]

    def _next(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._place + ahead, self._count)]

    def _take(self) -> Token:
        self._place += 1
        return self._tokens[self._place - 1]

    def _expected(self, what: str) -> InputError:
        found = self._next()
        shown = found.text if found.kind == "end" else repr(found.text[:40])
        return InputError(f"line {found.line}: expected {what}, not {shown}")


def _bound(bounded: Row | Column, comparison: str, side: float) -> None:
    if comparison != "<":
        bounded.lower = side
    if comparison != ">":
        bounded.upper = side


def _is_number(token: Token) -> bool:
    return token.kind == "number" or (token.kind == "name" and token.text.lower().lstrip("+-") in _INFINITY)


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{text[:40]!r} is not a number") from None
