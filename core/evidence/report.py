"""What a verification returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import ROUND_UP, Context

HOLDS, PROVED, REFUTED, UNDECIDED, NOT_PROVABLE = "holds", "proved", "refuted", "undecided", "not provable"


@dataclass(frozen=True)
class Finding:
    """The verdict on one part of the guarantee."""

    status: str
    """"holds", "refuted" or "undecided"; for an exact check "proved", "refuted" or "not provable"."""
    detail: str
    """The item that fails, the reason, or what was checked."""


@dataclass(frozen=True, repr=False)
class Report:
    """What `verify` has found, with a `Finding` for each part of the guarantee."""

    containment: Finding
    """The inequalities hold on the set."""
    description: Finding
    """The generators and the inequalities describe one polyhedron."""
    eps: Finding
    """Each vertex is within the result's eps of the set."""
    delta: Finding
    """The recession cones are within the result's delta."""
    inner: Finding = Finding(HOLDS, "no inner polyhedron is claimed")
    """The witnesses and directions, and so the inner polyhedron, lie in the closure of the set."""

    @property
    def ok(self) -> bool:
        """Whether every part holds."""
        return all(finding.status in (HOLDS, PROVED) for finding in vars(self).values())

    @property
    def refuted(self) -> bool:
        """Whether some part is shown to be false. If a report is neither ok nor refuted, some part is undecided."""
        return any(finding.status == REFUTED for finding in vars(self).values())

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(f"{name:<12}{found.status}: {found.detail}" for name, found in vars(self).items())


def beside_request(report: Report, claimed: tuple[float, float], requested: tuple[float, float]) -> Report:
    """The report, saying where the claimed eps and delta miss those that were asked for."""
    missed = {}
    for name, bound, asked in zip(("eps", "delta"), claimed, requested, strict=True):
        if bound > asked:
            found = getattr(report, name)
            missed[name] = replace(found, detail=f"{found.detail}; this misses the request of {asked:g}")
    return replace(report, **missed)


def shown(vector: Iterable[float]) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in vector) + ")"


def rounded_up(value: float, digits: int = 4) -> str:
    """A bound with so many digits, written so that it still holds."""
    return f"{float(Context(prec=digits, rounding=ROUND_UP).create_decimal(repr(float(value)))):g}"
