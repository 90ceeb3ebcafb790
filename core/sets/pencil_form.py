"""A set with semidefinite blocks alone, which certificates and the dense reduction need."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of
from spectrapoly.core.sets.lift import Membership
from spectrapoly.core.sets.rows import AffineRows


def cones_beyond_pencils(convex: ConvexSet) -> list[str]:
    """The kinds of the set's cones that have no semidefinite form."""
    cones = (membership.cone for membership in lift_of(convex).memberships)
    return sorted({cone.kind for cone in cones if not cone.has_semidefinite_form})


def pencil_form(convex: ConvexSet) -> ConvexSet:
    """Exactly the same set. Its second-order cones become further blocks, in further lifted variables."""
    lift = lift_of(convex)
    if kinds := cones_beyond_pencils(convex):
        raise InputError(f"the {kinds[0]} cone has no semidefinite form")
    if not lift.memberships:
        return convex
    variables, blocks = lift.variables, list(lift.blocks)
    for membership in map(Membership.unrotated, lift.memberships):
        form = membership.cone.semidefinite_form()
        bounds = AffineRows.variables(variables + np.arange(form.variables))
        functions = AffineRows.stacked([membership.rows, bounds])
        variables += form.variables
        for places in form.blocks:
            count, size, _ = places.shape
            member, i, j = np.nonzero(np.triu(places >= 0))
            entries = functions.taken(places[member, i, j])
            blocks.append(Block.of_entries(count * size, entries, member * size + i, member * size + j))
    return Shadow(replace(lift, variables=variables, blocks=tuple(blocks), memberships=()), mapping_of(convex))
