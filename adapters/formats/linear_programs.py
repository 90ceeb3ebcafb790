"""MPS and LP files, through HiGHS's readers. They take each number as the nearest double."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from spectrapoly.adapters.formats.mps_text import Mps
from spectrapoly.adapters.integers import Integers
from spectrapoly.adapters.linear_rows import linear_lift
from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.convex import ConvexSet, from_lift, with_names, with_objective

_OPTIONS = {
    "log_to_console": False,
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e150,
    "infinite_bound": 1e30,
    "infinite_cost": 1e150,
}
_BEYOND_LINEAR = re.compile(r"^[ \t]*(sos|lazy constraints|user cuts|general constraints|pwl)[ \t]*$", re.I | re.M)
_SPLIT_CHARACTER = re.compile(r"^[^\\\n]*[\xa1-\xff\ue080-\ue0a0]\\", re.M)  # as in Shift JIS or GBK
_LOSS = re.compile(r"^(?:ERROR|WARNING): *(.*(?:ignored|not supported|duplicate|cannot|unable).*)$", re.I | re.M)


def decode_mps(text: str, integers: Integers) -> ConvexSet:
    stated = Mps.of(text)
    names = list(stated.columns)
    try:
        model = _model(stated.plain(), ".mps")
    except InputError as error:
        raise InputError(re.sub(r'"c(\d+)"', lambda match: names[int(match[1])], str(error))) from None
    return _as_set(model, names, integers, None if stated.is_quadratic else stated.sense)


def decode_lp(text: str, integers: Integers) -> ConvexSet:
    if section := _BEYOND_LINEAR.search(text):
        raise InputError(f"the section {section[1]} is not read, and may change the set")
    if _SPLIT_CHARACTER.search(text):
        raise InputError("a name may have half a character that starts a comment; save the file as UTF-8")
    model = _model(text, ".lp")
    names, sense = list(model.lp_.col_names_), "max" if model.lp_.sense_ == highspy.ObjSense.kMaximize else "min"
    _check_lp_names(names)
    return _as_set(model, names, integers, None if model.hessian_.dim_ else sense)


def _check_lp_names(names: list[str]) -> None:
    """The format has no parentheses and no division. HiGHS takes "(x" or "x/2" for the name of a new variable."""
    known = set(names)
    for name in names:
        has_parenthesis = name.startswith("(") or name.count("(") != name.count(")")
        has_arithmetic = any(part in known for part in re.split(r"[/,;]", name)[:1] if part != name)
        if has_parenthesis or has_arithmetic:
            raise InputError(f"{name!r} would be read as a variable; write each term as a number and a name")


def _as_set(model: Any, names: list[str], integers: Integers, sense: str | None) -> ConvexSet:
    """With no ``sense``, the objective is quadratic, and is left out."""
    lp, kinds = model.lp_, highspy.HighsVarType
    lower, upper = np.array(lp.col_lower_), np.array(lp.col_upper_)
    for j, kind in enumerate(lp.integrality_):
        if kind == kinds.kInteger:
            integers.check(f"the variable {names[j]} is integer")
        if kind in (kinds.kSemiContinuous, kinds.kSemiInteger):
            integers.check_relaxed(f"the variable {names[j]} is semicontinuous or semi-integer")
            lower[j], upper[j] = min(lower[j], 0), max(upper[j], 0)
    entries = lp.a_matrix_
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_))
    rows = sparse.vstack([matrix, sparse.eye_array(lp.num_col_)], "csr")
    lift = linear_lift(rows, np.r_[lp.row_lower_, lower], np.r_[lp.row_upper_, upper])
    convex = with_names(from_lift(lift), names)
    if sense is not None:
        convex = with_objective(convex, np.array(lp.col_cost_), sense, lp.offset_)
    return integers.applied(convex, np.flatnonzero([kind == kinds.kInteger for kind in lp.integrality_]))


def _model(text: str, suffix: str) -> Any:
    """HiGHS reads by path, and says only in its log what it has passed over."""
    with tempfile.TemporaryDirectory() as folder:
        path, log, highs = Path(folder) / f"model{suffix}", Path(folder) / "log", highspy.Highs()
        path.write_text(text + "\n", encoding="utf-8")
        for key, value in (_OPTIONS | {"log_file": str(log)}).items():
            highs.setOptionValue(key, value)
        status = highs.readModel(str(path))
        highs.setOptionValue("log_file", "")
        messages = log.read_text(errors="replace").replace(str(path), "the file")
    if loss := _LOSS.search(messages):
        raise InputError(f"HiGHS does not read all of it: {loss[1][:200]}")
    if status == highspy.HighsStatus.kError or not highs.getNumCol():
        reasons = re.findall(r"^(?:ERROR|WARNING): *(.*)$", messages, re.MULTILINE) or ["it has no variables"]
        raise InputError(f"HiGHS cannot read it as a linear model: {reasons[0][:200]}")
    return highs.getModel()
