"""Which strategies a set may take, the likeliest first."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.audit.observables import ObservablesAudit
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.oracles.conic.scaling import likely_units
from spectrapoly.core.oracles.pencil.dense import table_size
from spectrapoly.core.oracles.reduction import Reduction
from spectrapoly.core.oracles.reformulation import can_be_restated
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.ports.translation import require_cones
from spectrapoly.core.sets.added_rays import weights_of_rays
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.sets.lift import Components
from spectrapoly.core.sets.observables import is_a_large_range, observables_of
from spectrapoly.core.sets.pencil_form import cones_beyond_pencils, pencil_form
from spectrapoly.core.sets.pinned import unpinned
from spectrapoly.core.strategies.attempt import Strategy
from spectrapoly.core.strategies.eigenvalues import EigenvalueStrategy
from spectrapoly.core.strategies.linear import last_resorts, linear_strategies
from spectrapoly.core.strategies.loop import first_success
from spectrapoly.core.strategies.reduced import ReducedStrategy
from spectrapoly.core.strategies.task import Task
from spectrapoly.core.strategies.trusted import TrustedStrategy

_FEW_VARIABLES = 50  # up to here the dense reduction of a pencil costs less than a solve
_MANY_VARIABLES = 300  # beyond, the dense reduction of a model takes seconds, and its time grows with their cube


def strategies(task: Task) -> Iterator[Strategy]:
    """All that suit the task's set, in the order in which the driver tries them."""
    if lift_of(task.convex).trusted_party:
        yield TrustedStrategy()
        return
    if EigenvalueStrategy.suits(task):
        yield EigenvalueStrategy()
        if is_a_large_range(task.convex):
            return
    yield from linear_strategies(task)
    needs_a_store = task.measure is not None
    spares_dense = needs_a_store or (task.shared.is_query and _is_large_model(task.convex))
    for strategy in reduced_strategies(task.convex, task.run.solver):
        if not (strategy.dense and spares_dense):
            yield strategy
    yield from last_resorts(task)


def reduced_strategies(convex: ConvexSet, solver: Solver) -> Iterator[ReducedStrategy]:
    """Those that go through facial reduction: the likelier path, the other, and then both on reformulations."""
    if party := lift_of(convex).trusted_party:  # its constraints alone describe a larger set
        raise InputError(
            f"this needs a set that is stated by convex constraints, not one that is known only through {party}"
        )
    require_cones(cone_kinds(convex), solver.oracle)
    takes_pencils = "semidefinite" in solver.oracle.cones
    dense_first = takes_pencils and _is_pencil(convex)
    if unpinned(lift_of(convex)) is not None:
        yield ReducedStrategy(dense=False, reformulation="unpinned")
    yield ReducedStrategy(dense_first)

    paths = [dense_first]
    if dense_first or (takes_pencils and has_dense_form(convex)):
        paths.append(not dense_first)
        yield ReducedStrategy(not dense_first)
    yield from (ReducedStrategy(dense, "thickened") for dense in paths)
    if can_be_restated(convex):
        yield from (ReducedStrategy(dense, "restated") for dense in paths)


def checked_reduction(convex: ConvexSet, solver: Solver, accuracy: Accuracy) -> Reduction:
    """By the first strategy that gives one for the set itself."""
    own = (
        strategy for strategy in reduced_strategies(convex, solver) if strategy.reformulation in ("itself", "unpinned")
    )
    return first_success(own, lambda strategy: strategy.reduced(convex, solver, accuracy).checked())


def likely_sizes(convex: ConvexSet) -> Array:
    """The size of each coordinate, judged by the coefficients alone. Added rays count only where nothing else does."""
    if lift_of(convex).function is not None:
        return np.ones(convex.dimension)
    if (observables := observables_of(convex)) is not None:
        sizes = ObservablesAudit(observables, observables.map_of(convex)).terms
        return np.where(sizes > 0, sizes, 1.0)
    form = ConicForm.of(convex)
    mapping = abs(form.mapping.floats(form.variables)[:, 1:])
    units = _fitted_to_their_rows(form, likely_units(form))[1:]
    with_rays = mapping @ units
    units[weights_of_rays(convex)] = 0
    without_rays = mapping @ units
    sizes = np.where(without_rays > 0, without_rays, with_rays)
    return np.where(sizes > 0, sizes, 1.0)


def _fitted_to_their_rows(form: ConicForm, units: Array) -> Array:
    """A variable in one row alone, such as an objective's, has the size of the row's other terms."""
    rows = abs(form.rows.floats(form.variables)).tocsc()
    rows.eliminate_zeros()
    lone = 1 + np.flatnonzero(np.diff(rows.indptr)[1:] == 1)
    others, entries = units.copy(), rows.indptr[lone]
    others[lone] = 0
    sizes = (rows @ others)[rows.indices[entries]] / rows.data[entries]
    others[lone] = np.where(sizes > 0, sizes, units[lone])
    return others


def cone_kinds(convex: ConvexSet) -> frozenset[str]:
    """The kinds of cone, beyond linear ones, that an oracle must take for this set."""
    lift = lift_of(convex)
    kinds = {SecondOrder.kind if isinstance(m.cone, Rotated) else m.cone.kind for m in lift.memberships}
    has_matrices = any((block.row != block.column).any() for block in lift.blocks)
    return frozenset(kinds | ({"semidefinite"} if has_matrices else set()))


def has_dense_form(convex: ConvexSet) -> bool:
    """Whether the set has a semidefinite form that the dense reduction can hold."""
    if cones_beyond_pencils(convex) or lift_of(convex).variables ** 2 > tolerances.MOST_COEFFICIENTS:
        return False
    lift = lift_of(pencil_form(convex))
    return table_size(lift, Components.of(lift)) <= tolerances.MOST_COEFFICIENTS


def _is_pencil(convex: ConvexSet) -> bool:
    """Whether the set was given by matrices, and has no more degrees of freedom than coordinates.

    Eigenvalues then answer its queries. A shadow takes a solve for each, so it is better served as a model is.
    """
    lift = lift_of(convex)
    if lift.memberships or lift.named:
        return False
    freedom = lift.variables - sum(equations.height for equations in lift.equations)
    return freedom <= convex.dimension and lift.variables <= max(_FEW_VARIABLES, convex.dimension)


def _is_large_model(convex: ConvexSet) -> bool:
    """A linear set counts as a model, also where it has come from a file and hides no variable."""
    lift = lift_of(convex)
    return lift.variables > _MANY_VARIABLES and (lift.is_linear or not _is_pencil(convex))
