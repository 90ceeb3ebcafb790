"""The table of the cones that the audit can test. A set with any other cone raises `KeyError`."""

from __future__ import annotations

from spectrapoly.core.evidence.audit.cones.exponential import Exponential
from spectrapoly.core.evidence.audit.cones.family import Family
from spectrapoly.core.evidence.audit.cones.nonnegative import Nonnegative
from spectrapoly.core.evidence.audit.cones.power import Power
from spectrapoly.core.evidence.audit.cones.rotated import Rotated
from spectrapoly.core.evidence.audit.cones.semidefinite import Semidefinite

FAMILIES: dict[str, type[Family]] = {
    family.kind: family for family in (Nonnegative, Rotated, Semidefinite, Exponential, Power)
}
MATRIX_FAMILIES = (Nonnegative, Semidefinite)
"""Those whose members are matrices of the order `Family.degree`. A linear inequality is a matrix of order 1."""
