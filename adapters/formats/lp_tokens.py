"""An LP file as sections of tokens.

Two things in the format are ambiguous. A word such as ``2x`` or ``north-south`` is one name for Gurobi, and arithmetic
for CPLEX and GLPK. And a variable may be called like a section, such as ``bin``. The first line of a file tells which
tool has written it, and the layout tells the rest. What stays in doubt is refused.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from spectrapoly.core.errors import InputError

_KEYWORDS = {
    "min": "minimize minimise minimum min",
    "max": "maximize maximise maximum max",
    "rows": "st st. s.t. s.t",
    "bounds": "bounds bound",
    "general": "general generals gen integer integers",
    "binary": "binary binaries bin",
    "semicontinuous": "semi-continuous semis semi",
    "not read": "sos pwlobj pwl scenario",
    "end": "end",
}
_PHRASES = {"subject to": "rows", "such that": "rows"} | dict.fromkeys(
    ("lazy constraints", "user cuts", "general constraints"), "not read"
)
_SECTION_OF = {word: kind for kind, words in _KEYWORDS.items() for word in words.split()}
_LISTS = ("general", "binary", "semicontinuous")
_WRITTEN_BY_TOOLS = ("bounds", "general", "generals", "binary", "binaries", "semi-continuous", "sos", "end")

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_COMPARISON = r"<=|=<|>=|=>|==|<|>|="
_LETTER = r"[^\s+\-*^<>=:\[\]]"  # any character that a name may have
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<name>{_LETTER}+(?:\[[^\s\[\]]*\]{_LETTER}*)*)(?P<label>\s*:)?"
    rf"|(?P<other>->|[*^:\[\]])|(?P<sign>[+-])|(?P<comparison>{_COMPARISON})"
)
_GUROBI_TOKEN = re.compile(
    rf"(?:(?P<number>[+-]?(?:{_NUMBER}))|(?P<sign>[+-])|(?P<comparison>{_COMPARISON})|(?P<other>->|[*\[\]]|\^\S*))"
    r"(?!\S)|(?P<name>[^\s:]+)(?P<label>\s*:)?|(?P<colon>:)"
)
_GUROBI_BANNER = re.compile(r"^\s*\\\s*LP\s+format\s+-\s+for\s+model\s+browsing", re.M)
_TOOL_BANNER = re.compile(r"\s*\\\*.*\*\\")  # the first line of PuLP, Pyomo and GLPK
_SPLIT_CHARACTER = re.compile(r"^[^\\\n]*[\xa1-\xff\ue080-\ue0a0]\\", re.M)  # as in Shift JIS or GBK
_HYPHENATED = re.compile(rf"(?<!\S)(?![0-9.]){_LETTER}+(?:-{_LETTER}+)+(?![^\s])")
_NUMBER_WITH_NAME = re.compile(rf"(?<![^\s+-])(?>{_NUMBER}){_LETTER}+(?![^\s])")
_GOES_ON = re.compile(r"[-+<>=:*^]|free\b", re.I)  # what follows a name, and never a keyword


class Token(NamedTuple):
    """Its kind is "number", "name", "label", "sign", "comparison" or "other"."""

    kind: str
    text: str
    line: int


@dataclass(eq=False)
class Section:
    """Its kind is "min", "max", "rows", "bounds", "general", "binary", "semicontinuous" or "end"."""

    kind: str
    tokens: list[Token] = field(default_factory=list)


def sections(text: str) -> list[Section]:
    """The sections before the keyword end, in the file's order."""
    if _SPLIT_CHARACTER.search(text):
        raise InputError(
            "the file's encoding makes part of a name look like a backslash, which starts a comment; save the "
            "file as UTF-8"
        )
    lines = [(number, line.partition("\\")[0].rstrip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line]
    scanner = _Scanner(bool(_GUROBI_BANNER.search(text)), bool(_TOOL_BANNER.match(text)))
    for number, line in lines:
        try:
            scanner.add(number, line, is_last=number == lines[-1][0])
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    if not scanner.sections or scanner.sections[-1].kind != "end":
        raise InputError("the keyword End is missing, so the file may be cut short")
    scanner.check_hyphens()
    scanner.check_names()
    return scanner.sections[:-1]


class _Scanner:
    """Takes a file line by line, without its comments."""

    def __init__(self, is_from_gurobi: bool, is_from_a_tool: bool) -> None:
        self.sections: list[Section] = []
        self._is_from_gurobi, self._is_from_a_tool = is_from_gurobi, is_from_a_tool
        self._names: set[str] = set()
        self._hyphenated: dict[str, int] = {}  # words such as a-b, each with its first line
        self._named_apart: set[str] = set()  # the names that have been met outside such words
        self._heading = ""  # the line that began the present section
        self._has_indented_entries = False

    def add(self, number: int, line: str, is_last: bool) -> None:
        if self.sections and self.sections[-1].kind == "end":
            raise InputError("only comments may follow the keyword End")
        kind, keyword, rest = _leading_keyword(line)
        if kind and self._begins_section(line, kind, keyword, rest, is_last):
            if kind == "not read":
                raise InputError(f"the section {keyword} is not read, and may change the set")
            self.sections.append(Section(kind))
            self._heading, self._has_indented_entries = line, False
            line = rest
        elif not self.sections:
            raise InputError(f"expected Minimize, Maximize or Subject To, not {line.strip()[:40]!r}")
        else:
            self._has_indented_entries |= _indentation(line) > _indentation(self._heading)
        self.sections[-1].tokens += self._tokens(number, line)

    def _begins_section(self, line: str, kind: str, keyword: str, rest: str, is_last: bool) -> bool:
        """Whether a keyword at the start of a line is meant as one. Else it is the name of a variable or a row."""
        if not self.sections or " " in keyword or (is_last and kind == "end" and not rest):
            return True
        present, is_indented = self.sections[-1], _indentation(line) > _indentation(self._heading)
        if self._is_from_gurobi:
            return not is_indented
        if kind in ("min", "max") and any(section.kind in ("min", "max") for section in self.sections):
            return False
        if rest == ":" and not (present.kind in ("min", "max") and not present.tokens):
            raise InputError(f"{keyword}: may begin a section or name a row; drop the colon, or rename the row")
        if _GOES_ON.match(rest):
            return kind == "rows" and present.kind in ("min", "max") and rest[0] in "+-" and not is_indented
        if present.kind in _LISTS:
            return self._ends_list(keyword, is_indented)
        return not (is_indented and keyword in self._names)

    def _ends_list(self, keyword: str, is_indented: bool) -> bool:
        """In a list of variables, nothing but the layout sets a keyword apart from a name."""
        if keyword not in self._names and not is_indented:
            return True
        if keyword in self._names:
            is_spelt_otherwise = _letter_case(keyword) != _letter_case(self._heading.split()[0])
            if is_indented or (self._is_from_a_tool and keyword.lower() not in _WRITTEN_BY_TOOLS):
                return False
            if self._has_indented_entries:
                return True
            if self._is_from_a_tool and is_spelt_otherwise:
                return False
        raise InputError(f"{keyword} may be a variable or begin a section; rename it, or indent only the variables")

    def _tokens(self, number: int, line: str) -> list[Token]:
        if self._is_from_gurobi:
            tokens = list(_scanned(_GUROBI_TOKEN, number, line))
        else:
            if self._is_from_a_tool and (glued := _NUMBER_WITH_NAME.search(line)):
                raise InputError(f"{glued[0]} may be a name or a multiple of one; rename it, or put in a space")
            tokens = list(_scanned(_TOKEN, number, line))
            self._note_hyphens(number, line, tokens)
        self._names.update(token.text for token in tokens if token.kind == "name")
        return tokens

    def _note_hyphens(self, number: int, line: str, tokens: list[Token]) -> None:
        if "-" in line and (words := _HYPHENATED.findall(line)):
            for word in words:
                self._hyphenated.setdefault(word, number)
            tokens = list(_scanned(_TOKEN, number, _HYPHENATED.sub(" ", line)))
        self._named_apart.update(token.text for token in tokens)

    def check_hyphens(self) -> None:
        """A word such as x-y is a difference if each of its parts is also met apart from such words."""
        for word, number in self._hyphenated.items():
            names = {token.text for token in _scanned(_TOKEN, number, word) if token.kind == "name"}
            if not names <= self._named_apart:
                raise InputError(
                    f"line {number}: {word} is one name for Gurobi, and a difference for other solvers; "
                    "rename it, or put spaces around the hyphen"
                )

    def check_names(self) -> None:
        """The format has no parentheses, division or punctuation, but allows those characters within names."""
        if self._is_from_gurobi or self._is_from_a_tool:
            return
        for name in sorted(self._names):
            first, *others = re.split(r"[/,;]", name)
            has_parenthesis = name.startswith("(") or name.count("(") != name.count(")")
            has_arithmetic = bool(first and others) and (first in self._names or not others[-1])
            if has_parenthesis or has_arithmetic:
                raise InputError(f"{name!r} would be read as a variable; write each term as a number and a name")


def _scanned(pattern: re.Pattern[str], number: int, line: str) -> Iterator[Token]:
    for match in pattern.finditer(line):
        if match.lastgroup == "label":
            yield Token("label", match["name"], number)
        else:
            yield Token("other" if match.lastgroup == "colon" else str(match.lastgroup), match[0], number)


def _leading_keyword(line: str) -> tuple[str, str, str]:
    """The kind of section that the line may begin, its keyword and the rest. The kind is empty if there is none."""
    words = line.replace(":", " :", 1).split(maxsplit=2)
    if (phrase := " ".join(words[:2])).lower() in _PHRASES:
        return _PHRASES[phrase.lower()], phrase, "".join(words[2:]).removeprefix(":")
    return _SECTION_OF.get(words[0].lower(), ""), words[0], " ".join(words[1:])


def _indentation(line: str) -> int:
    return len(line) - len(line.lstrip())


def _letter_case(word: str) -> tuple[bool, bool]:
    return word.islower(), word.isupper()
