"""Polyhedral approximation of spectrahedra and their shadows, with a guaranteed error.

The names below are the public interface; docs/reference.md describes each.
"""

import logging
from importlib import metadata as _metadata

from spectrapoly import measures
from spectrapoly.comparison import Comparison, cross_check
from spectrapoly.core.errors import BackendUnavailableError, EmptySetError, InputError, NumericalError, SpectrapolyError
from spectrapoly.core.evidence.report import Finding, Report
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import Problem, Solution
from spectrapoly.core.regions.region import Centre, Ranges, Region, Support
from spectrapoly.core.results.front import Choice, Front
from spectrapoly.core.results.rates import Rate
from spectrapoly.core.results.result import Result, Stats
from spectrapoly.core.search.run import Stage
from spectrapoly.core.sets.constructors import ellipsoid
from spectrapoly.core.sets.convex import ConvexSet, Shadow, Spectrahedron
from spectrapoly.core.sets.numerical_range import numerical_range
from spectrapoly.core.studies.record import Question
from spectrapoly.fitting import inscribe
from spectrapoly.functions import approximate, pareto_front, recession_cone, refine, simplify
from spectrapoly.interchange import load, read, save
from spectrapoly.measures import box, polyhedron
from spectrapoly.models import (
    assign,
    from_cvxpy,
    from_linopy,
    from_picos,
    from_pyomo,
    from_support,
    from_sympy,
    to_cdd,
    to_cvxpy,
    to_picos,
    to_scipy,
)
from spectrapoly.pictures import plot
from spectrapoly.queries import enclose
from spectrapoly.services import register_services as _register_services
from spectrapoly.study import Study
from spectrapoly.verification import verify

__all__ = [
    "BackendUnavailableError",
    "Centre",
    "Choice",
    "Comparison",
    "ConvexSet",
    "EmptySetError",
    "Finding",
    "Front",
    "Generators",
    "InputError",
    "NumericalError",
    "Polyhedron",
    "PolyhedronEngine",
    "Problem",
    "Question",
    "Ranges",
    "Rate",
    "Region",
    "Report",
    "Result",
    "SDPOracle",
    "Shadow",
    "Solution",
    "Spectrahedron",
    "SpectrapolyError",
    "Stage",
    "Stats",
    "Study",
    "Support",
    "approximate",
    "assign",
    "box",
    "cross_check",
    "ellipsoid",
    "enclose",
    "from_cvxpy",
    "from_linopy",
    "from_picos",
    "from_pyomo",
    "from_support",
    "from_sympy",
    "inscribe",
    "load",
    "measures",
    "numerical_range",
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

__version__: str = _metadata.version("spectrapoly")

_register_services()
logging.getLogger("spectrapoly").addHandler(logging.NullHandler())
