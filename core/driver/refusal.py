"""What the user is told when no strategy gives a guarantee: what failed, where, and what to do."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.errors import InputError, NumericalError
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.report import shown
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.conic_form import ConicForm, is_linear
from spectrapoly.core.sets.convex import lift_of
from spectrapoly.core.sets.observables import observables_of
from spectrapoly.core.strategies.loop import BelowResolution
from spectrapoly.core.strategies.task import Task

_RESTATE = (
    "Rescale and shift the variables so that they have similar ranges near 0, and write as equations any "
    "inequalities that can only hold with equality"
)


def refusal(task: Task, failures: list[NumericalError | BelowResolution]) -> NumericalError | InputError:
    """The first failure, with the best polyhedron that any attempt has left."""
    first = failures[0]
    too_fine = [failure for failure in failures if isinstance(failure, BelowResolution)]
    if too_fine and is_linear(task.convex):  # its first strategies fail before they know its size
        return min(too_fine, key=lambda failure: failure.resolution)
    if isinstance(first, InputError):
        return first
    results = [failure.result for failure in failures if isinstance(failure, NumericalError) and failure.result]
    best = min(results, key=lambda result: result.eps, default=None)
    if party := lift_of(task.convex).trusted_party:
        return NumericalError(f"no guarantee can be given from the answers of {party}: {first}", best)
    named = next((failure for failure in failures if isinstance(failure, Unproved)), None)
    if best is not None and task.measure is None and task.eps < best.eps < np.inf:
        where, advice = (
            _worst_vertex(best),
            "Ask for a larger eps or delta, or take the best result so far, which is this exception's `result`",
        )
    elif named is not None:
        where, advice = "" if named is first else str(named), _RESTATE
    elif observables_of(task.convex) is not None:  # its constraints are not the user's
        where, advice = "", "Ask for a larger eps"
    else:
        where, advice = _widest_constraint(ConicForm.of(task.convex)), _RESTATE
    if (oracle := task.run.solver.name) != "auto":
        advice += f'. Only {oracle} was asked; the oracle "auto" tries several solvers'
    return NumericalError(
        "no guarantee can be given: " + "; ".join(filter(None, [str(first), where])) + f". {advice}", best
    )


def _worst_vertex(result: Result) -> str:
    gaps = result.outer.vertices - result.witnesses
    i = int(np.argmax(norms(gaps)))
    vertex, coordinate = shown(result.outer.vertices[i]), np.argmax(abs(gaps[i]))
    return (
        f"the vertex {vertex} is still {result.eps:.2g} from the point found for it in the set, mostly in "
        f"coordinate {coordinate}"
    )


def _widest_constraint(form: ConicForm) -> str:
    """Where no evidence points to a constraint, the one whose coefficients differ most in size is the likeliest."""
    sizes, members = abs(form.rows.value.astype(float)), form.first_rows[form.rows.row]
    if not sizes.any():
        return ""
    largest, least = np.zeros(form.rows.height), np.full(form.rows.height, np.inf)
    np.maximum.at(largest, members, sizes)
    np.minimum.at(least, members, np.where(sizes > 0, sizes, np.inf))
    row = int(np.argmax(largest / least))
    return f"look first at {form.constraint_name(row)}, with coefficients from {least[row]:.1g} to {largest[row]:.1g}"
