"""What a verification returns."""

from __future__ import annotations

from dataclasses import dataclass

HOLDS, PROVED, REFUTED, UNDECIDED, NOT_PROVABLE = "holds", "proved", "refuted", "undecided", "not provable"


@dataclass(frozen=True)
class Finding:
    status: str
    """"holds", "refuted" or "undecided"; for an exact check "proved", "refuted" or "not provable"."""
    detail: str
    """The item that fails, the reason, or what was checked."""


@dataclass(frozen=True, repr=False)
class Report:
    """A finding for each part of the guarantee."""

    containment: Finding
    """The inequalities hold on the set."""
    description: Finding
    """The generators and the inequalities describe one polyhedron."""
    eps: Finding
    delta: Finding

    @property
    def ok(self) -> bool:
        """Whether every part holds."""
        return all(finding.status in (HOLDS, PROVED) for finding in vars(self).values())

    @property
    def refuted(self) -> bool:
        return any(finding.status == REFUTED for finding in vars(self).values())

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(f"{name:<12}{found.status}: {found.detail}" for name, found in vars(self).items())
