"""Check a certificate in rational arithmetic, with no float and no SDP solver.

The set is C = {M(z) : A(z) ⪰ 0, e(z) = 0 for each equation e}, with A and M affine. The claim is that
P = conv(vertices) + cone(rays) + span(lines) is an (ε, δ)-approximation of C. Each of the five
checks below carries its proof. They rely on this file, and on an exact enumeration of extreme rays.

An affine function of z is the vector of its coefficients, the constant first. A point z is written
(1, z) and a direction (0, z). A symmetric matrix is a dict of its entries (i, j) with i ≤ j.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from spectrapoly.core.evidence.report import NOT_PROVABLE, PROVED, REFUTED, Finding, Report

Number = Any  # Fraction, or a faster rational type
Vector = Sequence[Number]
Matrix = dict[tuple[int, int], Number]
Enumerate = Callable[[list[Vector]], tuple[list[Vector], list[Vector]]]
"""Takes rows, and gives the extreme rays and a basis of the lines of {g : row · g ≥ 0 for each row}."""


@dataclass(frozen=True)
class Claim:
    """The set, the polyhedron and the bounds."""

    variables: int
    pencil: dict[tuple[int, int], dict[int, Number]]
    """For each entry of A, its nonzero coefficients by their place in (1, z)."""
    equations: list[Vector]
    mapping: list[Vector]
    vertices: list[Vector]
    rays: list[Vector]
    lines: list[Vector]
    inequalities: list[Vector]
    """Rows (b, -a) for a · x ≤ b."""
    eps: Number
    delta: Number
    inner_points: Sequence[Vector] = ()
    inner_rays: Sequence[Vector] = ()
    """The inner polyhedron has these, rounded to doubles, and the lines."""


@dataclass(frozen=True)
class Certificate:
    """The evidence. Nothing in it is trusted."""

    faces: list[Matrix]
    """Dual matrices that reveal hidden equations, one after another."""
    duals: list[Matrix]
    """One for each inequality."""
    witnesses: list[Vector]
    """A lifted point for each vertex."""
    line_lifts: list[Vector]
    """A lifted direction for each line. Then one for the reverse of each, unless the negatives serve."""
    directions: list[Vector]
    """A lifted recession direction for each ray, and then one more: the axis."""
    covers: list[Vector]
    """Vectors w that bound the distance on the cells of the recession cone."""
    missing: str = ""
    """Why there is no evidence for δ, if there is none."""


class Refuted(Exception):
    """The evidence does not prove the item that the message names."""


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise Refuted(failure)


def dot(u: Vector, v: Vector) -> Number:
    return sum(a * b for a, b in zip(u, v, strict=True) if a)


def is_semidefinite(matrix: Matrix) -> bool:
    """LDLᵀ: no pivot may be negative, and a zero pivot needs a zero row."""
    rows: dict[int, dict[int, Number]] = {i: {} for entry in matrix for i in entry}
    for (i, j), value in matrix.items():
        if i > j:
            return False
        rows[i][j] = value
    for i in sorted(rows):
        pivot = rows[i].pop(i, 0)
        row = [(j, value) for j, value in sorted(rows[i].items()) if value]
        if pivot < 0 or (row and pivot == 0):
            return False
        for start, (j, value) in enumerate(row):
            factor, below = value / pivot, rows[j]
            for k, other in row[start:]:
                below[k] = below.get(k, 0) - factor * other
    return True


class Span:
    """A linear space in echelon form, in which a vector's pivot is its last nonzero entry."""

    def __init__(self, vectors: Iterable[Vector] = ()) -> None:
        self.basis: dict[int, Vector] = {}
        for vector in vectors:
            self.add(vector)

    def remainder(self, vector: Vector) -> Vector:
        """The one vector that differs from ``vector`` by a member, and is zero at all pivots."""
        for pivot in sorted(self.basis, reverse=True):
            if factor := vector[pivot]:
                vector = [a - factor * b if b else a for a, b in zip(vector, self.basis[pivot], strict=True)]
        return vector

    def add(self, vector: Vector) -> None:
        vector = self.remainder(vector)
        if any(vector):
            pivot = max(i for i, a in enumerate(vector) if a)
            self.basis[pivot] = [a / vector[pivot] for a in vector]

    def direction(self, vector: Vector) -> tuple[Number, ...]:
        """A name for the half-line of a vector, modulo this space."""
        vector = self.remainder(vector)
        size = abs(next((a for a in vector if a), 1))
        return tuple(a / size for a in vector) if any(vector) else ()


def combination(claim: Claim, weights: Iterable[tuple[tuple[int, int], Number]]) -> Vector:
    """The affine function Σ weight · A(z)[entry]."""
    total: list[Number] = [0] * (claim.variables + 1)
    for entry, weight in weights:
        for k, coefficient in claim.pencil.get(entry, {}).items():
            total[k] += weight * coefficient
    return total


