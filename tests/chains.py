"""Random chains of operations on polyhedra, and two judges that use nothing of the library.

A chain is stated in Fractions with one decimal. The library gets it in doubles, with a unit from 10⁻⁶ to 10⁶ for each
coordinate. `Programme` states the same set as a linear programme on the operands, and `Listed` works it out exactly.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

import spectrapoly as sp

MOST_COORDINATES = 4


def tenths(random, *shape, most=20):
    """Small whole numbers and zeros are frequent, since they make sets touch and rows parallel."""
    step = random.choice([1, 1, 1, 5, 10])
    entries = [step * random.randint(-most // step, most // step) for _ in range(int(np.prod(shape)))]
    return np.array([Fraction(entry, 10) for entry in entries], dtype=object).reshape(shape)


def random_units(random, dimension):
    return np.array([10.0 ** random.randint(-6, 6) for _ in range(dimension)])


@dataclass(frozen=True)
class Operand:
    """Either generators, as rows (1, x) and (0, d), or inequalities, as rows (b, -a)."""

    rows: np.ndarray
    is_generated: bool

    def polyhedron(self, units):
        first, rest = self.rows[:, 0].astype(float), self.rows[:, 1:].astype(float)
        if self.is_generated:
            return sp.polyhedron(vertices=rest[first > 0] * units, rays=rest[first == 0] * units)
        return sp.polyhedron(A=-rest / units, b=first)


def random_generators(random, k, most=20):
    """A polytope, a point or a flat set, and now and then with rays and lines."""
    points = tenths(random, random.randint(1, k + 3), k, most=most)
    if random.randint(0, 4) == 4:
        points = points[:1] + (10 * tenths(random, len(points), k - 1, most=2)) @ tenths(random, k - 1, k, most=most)
    rays, lines = (tenths(random, random.choice(counts), k) for counts in ([0, 0, 0, 0, 1, 2], [0] * 7 + [1]))
    rows = np.vstack([points, rays, lines, -lines])
    return Operand(np.c_[(np.arange(len(rows)) < len(points)).astype(int).astype(object), rows], True)


def random_rows(random, k):
    """Inequalities about a point, some of them through it. A box, equations and all of space are among them."""
    normals = tenths(random, random.randint(1, k + 3), k)
    if random.randint(0, 2) == 2:
        normals = np.vstack([normals[1:], np.eye(k, dtype=int), -np.eye(k, dtype=int)])
    slacks = abs(tenths(random, len(normals), most=30))
    if random.randint(0, 3) == 3:
        normals = np.vstack([normals, -normals[:1]])
        slacks = np.r_[slacks, random.choice([-1, 1]) * slacks[:1]]
    if random.randint(0, 24) == 24:
        normals = 0 * normals
        slacks = abs(slacks)
    return Operand(np.c_[slacks + normals @ tenths(random, k, most=10), -normals], False)


def random_operand(random, k):
    """It is not empty."""
    while True:
        operand = random_generators(random, k) if random.randint(0, 1) else random_rows(random, k)
        if not Programme.of(operand).is_empty():
            return operand


def random_map(random, height, width):
    """A matrix, often of low rank, and an offset."""
    matrix = tenths(random, height, width)
    if height > 1 and random.randint(0, 4) == 4:
        matrix[-1] = 10 * tenths(random, height - 1, most=2) @ matrix[:-1]
    return matrix, tenths(random, height) * random.randint(0, 1)


def random_step(random, k):
    """The name of an operation on a polyhedron in dimension k, its arguments, and the dimension of its result."""
    names = ["image", "preimage", "intersection", "minkowski_sum", "minkowski_difference", "convex_hull", "polar"]
    names += ["add_cone"] + ["project", "slice"] * (k > 1) + ["product"] * (k < MOST_COORDINATES)
    name, other = random.choice(names), random.randint(1, MOST_COORDINATES)
    if name == "image":
        return name, random_map(random, other, k), other
    if name == "preimage":
        return name, random_map(random, k, other), other
    if name == "project":
        kept = random.sample(range(k), random.randint(1, k - 1))
        return name, (kept,), len(kept)
    if name == "slice":
        return name, ({random.randint(0, k - 1): tenths(random, 1, most=10)[0]},), k - 1
    if name == "product":
        extra = random.randint(1, MOST_COORDINATES - k)
        return name, (random_operand(random, extra),), k + extra
    if name == "add_cone":
        return name, (tenths(random, random.randint(1, 2), k),), k
    if name == "minkowski_difference":
        return name, (random_generators(random, k, most=random.choice([10, 20])),), k
    return name, () if name == "polar" else (random_operand(random, k),), k


def applied(p, units, name, arguments, random):
    """The library's result of a step, in doubles and in units, and those units."""
    if name in ("image", "preimage"):
        matrix, offset = (part.astype(float) for part in arguments)
        new = random_units(random, matrix.shape[name == "preimage"])
        target, source = (new, units) if name == "image" else (units, new)
        return getattr(p, name)(matrix * target[:, None] / source, offset * target), new
    if name == "project":
        return p.project(arguments[0]), units[arguments[0]]
    if name == "slice":
        [(index, value)] = arguments[0].items()
        return p.slice({index: float(value) * units[index]}), np.delete(units, index)
    if name == "product":
        extra = random_units(random, arguments[0].rows.shape[1] - 1)
        return p.product(arguments[0].polyhedron(extra)), np.r_[units, extra]
    if name == "add_cone":
        return p.add_cone(arguments[0].astype(float) * units), units
    if name == "polar":
        return p.polar(), 1 / units
    return getattr(p, name)(arguments[0].polyhedron(units)), units


