"""Polyhedral approximation of spectrahedra and their shadows, with a guaranteed error.

The names below are the public interface; docs/reference.md describes each.
"""

import logging

from spectrapoly import measures
from spectrapoly.comparison import cross_check
from spectrapoly.core.conic import Problem, Solution
from spectrapoly.core.engine import Generators, PolyhedronEngine
from spectrapoly.core.errors import BackendUnavailableError, EmptySetError, InputError, NumericalError, SpectrapolyError
from spectrapoly.core.geometry.polyhedron import Polyhedron
from spectrapoly.core.oracle import SDPOracle
from spectrapoly.core.report import Report
from spectrapoly.core.result import Result
from spectrapoly.core.search.run import Stage
from spectrapoly.core.sets import Shadow, Spectrahedron
from spectrapoly.functions import approximate, pareto_front, recession_cone, refine, simplify, verify
from spectrapoly.interchange import (
    from_cvxpy,
    from_picos,
    from_sympy,
    load,
    plot,
    read,
    save,
    to_cdd,
    to_cvxpy,
    to_picos,
    to_scipy,
)
from spectrapoly.measures import polyhedron

__all__ = [
    "BackendUnavailableError",
    "EmptySetError",
    "Generators",
    "InputError",
    "NumericalError",
    "Polyhedron",
    "PolyhedronEngine",
    "Problem",
    "Report",
    "Result",
    "SDPOracle",
    "Shadow",
    "Solution",
    "Spectrahedron",
    "SpectrapolyError",
    "Stage",
    "approximate",
    "cross_check",
    "from_cvxpy",
    "from_picos",
    "from_sympy",
    "load",
    "measures",
    "pareto_front",
    "plot",
    "polyhedron",
    "read",
    "recession_cone",
    "refine",
    "save",
    "simplify",
    "to_cdd",
    "to_cvxpy",
    "to_picos",
    "to_scipy",
    "verify",
]

logging.getLogger("spectrapoly").addHandler(logging.NullHandler())
