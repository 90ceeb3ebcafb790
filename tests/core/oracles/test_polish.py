"""Sharpening the face that a solver found."""

import numpy as np
from families import rotation

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.oracles.pencil.polish import Polisher


def test_a_sharp_kernel_is_preferred_to_a_blurred_one():
    """[[z, x, y], [x, 0, 0], [y, 0, 0]] ⪰ 0 is a ray. Its kernel is a double root of A(z) F = 0, so noise blurs it."""
    rng, exact, noise = np.random.default_rng(0), np.zeros((3, 3, 3)), 5e-11
    exact[0, 0, 0] = 1
    exact[1, 0, 1] = exact[1, 1, 0] = exact[2, 0, 2] = exact[2, 2, 0] = np.sqrt(0.5)
    for _ in range(40):
        turn, error = rotation(rng, 3), rng.uniform(-noise, noise, exact.shape) / 2
        table = (turn @ (exact + error + error.mT) @ turn.T).reshape(3, 9)
        point, dual = np.r_[3, 1e-5 * rng.standard_normal(2)], turn @ np.diag([0, 2e-4, 1]) @ turn.T
        [kernel], blur = Polisher(Layout((3,)), table, point, dual.ravel(), noise).kernel(inner=True)
        products = (table.reshape(exact.shape) @ kernel).reshape(3, -1)
        assert blur < 1e-8 and np.linalg.norm(products, -2) < 10 * noise  # some A(z) of the noisy table annihilates it
        assert abs(turn[:, 0] @ kernel).max() < 10 * np.sqrt(noise)
