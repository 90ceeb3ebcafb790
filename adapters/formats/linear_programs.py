"""MPS and LP files, through HiGHS's readers. They take each number as the nearest double."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from spectrapoly.adapters.formats.builder import integer_refusal
from spectrapoly.adapters.formats.linear_rows import linear_lift
from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.convex import ConvexSet, from_lift, with_names, with_objective

_OPTIONS = {"log_to_console": False, "small_matrix_value": 1e-12, "large_matrix_value": 1e150, "infinite_bound": 1e30}
_BEYOND_LINEAR = {
    ".mps": re.compile(
        r"^(QCMATRIX|CSECTION|SOS|SETS|INDICATORS|GENCONS|PWLCON|LAZYCONS|USERCUTS|DELAYEDROWS)\b", re.I | re.M
    ),
    ".lp": re.compile(r"^[ \t]*(sos|lazy constraints|user cuts|general constraints|pwl)[ \t]*$", re.I | re.M),
}
_LOSS = re.compile(r"^(?:ERROR|WARNING): *(.*(?:ignored|not supported|duplicate|cannot|unable).*)$", re.I | re.M)


def decode(text: str, relax: bool, suffix: str) -> ConvexSet:
    if section := _BEYOND_LINEAR[suffix].search(text):
        raise InputError(f"the section {section[1]} is not read, and may change the set")
    model = _model(text, suffix)
    lp, kinds = model.lp_, highspy.HighsVarType
    names, lower, upper = list(lp.col_names_), np.array(lp.col_lower_), np.array(lp.col_upper_)
    for j, kind in enumerate(lp.integrality_):
        if kind != kinds.kContinuous and not relax:
            raise integer_refusal(f"the variable {names[j]} is" + " semicontinuous or" * (kind != kinds.kInteger))
        if kind in (kinds.kSemiContinuous, kinds.kSemiInteger):
            lower[j], upper[j] = min(lower[j], 0), max(upper[j], 0)
    entries = lp.a_matrix_
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_))
    rows = sparse.vstack([matrix, sparse.eye_array(lp.num_col_)], "csr")
    lift = linear_lift(rows, np.r_[lp.row_lower_, lower], np.r_[lp.row_upper_, upper])
    convex = with_names(from_lift(lift), names)
    if model.hessian_.dim_:  # a quadratic objective is no vector
        return convex
    return with_objective(convex, np.array(lp.col_cost_), "max" if lp.sense_ == highspy.ObjSense.kMaximize else "min")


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
