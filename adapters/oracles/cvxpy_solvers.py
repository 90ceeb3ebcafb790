"""What CVXPY leaves to each of its solvers: the names of the limits, and where the bound of a search tree stands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

_ECOS_SIGINT = -4  # its exit flag


@dataclass(frozen=True)
class Traits:
    """A solver that is not listed has none of these, and still solves continuous problems."""

    gives_vertices: bool = False
    """Whether its answers to linear problems are basic."""
    defaults: dict[str, Any] = field(default_factory=dict)
    """Tolerances that are tight enough for the audit."""
    time_limit: str = ""
    """The name of that option."""
    gaps: tuple[str, str] = ("", "")
    """The names of the absolute and the relative gap of a mixed-integer solve."""
    strict: dict[str, Any] = field(default_factory=dict)
    """The tightest tolerances for integer variables."""
    dual_bound: Callable[[Any], float] | None = None
    """From CVXPY's ``extra_stats``: the least value that a minimised objective can have."""
    within: str = ""
    """The option under which CVXPY wants all others, if it has one."""
    has_caught_ctrl_c: Callable[[Any], bool] = lambda _: False
    """From the solver's own answer: whether it has taken SIGINT for itself, and stopped."""


TRAITS = {
    "GUROBI": Traits(
        gives_vertices=True,
        defaults={"OptimalityTol": 1e-9, "BarQCPConvTol": 1e-9, "reoptimize": True},
        time_limit="TimeLimit",
        gaps=("MIPGapAbs", "MIPGap"),
        strict={"IntFeasTol": 1e-9, "FeasibilityTol": 1e-9, "IntegralityFocus": 1},
        dual_bound=lambda model: model.ObjBound,
    ),
    "HIGHS": Traits(
        gives_vertices=True,
        defaults={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
        time_limit="time_limit",
        gaps=("mip_abs_gap", "mip_rel_gap"),
        strict={"mip_feasibility_tolerance": 1e-9},
        dual_bound=lambda info: info.mip_dual_bound,
        within="highs_options",
    ),
    "SCIP": Traits(
        gives_vertices=True,
        time_limit="limits/time",
        gaps=("limits/absgap", "limits/gap"),
        strict={"numerics/feastol": 1e-9},
        dual_bound=lambda solution: solution["model"].getDualbound(),
        within="scip_params",
        has_caught_ctrl_c=lambda answer: answer["model"].getStatus() == "userinterrupt",
    ),
    "SCIPY": Traits(
        gives_vertices=True,
        time_limit="time_limit",
        gaps=("", "mip_rel_gap"),
        dual_bound=lambda statistics: statistics["mip_dual_bound"],
        within="scipy_options",
    ),
    "SCS": Traits(
        defaults={"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 20_000},
        time_limit="time_limit_secs",
        has_caught_ctrl_c=lambda answer: answer["info"]["status"] == "interrupted",
    ),
    "CLARABEL": Traits(time_limit="time_limit"),
    "OSQP": Traits(
        defaults={"eps_abs": 1e-9, "eps_rel": 1e-9},
        time_limit="time_limit",
        has_caught_ctrl_c=lambda answer: answer.info.status == "interrupted",
    ),
    "ECOS": Traits(has_caught_ctrl_c=lambda answer: answer["info"]["exitFlag"] == _ECOS_SIGINT),
    **dict.fromkeys(("CPLEX", "COPT", "XPRESS", "GLPK", "GLPK_MI", "GLOP", "CBC"), Traits(gives_vertices=True)),
}
