"""Round a float result to a rational polyhedron with a certificate. See docs/exact.md."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

import numpy as np
import scipy.linalg

from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.evidence import checker
from spectrapoly.core.evidence.audit.lifted import Audit
from spectrapoly.core.evidence.checker import Certificate, Matrix, Refuted, Vector
from spectrapoly.core.evidence.claims import Rational, claim_of, in_type, prove
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import most_independent, norms, rational_basis, unit
from spectrapoly.core.numerics.scalars import Array, fraction
from spectrapoly.core.oracles.duals import Recipes
from spectrapoly.core.oracles.proximity import point_distances, ray_distances
from spectrapoly.core.oracles.reduction import Reduction
from spectrapoly.core.oracles.reformulation import can_be_restated
from spectrapoly.core.polyhedra.cone_gap import covering_vector
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.ports.incidence import irredundant
from spectrapoly.core.ports.problem import LinearPart, Problem
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.proofs.exact_pencil import (
    DualRounder,
    ExactPencil,
    lines_of,
    make_definite,
    times,
    without_fibre_rays,
)
from spectrapoly.core.proofs.linear import certified_image
from spectrapoly.core.proofs.rounding import RationalSystem, on_grid, rationals, root_above
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.added_rays import ray_variables
from spectrapoly.core.sets.convex import lift_of, mapping_of
from spectrapoly.core.sets.pencil_form import cones_beyond_pencils, pencil_form
from spectrapoly.core.strategies.attempt import Attempt
from spectrapoly.core.strategies.loop import first_success
from spectrapoly.core.strategies.reduced import ReducedStrategy
from spectrapoly.core.strategies.selection import has_dense_form

Item = TypeVar("Item")

_LATENESS = 1.0  # seconds beyond a time limit, so that a small result that it has stopped is still certified
_CHECK_SHARE = 0.7  # the checker cannot be stopped, and takes up to this share of the time for making its input
_FINE = 2.0**-14  # rounding moves things by this share of the tolerance, far inside the margin
_FINEST = 2.0**-40  # for the facets, if a vertex is so sharp that it moves much farther than they do
_DEFINITE = (3e-8, 1e-6, 3e-5)  # the least eigenvalue given to a dual, tried in turn, to outweigh a solver's error
_ROOM_SHARE = 0.1  # of what is left of ε, for making the duals definite


def certified(attempt: Attempt, result: Result) -> Result:
    """The attempt's result with a certificate. Raises OverBudget if a limit is reached first."""
    if result.eps == np.inf:
        return result
    exact = attempt.shared.rationals
    assert exact is not None
    solver, number = attempt.run.solver, exact.number()
    solver.deadline = attempt.run.budget.deadline(lateness=_LATENESS)
    engine = exact.engine().within(math.inf, solver.check_time)
    if (found := attempt.image) is not None and found.image.duals is not None:
        return certified_image(result, found, engine, number)
    if kinds := cones_beyond_pencils(attempt.convex):
        raise _uncertified(f"the exact checker has no test for the {kinds[0]} cone", result)
    if not has_dense_form(attempt.convex):
        raise _uncertified("its semidefinite form is too large", result)

    def by_strategy(strategy: ReducedStrategy) -> Result:
        solver.check_time()
        try:
            if strategy == attempt.strategy and attempt.reduction is not None:
                reduction = attempt.reduction
            else:
                reduction = strategy.reduced(attempt.convex, solver, attempt.accuracy)
        except EmptySetError:
            raise NumericalError("rounding hides the points of its semidefinite form") from None
        return Certifier(result, reduction, solver, engine, number).certified()

    strategies = [ReducedStrategy(dense=True)]
    if can_be_restated(attempt.convex):
        strategies.append(ReducedStrategy(True, "restated"))
    try:
        return replace(first_success(strategies, by_strategy), stats=attempt.stats())
    except NumericalError as error:
        raise _uncertified(str(error), result) from None


def _uncertified(cause: str, result: Result) -> NumericalError:
    return NumericalError(
        f"the set cannot be certified: {cause}. This exception's `result` is the result without a "
        "certificate, checked in floating point",
        result,
    )