class Judge:
    """The operations that are special cases of others."""

    def after(self, name, arguments):
        return getattr(self, name)(*(self.of(part) if isinstance(part, Operand) else part for part in arguments))

    def project(self, kept):
        return self.image(np.eye(self.dimension, dtype=int)[kept], np.zeros(len(kept), dtype=int))

    def slice(self, values):
        [(index, value)] = values.items()
        places = np.eye(self.dimension, dtype=int)
        return self.preimage(np.delete(places, index, axis=1), places[index].astype(object) * value)

    def add_cone(self, rays):
        rows = np.vstack([np.eye(1, self.dimension + 1, dtype=int), np.c_[np.zeros(len(rays), dtype=int), rays]])
        return self.minkowski_sum(self.of(Operand(rows, True)))


@dataclass(frozen=True)
class Programme(Judge):
    """The points ``mapping @ (1, z)`` with ``rows @ (1, z) ≥ 0`` and ``equations @ (1, z) = 0``."""

    mapping: np.ndarray
    rows: np.ndarray
    equations: np.ndarray
    generators: np.ndarray | None = None

    @staticmethod
    def of(operand):
        given = operand.rows.astype(float)
        if not operand.is_generated:
            return Programme(np.eye(given.shape[1])[1:], given, given[:0])
        weights = np.eye(len(given) + 1)[1:]
        return Programme(given[:, 1:].T @ weights, weights, np.r_[-1, given[:, 0]][None], given)

    @property
    def dimension(self):
        return len(self.mapping)

    def _solved(self, gains):
        rows = {"A_ub": -self.rows[:, 1:], "b_ub": self.rows[:, 0]}
        rows |= {"A_eq": self.equations[:, 1:], "b_eq": -self.equations[:, 0]}
        return linprog(-gains, **rows, bounds=(None, None), method="highs-ds")

    def is_empty(self):
        return self._solved(0 * self.mapping[0, 1:]).status == 2

    def support(self, direction):
        """For a set that is not empty. A bounded programme tells whether there is a ray along which it rises."""
        gains = direction @ self.mapping
        cone = Programme(self.mapping, np.vstack([self.rows, -gains]), self.equations.copy())
        cone.rows[:, 0], cone.rows[-1, 0], cone.equations[:, 0] = 0, 1, 0
        if -cone._solved(gains[1:]).fun > 0.5:
            return np.inf
        return gains[0] - self._solved(gains[1:]).fun

    def product(self, other):
        def joined(own, theirs):
            return np.c_[np.r_[own[:, 0], theirs[:, 0]], block_diag(own[:, 1:], theirs[:, 1:])]

        parts = ("mapping", "rows", "equations")
        return Programme(*(joined(getattr(self, part), getattr(other, part)) for part in parts))

    def image(self, matrix, offset):
        mapping = np.array(matrix, dtype=float) @ self.mapping
        mapping[:, 0] += np.array(offset, dtype=float)
        return Programme(mapping, self.rows, self.equations)

    def preimage(self, matrix, offset):
        k, width = matrix.shape
        pairs = self.product(Programme(np.eye(width + 1)[1:], *np.zeros((2, 0, width + 1))))
        ties = pairs.image(np.c_[-np.eye(k), matrix], offset).mapping
        return Programme(pairs.mapping[k:], pairs.rows, np.vstack([pairs.equations, ties]))

    def intersection(self, other):
        pairs, k = self.product(other), self.dimension
        ties = pairs.mapping[:k] - pairs.mapping[k:]
        return Programme(pairs.mapping[:k], pairs.rows, np.vstack([pairs.equations, ties]))

    def minkowski_sum(self, other):
        return self.product(other).image(np.tile(np.eye(self.dimension), 2), np.zeros(self.dimension))

    def minkowski_difference(self, other):
        """Each vertex, moved by x, is in the set, and each ray is in its recession cone."""
        k, result = self.dimension, None
        for weight, *generator in other.generators:
            if weight:
                part = self.image(np.eye(k), -np.array(generator))
            else:
                part = self._cone().slice({0: 0}).preimage(np.zeros((k, k)), np.array(generator))
            result = part if result is None else result.intersection(part)
        return result

    def _cone(self):
        """The closed cone of the points (t, t x)."""
        first = np.eye(1, self.mapping.shape[1])
        parts = np.vstack([first, self.mapping]), np.vstack([first, self.rows]), self.equations
        return Programme(*(np.c_[np.zeros(len(part)), part] for part in parts))

    def convex_hull(self, other):
        return self._cone().minkowski_sum(other._cone()).slice({0: 1})

    def polar(self):
        """The y for which a sum of the rows, with weights that are not negative, and of the equations is 1 - y · x."""
        k, rows = self.dimension, np.vstack([self.rows, np.eye(1, self.mapping.shape[1])])
        ties = np.c_[-rows[-1], self.mapping.T, rows.T, self.equations.T]
        places = np.eye(ties.shape[1])
        return Programme(places[1 : k + 1], places[k + 1 : k + 1 + len(rows)], ties)


