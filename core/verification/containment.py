"""Whether a polyhedron's inequalities hold on a pencil's or a conic model's set."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.report import HOLDS, REFUTED, UNDECIDED, Finding
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.verification.examiner import Examiner

_ALIKE = 0.9  # a valid cut with a smaller share of a facet's normal is the answer to another question


def containment(examiner: Examiner, p: Polyhedron) -> Finding:
    """A point or a direction of the set beyond a facet refutes it. A valid row along it confirms it."""
    queries = examiner.queries
    rows = np.c_[p.b, -p.A] / np.where(p.A.any(axis=1), norms(p.A), 1)[:, None]
    if len(crossing := np.flatnonzero(queries.along_lines(rows[:, 1:]) > tolerances.VERIFY)):
        return Finding(REFUTED, f"facet {crossing[0]} crosses a line of the set")
    if not len(rows):
        return Finding(HOLDS, "the polyhedron is the whole space")
    depths = abs(rows @ np.r_[1, examiner.embedding.origin])
    found = queries.solved(-rows[:, 1:])
    # A normal in doubles may be off by a small angle, which explains a small excess far from the origin.
    excess = found.reached - rows[:, 0] - tolerances.PARALLEL * norms(found.points.middle)
    if (excess > (margin := examiner.margin(depths))).any():
        i = int(np.argmax(excess - margin))
        return Finding(REFUTED, f"facet {i} cuts off points of the set, by at least {excess[i]:.3g}")
    reaches, slack = _reaches(found.valid, rows, p), examiner.slack(depths)
    doubtful = np.flatnonzero(~(reaches <= slack))
    slopes = queries.steepest(-rows[doubtful, 1:])
    if slopes.max(initial=0) > tolerances.VERIFY:
        i = doubtful[np.argmax(slopes)]
        return Finding(REFUTED, f"facet {i} cuts off a recession direction of the set, at slope {slopes.max():.3g}")
    for i in doubtful.tolist():
        along = p.rays[abs(unit(p.rays) @ rows[i, 1:]) <= tolerances.SAME]
        if (exact := examiner.probe.parallel(rows[i, 1:], along)) is not None:
            [reaches[i]] = _reaches(exact, rows[[i]], p)
        if not reaches[i] <= slack[i]:
            return Finding(UNDECIDED, f"no fresh solve confirms facet {i} to within {slack[i]:.1g}")
    return Finding(HOLDS, f"{len(rows)} inequalities hold on the set, to within {max(reaches.max(), 0):.1g}")


def _reaches(valid: Functions, rows: Array, p: Polyhedron) -> Array:
    """How far the set can reach beyond each facet.

    The valid row f is nowhere negative on the set. If f ≤ 2 q + r on the polyhedron, for the facet's own
    row q, then f ≤ r on the facet, so the set passes through it by no more than r. This needs f to be about q.
    Unlike a support query, it does not need f to have just the facet's normal, which solvers miss along a ray.
    """
    excess, centre = valid.rows - 2 * rows, p.vertices.mean(axis=0)
    pieces = np.array_split(excess, 1 + len(excess) * len(p.vertices) // tolerances.CHUNK)
    reaches = np.concatenate([(piece[:, 1:] @ (p.vertices - centre).T).max(axis=1) for piece in pieces])
    reaches += excess @ np.r_[1, centre] + valid.errors(p.vertices)
    rises = excess[:, 1:] @ unit(np.vstack([p.rays, p.lines, -p.lines])).T
    is_like = np.einsum("ij,ij->i", valid.normals, rows[:, 1:]) >= _ALIKE * norms(rows[:, 1:]) ** 2
    return np.where(is_like & (rises <= tolerances.VERIFY).all(axis=1), reaches, np.inf)
