"""The table of all cones."""

from __future__ import annotations

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.power import Power
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.cones.semidefinite import Semidefinite
from spectrapoly.core.cones.zero import Zero

SOLVER_CONES: tuple[type[Cone], ...] = (Zero, Nonnegative, SecondOrder, Semidefinite, Exponential, Power)
"""The cones that a solver's problem can have, in the order in which solvers get their rows."""
CONES: dict[str, type[Cone]] = {cone.kind: cone for cone in SOLVER_CONES} | {Rotated.kind: Rotated}
"""Every cone by its kind. A solver gets a rotated cone as a plain second-order one."""
