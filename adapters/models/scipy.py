"""Polyhedra for ``scipy.optimize``."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from spectrapoly.core.polyhedra.polyhedron import Polyhedron


def inequalities(p: Polyhedron) -> Any:
    return LinearConstraint(p.A, -np.inf, p.b)
