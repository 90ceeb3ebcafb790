"""Inequalities from duals v vᵀ, against the same sums in Fractions."""

from fractions import Fraction

import numpy as np
import pytest
from families import random_pencil

import spectrapoly as sp
from spectrapoly.core.evidence.audit.dual import Dual
from spectrapoly.core.evidence.audit.squares import Squares, diagonal_rows
from spectrapoly.core.sets.conic_form import ConicForm

exact = np.vectorize(Fraction, otypes=[object])


def squares_of(convex):
    form = ConicForm.of(convex)
    return form, Squares.of(form, Dual(form).origin)


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_function_is_enclosed(seed):
    """Coordinate i is a multiple of variable order[i], plus a shift. The matrices are tridiagonal."""
    rng, size = np.random.default_rng(seed), 30 if seed % 2 else 3
    matrices = np.array(random_pencil(rng, 3, size)) * 10.0 ** rng.integers(-9, 9, (4, 1, 1))
    matrices *= abs(np.subtract.outer(range(size), range(size))) < 2
    order, factors, shift = rng.permutation(3), rng.normal(size=3) * 1e3, rng.normal(size=3)
    form, squares = squares_of(sp.Spectrahedron(matrices).image(np.eye(3)[order] * factors[:, None], shift))
    roots = rng.normal(size=(5, size)) * 10.0 ** rng.integers(-6, 6, size)
    assert len(diagonal_rows(form)) == size
    found = squares.inequalities(roots)
    for root, slopes, radii in zip(exact(roots), found.normals, found.radii, strict=True):
        values = np.array([root @ matrix @ root for matrix in exact(matrices)])
        assert (abs(values[1 + order] / exact(factors) - exact(slopes)) <= exact(radii[1:])).all()
    point = rng.normal(size=(1, 3))
    z = np.empty(3, dtype=object)
    z[order] = (exact(point[0]) - exact(shift)) / exact(factors)
    truth = [root @ np.tensordot(np.r_[1, z], exact(matrices), 1) @ root for root in exact(roots)]
    assert (abs(exact(found.rows @ np.r_[1, point[0]]) - truth) <= exact(found.errors(point))).all()


@pytest.mark.parametrize("image", [[[1, 0, 0], [0, 1, 0]], [[1, 1, 0], [0, 1, 0], [0, 0, 1]], [[1, 0, 0]] * 3])
def test_other_maps_are_left_to_the_general_audit(image):
    convex = sp.Spectrahedron(random_pencil(np.random.default_rng(0), 3, 4))
    assert squares_of(convex.image(image))[1] is None


def test_wrong_roots_cannot_give_a_false_facet(monkeypatch):
    monkeypatch.setattr("spectrapoly.core.cones.layout.Layout.applied", lambda self, flat, vectors: vectors[:, ::-1])
    outer = sp.approximate(sp.Spectrahedron([np.diag([4, 1]), [[1, 0], [0, -1]], [[0, 1], [1, 0]]]), 0.01).outer
    assert (outer.A @ [-1.5, 0] + 2.5 * np.linalg.norm(outer.A, axis=1) <= outer.b + 1e-12).all()  # that is the disc
