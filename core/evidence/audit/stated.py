"""A set's exact rows as the audit's conditions, and back."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.evidence.audit.conditions import Conditions
from spectrapoly.core.evidence.audit.cones.family import Family
from spectrapoly.core.evidence.audit.cones.kinds import FAMILIES, MATRIX_FAMILIES
from spectrapoly.core.evidence.audit.rows import Rows
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import Shadow
from spectrapoly.core.sets.lift import Lift, Membership
from spectrapoly.core.sets.rows import AffineRows


def families_of(form: ConicForm) -> tuple[Array, list[Family]]:
    """The rows that are equations, and the families of the others."""
    equations, families = [np.zeros(0, dtype=int)], []
    for cone, start in zip(form.cones.families, form.cones.starts, strict=False):
        rows = start + np.arange(cone.length).reshape(cone.count, cone.width)
        if cone.kind == "zero":
            equations.append(rows.ravel())
        else:
            families.append(FAMILIES[cone.kind].stated(rows, **cone.parameters))
    return np.concatenate(equations), families


def conditions_of(form: ConicForm) -> Conditions:
    """The conditions on a vector (1, z)."""
    equations, families = families_of(form)
    negated = np.zeros(form.rows.height, dtype=bool)
    for family in families:
        negated[family.rows[:, list(family.negated)]] = True
    values = np.where(negated[form.rows.row], -form.rows.value, form.rows.value)
    rows = Rows.of((form.rows.height, form.variables + 1), form.rows.row, form.rows.column, values)
    return Conditions(rows, equations, tuple(families), form.constraint_name)


def shadow_of(conditions: Conditions, mapping: AffineRows, lead: int) -> Shadow:
    """The image of the points (1, z), or of the directions (0, z), that meet the conditions, stated exactly."""

    def functions(indices: Array, signs: tuple[int, ...] = (1,)) -> AffineRows:
        rows = enumerate(map(conditions.rows.exact, indices.ravel().tolist()))
        entries = {
            (i, j): signs[i % len(signs)] * value for i, terms in rows for j, value in terms.items() if j or lead
        }
        return AffineRows.of_entries(indices.size, entries)

    blocks, memberships = [], []
    for family in conditions.families:
        count, width = family.rows.shape
        if isinstance(family, MATRIX_FAMILIES):
            size = family.degree
            member, i, j = np.nonzero(np.triu(np.ones((count, size, size))))
            upper = functions(family.rows[member, i * size + j])
            blocks.append(Block.of_entries(count * size, upper, member * size + i, member * size + j))
        else:
            signs = tuple(-1 if place in family.negated else 1 for place in range(width))
            rows = functions(family.rows, signs)
            memberships.append(Membership.of_kind(family.kind, width, rows, family.parameters))
    equations = (functions(conditions.equations),) if len(conditions.equations) else ()
    return Shadow(Lift(conditions.rows.shape[1] - 1, tuple(blocks), equations, tuple(memberships)), mapping)