@dataclass(frozen=True)
class Listed(Judge):
    """Both descriptions in Fractions, from cddlib. An equation and a line each stand both ways."""

    generators: np.ndarray
    rows: np.ndarray

    @staticmethod
    def of(operand):
        if operand.is_generated:
            rows = _dual(operand.rows)
            return Listed(_dual(rows), rows)
        generators = _dual(np.vstack([operand.rows, np.eye(1, operand.rows.shape[1], dtype=int)]))
        return Listed(generators, _dual(generators))

    @property
    def dimension(self):
        return self.generators.shape[1] - 1

    @property
    def vertices(self):
        points = self.generators[self.generators[:, 0] > 0]
        return points / points[:, :1]

    def is_empty(self):
        return not len(self.vertices)

    def support(self, direction):
        if (self.generators[self.generators[:, 0] == 0, 1:] @ direction > 0).any():
            return np.inf
        return (self.vertices[:, 1:] @ direction).max()

    def counts(self):
        """Those of its vertices, rays, lines and inequalities."""
        listed = set(map(tuple, self.generators))
        both_ways = sum(tuple(-generator) in listed for generator in self.generators)
        is_proper = (self.rows @ self.vertices.T == 0).any(axis=1)
        return len(self.vertices), len(listed) - both_ways - len(self.vertices), both_ways // 2, int(is_proper.sum())

    def product(self, other):
        slopes = np.zeros((len(self.rows) + len(other.rows), self.dimension + other.dimension), dtype=object)
        slopes[: len(self.rows), : self.dimension], slopes[len(self.rows) :, self.dimension :] = (
            self.rows[:, 1:],
            other.rows[:, 1:],
        )
        return self.of(Operand(np.c_[np.r_[self.rows[:, 0], other.rows[:, 0]], slopes], False))

    def image(self, matrix, offset):
        return self.of(Operand(self.generators @ _homogeneous(matrix, offset).T, True))

    def preimage(self, matrix, offset):
        return self.of(Operand(self.rows @ _homogeneous(matrix, offset), False))

    def intersection(self, other):
        return self.of(Operand(np.vstack([self.rows, other.rows]), False))

    def minkowski_sum(self, other):
        sums = (self.vertices[:, None] + other.vertices).reshape(-1, self.dimension + 1)
        sums[:, 0] = 1
        both = np.vstack([self.generators, other.generators])
        return self.of(Operand(np.vstack([sums, both[both[:, 0] == 0]]), True))

    def minkowski_difference(self, other):
        rows = self.rows.copy()
        for row in rows:
            reach = other.support(-row[1:])
            row[:] = np.r_[-1, 0 * row[1:]] if reach == np.inf else np.r_[row[0] - reach, row[1:]]
        return self.of(Operand(rows, False))

    def convex_hull(self, other):
        return self.of(Operand(np.vstack([self.generators, other.generators]), True))

    def polar(self):
        return self.of(Operand(self.generators * np.r_[1, -np.ones(self.dimension, dtype=int)], False))


def _homogeneous(matrix, offset):
    return np.vstack([np.eye(1, matrix.shape[1] + 1, dtype=int), np.c_[offset, matrix]]).astype(object)


def _dual(rows):
    """The generators of the cone on which all rows are not negative, with each line both ways."""
    import cdd.gmp

    table = [[0, *map(Fraction, row)] for row in np.vstack([rows, np.zeros((1, rows.shape[1]), dtype=int)]).tolist()]
    cone = cdd.gmp.polyhedron_from_matrix(cdd.gmp.matrix_from_array(table, rep_type=cdd.RepType.INEQUALITY))
    found = cdd.gmp.copy_generators(cone)
    vectors = np.array(found.array, dtype=object).reshape(-1, rows.shape[1] + 1)
    vectors = np.vstack([vectors[vectors[:, 0] == 0], -vectors[sorted(found.lin_set)]])[:, 1:]
    return vectors[(vectors != 0).any(axis=1)]