def pairing(claim: Claim, dual: Matrix) -> Vector:
    """The affine function ⟨U, A(z)⟩."""
    return combination(claim, (((i, j), u if i == j else 2 * u) for (i, j), u in dual.items()))


def product_entries(claim: Claim, dual: Matrix) -> Iterable[Vector]:
    """The entries of A(z) U, as affine functions."""
    columns: dict[int, dict[int, Number]] = {}
    for (i, j), u in dual.items():
        columns.setdefault(i, {})[j] = columns.setdefault(j, {})[i] = u
    for column in columns.values():
        for row in sorted({i for entry in claim.pencil if entry[0] in column or entry[1] in column for i in entry}):
            yield combination(claim, (((min(row, i), max(row, i)), u) for i, u in column.items()))


def image(claim: Claim, lifted: Vector, item: str) -> Vector:
    """M(lifted), after showing that ``lifted`` is a feasible point or a recession direction."""
    require(len(lifted) == claim.variables + 1, f"{item} has the wrong length")
    require(not any(dot(e, lifted) for e in claim.equations), f"{item} violates an equation")
    matrix = {entry: sum(c * lifted[k] for k, c in terms.items()) for entry, terms in claim.pencil.items()}
    require(is_semidefinite(matrix), f"{item} violates the matrix inequality")
    return [dot(row, lifted) for row in claim.mapping]


def squared_distance(u: Vector, v: Vector) -> Number:
    return sum((a - b) ** 2 for a, b in zip(u, v, strict=True))


def check_containment(claim: Claim, certificate: Certificate) -> str:
    """If U ⪰ 0, then ⟨U, A(z)⟩ ≥ 0 for feasible z.

    So a · M(z) ≤ b holds if b - a · M(z) - ⟨U, A(z)⟩ is a constant ≥ 0 modulo the known equations.
    And if ⟨U, A(z)⟩ is zero modulo them, then A(z) U = 0, whose entries are further equations.
    """
    known = Span(claim.equations)
    for step, face in enumerate(certificate.faces):
        require(is_semidefinite(face), f"face matrix {step} is indefinite")
        require(not any(known.remainder(pairing(claim, face))), f"face matrix {step} does not vanish on the set")
        for equation in product_entries(claim, face):
            known.add(equation)
    require(len(certificate.duals) == len(claim.inequalities), "the facets and the dual matrices differ in number")
    columns = list(zip(*claim.mapping, strict=True))
    for i, (row, dual) in enumerate(zip(claim.inequalities, certificate.duals, strict=True)):
        require(is_semidefinite(dual), f"the dual matrix of facet {i} is indefinite")
        slack = [dot(row[1:], column) - f for column, f in zip(columns, pairing(claim, dual), strict=True)]
        slack[0] += row[0]
        rest = known.remainder(slack)
        require(rest[0] >= 0 and not any(rest[1:]), f"facet {i} does not follow from its dual matrix")
    return f"{len(claim.inequalities)} inequalities follow from semidefinite dual matrices"


def check_description(claim: Claim, enumerate_rays: Enumerate, one: Number) -> str:
    """The cone over {x : A x ≤ b} must have just the listed lines, and modulo them the listed extreme rays."""
    zero, n = one - one, len(claim.mapping)
    rays, lines = enumerate_rays([*claim.inequalities, [one] + [zero] * n])
    space, listed_lines = Span(lines), Span([zero, *line] for line in claim.lines)
    same = all(not space.direction(line) for line in listed_lines.basis.values())
    require(same and len(listed_lines.basis) == len(lines), "the lines are not those of the inequalities")
    found = {space.direction(ray) for ray in rays}
    listed = set()
    for kind, lead, items in (("vertex", one, claim.vertices), ("ray", zero, claim.rays)):
        for i, item in enumerate(items):
            listed.add(name := space.direction([lead, *item]))
            require(name in found, f"{kind} {i} is not an extreme {kind} of the inequalities")
    for name in found - listed:
        entries = ", ".join(str(a) for a in name[1:])
        raise Refuted(
            f"the inequalities have the {'vertex' if name[0] else 'ray'} ({entries:.200}), which is not listed"
        )
    return "the generators and the inequalities describe one polyhedron"


def check_eps(claim: Claim, certificate: Certificate) -> str:
    """Each vertex is within ε of the image of a feasible point."""
    require(claim.eps >= 0, "eps is negative")
    require(len(certificate.witnesses) == len(claim.vertices), "the vertices and the witnesses differ in number")
    for i, (vertex, lifted) in enumerate(zip(claim.vertices, certificate.witnesses, strict=True)):
        point = image(claim, [1, *lifted], f"the witness of vertex {i}")
        require(squared_distance(vertex, point) <= claim.eps**2, f"vertex {i} is farther than eps from its witness")
    return f"{len(claim.vertices)} vertices are within eps of rational points of the set"