@dataclass(eq=False)
class Certifier:
    """Rounds a result to rationals, builds the evidence for it, and has the exact checker confirm that."""

    result: Result
    reduction: Reduction
    """A dense facial reduction of the result's set, or of the same set in other variables."""
    solver: Solver
    engine: PolyhedronEngine
    """An engine that works in rationals."""
    number: Rational = Fraction

    def __post_init__(self) -> None:
        self.searched, self.embedding = self.reduction.searched, self.reduction.embedding
        convex = pencil_form(self.searched.convex)
        self.lift = lift_of(convex)
        self.mapping = rationals(mapping_of(convex).dense(self.lift.variables))
        self.claim = claim_of(
            convex, Polyhedron(np.zeros((1, convex.dimension)), *[np.zeros(0)] * 4), 0, 0, self.number
        )
        self.primal = Audit(self.reduction.evidence.structure()).primal
        [centre] = self.primal.restored(self.embedding.lifted_centre[None])
        self.pencil, self.faces = make_definite(ExactPencil.of(self.lift, self.claim), self.claim, centre, self.solver)
        self.basis = self.pencil.about(centre)
        self.image = times(self.basis, self.mapping.T)
        closing = self.solver if self.embedding.is_closure and len(self.embedding.lines) else None
        self.lines, self.line_lifts = lines_of(self.pencil, self.basis[1:], self.mapping, closing)
        self.normals = RationalSystem(self.image[1:]).null()
        if len(self.lines) != len(self.embedding.lines) or len(self.normals) != len(self.embedding.normals):
            raise NumericalError("its lines or its flatness hold up to rounding or in the limit, but not exactly")
        self.eps = max(self.result.eps, self.result.requested[0])
        is_exact = self.result.delta == 0 and len(self.result.outer.rays) and self.searched.variables is None
        self.added = ray_variables(convex, self.result.outer.rays) if is_exact else None
        """The variables that `add_cone` made for the rays, if the recession cone is exactly theirs."""

    def certified(self) -> Result:
        """The certified result. Short numbers are quick to check, so long ones serve only where those exceed ε."""
        result = self.rounded(_FINE)
        return result if result.eps <= self.eps else min(result, self.rounded(_FINEST), key=lambda found: found.eps)

    def timed(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, with a look at the clock before each."""
        for item in items:
            self.solver.check_time()
            yield item

    def rounded(self, share: float) -> Result:
        """The certified result whose facets the rounding has moved by at most this share of ε."""
        started = time.time()
        rows, duals = self.inequalities(share)
        outer, kept, found = self.polyhedron(rows)
        witnesses = self.witnesses(outer)
        points = times(np.c_[np.ones(len(witnesses), dtype=object), witnesses], self.mapping.T)
        eps = root_above(((rationals(outer.vertices) - points) ** 2).sum(axis=1).max())
        # The bound must also hold for the vertices in doubles.
        eps += 4 * tolerances.ROUNDING * float(abs(self.result.outer.vertices).max())
        witnesses, line_lifts = self.stated(witnesses, 1), self.stated(self.line_lifts[:, 1:], 0)
        certificate = Certificate(self.faces, [duals[i] for i in kept], witnesses.tolist(), line_lifts.tolist(), [], [])
        inner_rays = self.result.directions
        delta = 0.0
        if len(outer.rays):
            try:
                directions, covers = self.cone_evidence(outer)
                certificate = replace(certificate, directions=self.stated(directions, 0).tolist(), covers=covers)
                moves = times(directions[:-1], self.mapping[:, 1:].T).astype(float)
                inner_rays = unit(moves[moves.any(axis=1)])
                delta = min(1.0, root_above(max((checker.dot(w, w) for w in covers), default=0)))
            except Refuted:
                missing = "no rational directions of the recession cone were found near the rays"
                certificate = replace(certificate, missing=missing)
                delta = self.result.delta + _FINE * self.result.requested[1]
        self.solver.check_time(ahead=_CHECK_SHARE * (time.time() - started))
        claim = claim_of(self.result.set, outer, eps, delta, self.number)
        report = prove(claim, certificate, self.engine, self.number, found if len(kept) == len(rows) else None)
        certificate = in_type(certificate, fraction)
        if report.refuted:
            raise NumericalError(f"the rounded evidence fails its check:\n{report}")
        variables = lift_of(self.result.set).variables
        lifts = None if self.result._lifts is None else Lifts(witnesses[:, :variables].astype(float))
        result = replace(self.result, outer=outer, eps=eps, delta=delta, witnesses=points.astype(float), _lifts=lifts)
        perturbation = self.result.perturbation if certificate.missing else 0.0
        reason = result.reason
        if result.converged:
            reason = ""
        elif not reason:
            reason = "the rounding to rationals used up more than its margin"
        return replace(result, directions=inner_rays, certificate=certificate, reason=reason, perturbation=perturbation)

    def stated(self, lifted: Array, lead: int) -> Array:
        """Points, for the lead 1, or directions, in the stated variables. Those of second-order cones come after."""
        if (variables := self.searched.variables) is None:
            return lifted
        own, further = np.hsplit(lifted, [variables.height])
        change = rationals(variables.dense(variables.height))
        return np.c_[times(np.c_[np.full(len(own), lead, dtype=object), own], change.T), further]

    def inequalities(self, share: float) -> tuple[Array, list[Matrix]]:
        """Rows (b, -a) with a dual matrix each. A normal stays exactly orthogonal to the rays on its facet."""
        outer, embedding = self.result.outer, self.embedding
        reach = max(norms(outer.vertices - embedding.origin).max(), self.eps)
        step = share * min(self.eps / reach, self.result.requested[1] * _FINE if len(outer.rays) else 1)
        rays = [RationalSystem(self.normals).nearest(ray) for ray in on_grid(outer.rays, step)]
        if self.added is not None:
            rays = list(self.mapping[:, 1 + self.added].T)
        normals, sides = list[Array](), dict[tuple[int, ...], list[int]]()
        facets = np.c_[outer.b, -outer.A][norms(outer.A @ embedding.axes.T) > 0.5]
        for a in self.timed(-facets[:, 1:]):
            along = np.flatnonzero(abs(outer.rays @ a) <= tolerances.SAME)
            sides.setdefault(() if self.added is None else tuple(along), []).append(len(normals))
            if len(along) >= embedding.oracle.dimension:
                along = along[most_independent(outer.rays[along], embedding.oracle.dimension - 1)]
            normals.append(RationalSystem(np.vstack([self.lines, *(rays[j] for j in along)])).nearest(on_grid(a, step)))
        matrix = np.array(normals, dtype=object).reshape(-1, outer.dimension)
        found: dict[int, tuple[Matrix, Fraction]] = {}
        for side, indices in sides.items():
            found |= zip(indices, self.duals(matrix[indices], facets[indices], [rays[j] for j in side]), strict=True)
        duals, bounds = [found[i][0] for i in sorted(found)], [found[i][1] for i in sorted(found)]
        if embedding.oracle.apex() is None:  # a cone's facets must keep meeting in one point
            grid = self.number(2.0 ** math.floor(math.log2(share * self.eps)))
            bounds = [math.ceil(bound / grid) * grid for bound in bounds]
        flat = np.vstack([self.normals, -self.normals])
        rows = np.c_[np.array([*bounds, *(flat @ self.image[0])], dtype=object), -np.vstack([matrix, flat])]
        return rows, duals + [{}] * len(flat)

    def duals(self, normals: Array, facets: Array, along: list[Array]) -> list[tuple[Matrix, Fraction]]:
        """For each normal a, a rational U ⪰ 0 that makes a · x + ⟨U, A⟩ constant, and that constant.

        The search's dual for the float facet is tried first, plus θI. Failing that, an SDP is solved for a tilted
        objective, so that adding θI gives a definite dual for a itself.
        That dual stays semidefinite when it is rounded and a few entries are corrected. Normals that are orthogonal
        to recession directions ``along`` have definite duals only for the shadow along those.
        """
        pencil = self.pencil
        if self.embedding.is_closure or along:
            across = RationalSystem(np.vstack([self.lines, *along])).null()
            pencil = without_fibre_rays(pencil, self.basis[1:], self.image[1:] @ across.T, self.solver)
        layout, table = pencil.layout, times(self.basis, pencil.table)
        root = layout.apply(lambda values: values**-0.5, table[0].astype(float))
        rounder = DualRounder(layout, table[1:], layout.sandwich(np.ones(len(root)), abs(root)))
        felt = rounder.system.independent
        q, r = np.linalg.qr(layout.sandwich(table[1:][felt].astype(float), root).T)
        inner_normals = normals @ self.image[1:].T
        objectives = np.linalg.solve(r.T, inner_normals[:, felt].astype(float).T).T
        linear, identity = LinearPart.of(layout, q.T), layout.identity
        found: dict[int, tuple[Matrix, Fraction]] = {}

        def accept(indices: Array, guesses: Array, theta: float) -> None:
            whites = layout.symmetrised(guesses) + theta * identity
            whites -= (whites @ q + unit(objectives[indices])) @ q.T
            duals = layout.sandwich(whites, root) * norms(objectives[indices])[:, None]
            for i, dual, lowest in self.timed(zip(indices.tolist(), duals, layout.lowest(whites), strict=True)):
                if lowest > theta / 4:
                    exact = rounder.nearest(dual, -inner_normals[i])
                    found[i] = pencil.matrix(exact), table[0] @ exact + normals[i] @ self.image[0]

        if pencil is self.pencil and (known := self.duals_of_the_search(facets)) is not None:
            whitened = layout.sandwich(known, layout.apply(np.sqrt, table[0].astype(float)))
            accept(np.arange(len(normals)), whitened / norms(objectives)[:, None], self.affordable_eigenvalue)
        for theta in self.lowest_eigenvalues():
            pending = [i for i in range(len(normals)) if i not in found]
            answers = self.solver.answers(
                [Problem(linear, identity, unit(objectives[i]) + theta * identity @ q) for i in pending]
            )
            if solved := {i: answer[1] for i, answer in zip(pending, answers, strict=True) if answer is not None}:
                accept(np.array(list(solved)), np.array(list(solved.values())), theta)
        if len(found) < len(normals):
            raise NumericalError("no dual matrix is found for some facet that is definite enough to be rounded")
        return [found[i] for i in range(len(normals))]

    def duals_of_the_search(self, facets: Array) -> Array | None:
        """The matrices behind rows (b, -a), if the search was on this embedding and no face has changed the blocks."""
        sources, cuts = self.reduction.evidence.sources(), self.embedding.cuts(facets)
        if self.faces or len(sources[0].rows) < len(facets) or len(self.result.outer.rays):
            return None
        recipes, places = Recipes(sources, self.embedding.cuts), self.reduction.evidence.structure().form.places
        [group, *_] = recipes.duals(recipes.weights(cuts)[0])
        duals = np.zeros((len(facets), len(places)))
        duals[:, places] = group.vectors(np.arange(len(facets)))[:, : len(places)]
        return duals[:, : self.pencil.table.shape[1]]

    @property
    def affordable_eigenvalue(self) -> float:
        """A dual's θ moves facets and vertices by about θ times their distance from the centre. ε must have room."""
        outer, centre = self.result.outer, self.embedding.origin
        room = max(self.eps - self.result.eps, tolerances.CERTIFY_MARGIN * self.eps)
        reach = max(norms(outer.vertices - centre).max(), room)
        return _ROOM_SHARE * room / reach / len(self.pencil.table[0]) ** 0.5

    def lowest_eigenvalues(self) -> list[float]:
        fitting = self.affordable_eigenvalue * np.array([1, 3, 10, 30])
        return [theta for theta in fitting if theta < _DEFINITE[0]] + list(_DEFINITE)

    def polyhedron(self, rows: Array) -> tuple[Polyhedron, Array, Generators | None]:
        """The exact polyhedron of the rows, which of them it needs, and without lines the engine's own answer."""
        n, flat = len(self.mapping), 2 * len(self.normals)
        across = np.c_[np.zeros(2 * len(self.lines), dtype=object), np.vstack([self.lines, -self.lines])]
        found = self.engine.enumerate(np.vstack([np.eye(1, n + 1, dtype=object), rows, across]))
        facets = irredundant(found.incidence[:, : 1 + len(rows) - flat], self.embedding.oracle.dimension + 1)[1:]
        kept = np.flatnonzero(np.r_[facets, np.ones(flat, dtype=bool)])
        generators = rationals(found.rays)
        finite = generators[:, 0] > 0
        rays = generators[~finite, 1:]
        rays = rays / np.array([2 ** int(abs(ray).max()).bit_length() for ray in rays], dtype=object)[:, None]
        vertices = generators[finite, 1:] / generators[finite, :1]
        return (
            anticlockwise(Polyhedron(vertices, rays, self.lines, -rows[kept, 1:], rows[kept, 0]))[0],
            kept,
            None if len(across) else found,
        )

    def witnesses(self, outer: Polyhedron) -> Array:
        """Lifted points, moved inside far enough to stay feasible when they are rounded."""
        embedding, enough = self.embedding, (1 - tolerances.CERTIFY_MARGIN / 2) * self.eps
        points = point_distances(embedding, outer.vertices.astype(float), enough).points
        inward = (
            tolerances.CERTIFY_MARGIN / 4 * self.eps / np.maximum(norms(embedding.vectors(points)), tolerances.TINY)
        )
        lifts = self.primal.restored(embedding.lifts(points * (1 - np.minimum(inward, 0.5))[:, None]))
        if not np.isfinite(lifts).all():
            raise NumericalError(
                "a point is so near an open end of the set that the model's variables there are too large for "
                "floating point"
            )
        solutions = self.pencil.solutions()
        return np.array([self.pencil.point(z, solutions) for z in self.timed(lifts)])

    def added_directions(self, outer: Polyhedron) -> Array:
        """For each ray the multiple of its own variable, and their sum."""
        if (variables := ray_variables(self.searched.convex, outer.rays.astype(float))) is None:
            raise Refuted("a ray is none of those that were added")
        directions = np.zeros((len(variables), self.lift.variables), dtype=object)
        for direction, ray, variable in zip(directions, outer.rays, variables, strict=True):
            direction[variable] = abs(ray).max() / abs(self.mapping[:, 1 + variable]).max()
        return np.vstack([directions, directions.sum(axis=0)])

    def cone_evidence(self, outer: Polyhedron) -> tuple[Array, list[Vector]]:
        """Lifted directions for the rays and the axis, and a covering vector for each cell."""
        if self.added is not None:
            return self.added_directions(outer), [[0] * outer.dimension]
        cone, pencil, rays = self.embedding.cone, self.pencil, outer.rays.astype(float)
        if cone is None:
            return self.line_lifts[:0, 1:], []  # a run that was stopped early: δ is 1
        points = ray_distances(self.embedding, unit(rays)).points * (1 - _FINE * self.result.requested[1])
        lifts = cone.lifts(np.vstack([points, 0 * points[0]]))
        linear = self.mapping[:, 1:]
        near = lifts[:-1] @ linear.astype(float).T
        lifts[:-1] *= np.maximum(np.einsum("ij,ij->i", rays, near) / norms(near) ** 2, 0)[:, None]
        # The directions must annihilate the kernel of the axis's matrix, which rounding would spoil.
        centre, at_axis = np.array([self.basis[0].astype(float), np.r_[0, lifts[-1]]]) @ pencil.table.astype(float)
        equations = [pencil.equations[:, 1:]]
        spectra = [
            scipy.linalg.eigh(a, c) for a, c in zip(*map(pencil.layout.split, (at_axis, centre)), strict=True) if a.size
        ]
        top = max(values.max() for values, _ in spectra)
        for (values, vectors), block in zip(
            spectra, (b for b in pencil.layout.split(pencil.table[1:]) if b.size), strict=True
        ):
            kernel = rationals(rational_basis(vectors[:, values < tolerances.AT_INFINITY * top]))
            equations.append((block @ kernel).reshape(len(block), -1).T)
        face = RationalSystem(np.vstack(equations))
        directions = [face.nearest(z).tolist() for z in lifts]
        *near_rays, axis = np.array(
            [checker.image(self.claim, [0, *d], "a direction") for d in directions], dtype=object
        )
        errors = norms((outer.rays - np.array(near_rays)).astype(float))
        checker.require(bool((errors <= 2 * self.result.delta * norms(rays) + _FINE).all()), "the directions are far")
        cells = {tuple(np.flatnonzero(outer.rays @ a == 0)) for a in outer.A if a @ axis < 0} - {()}
        covers = []
        for cell in map(list, sorted(cells)):
            w = covering_vector(np.vstack([rays[cell], unit(axis.astype(float))]), np.r_[errors[cell], 0])
            if w is None:
                raise Refuted("a cell is not pointed")
            covers.append(RationalSystem(self.lines).nearest(w * (1 + _FINE)).tolist())
        return np.array(directions, dtype=object), covers