def check_lines(claim: Claim, certificate: Certificate) -> None:
    """Both senses of each line are recession directions."""
    lifts, count = certificate.line_lifts, len(claim.lines)
    require(
        len(lifts) in (count, 2 * count), "the lines and their directions in the model's variables differ in number"
    )
    reverses = lifts[count:] if len(lifts) > count else [[-a for a in lifted] for lifted in lifts]
    for i, (line, lifted, reverse) in enumerate(zip(claim.lines, lifts[:count], reverses, strict=True)):
        back = [-a for a in image(claim, [0, *reverse], f"the reverse of line {i}")]
        require(
            image(claim, [0, *lifted], f"line {i}") == list(line) == back,
            f"line {i} does not match its direction in the model's variables",
        )


def check_delta(claim: Claim, certificate: Certificate) -> str:
    """Every x in K = rec P is within δ‖x‖ of R = rec C. Containment gives R ⊆ K.

    Let the axis g lie in R, and some inequality hold strictly along it. Moving from x against g, one
    leaves K through such an inequality. So x = t g + Σ λj rj + l, with t, λj ≥ 0, with rays rj on that
    inequality, and with l on a line. Let w be orthogonal to the lines, with w · g ≥ 0 and
    w · rj ≥ ‖rj - dj‖ for directions dj in R. Then t g + Σ λj dj + l is in R, and within w · x of x.
    """
    require(claim.delta >= 0, "delta is negative")
    check_lines(claim, certificate)
    if not claim.rays or claim.delta >= 1:
        return "the recession cones are equal" if not claim.rays else "no two cones are more than 1 apart"
    require(len(certificate.directions) == len(claim.rays) + 1, "the rays and the directions differ in number")
    *near, axis = (image(claim, [0, *d], f"direction {j}") for j, d in enumerate(certificate.directions))
    errors = [squared_distance(ray, d) for ray, d in zip(claim.rays, near, strict=True)]
    exits = [row[1:] for row in claim.inequalities if dot(row[1:], axis) > 0]
    require(bool(exits), "the axis lies along the lines")
    covered = []
    for w in certificate.covers:
        if len(w) == len(axis) and dot(w, w) <= claim.delta**2 and dot(w, axis) >= 0:
            heights = [dot(w, ray) for ray in claim.rays]
            if not any(dot(w, line) for line in claim.lines):
                covered.append({j for j, height in enumerate(heights) if height >= 0 and height**2 >= errors[j]})
    for cell in {frozenset(j for j, ray in enumerate(claim.rays) if dot(a, ray) == 0) for a in exits} - {frozenset()}:
        require(
            any(cell <= rays for rays in covered), f"the cone of rays {sorted(cell)} is not shown to be within delta"
        )
    return f"the whole cone of {len(claim.rays)} rays is within delta of the recession cone"


def check_inner(claim: Claim, certificate: Certificate) -> str:
    """The inner polyhedron's points must be those that `check_eps` has passed, and its rays must recede."""
    points = [[dot(row, [1, *lifted]) for row in claim.mapping] for lifted in certificate.witnesses]
    require(len(points) == len(claim.inner_points), "the witnesses are not those of the certificate")
    for i, (exact, listed) in enumerate(zip(points, claim.inner_points, strict=True)):
        is_rounded = all(abs(a - b) * 2**52 <= abs(a) for a, b in zip(exact, listed, strict=True))
        require(is_rounded, f"witness {i} is not that of the certificate")
    check_lines(claim, certificate)
    directions = [image(claim, [0, *lifted], "a direction") for lifted in certificate.directions[:-1]]
    directions = [d for d in directions if any(d)]
    require(len(directions) == len(claim.inner_rays), "the directions are not those of the certificate")
    for i, (d, ray) in enumerate(zip(directions, claim.inner_rays, strict=True)):
        along, squares = dot(d, ray), dot(d, d) * dot(ray, ray)
        require(along > 0 and (squares - along**2) * 2**100 <= squares, f"direction {i} is not that of the certificate")
    return "the witnesses and directions are rational ones of the set, rounded to doubles"


def check(claim: Claim, certificate: Certificate, enumerate_rays: Enumerate, one: Number = Fraction(1)) -> Report:
    """Run the five checks. All numbers must be of the rational type of ``one``."""

    def finding(test: Callable[[], str], otherwise: str = REFUTED) -> Finding:
        try:
            return Finding(PROVED, test())
        except Refuted as failure:
            return Finding(otherwise, str(failure))

    containment = finding(lambda: check_containment(claim, certificate))
    description = finding(lambda: check_description(claim, enumerate_rays, one))
    delta = (
        Finding(NOT_PROVABLE, certificate.missing)
        if certificate.missing
        else finding(lambda: check_delta(claim, certificate))
    )
    if delta.status == PROVED and REFUTED in (containment.status, description.status):
        delta = Finding(NOT_PROVABLE, "its proof rests on containment and on the description")
    eps, inner = finding(lambda: check_eps(claim, certificate)), Finding(NOT_PROVABLE, "its proof rests on that of eps")
    if eps.status == PROVED:
        inner = finding(lambda: check_inner(claim, certificate), otherwise=NOT_PROVABLE)
    return Report(containment, description, eps, delta, inner)
