"""Small portfolio models for the tests of fronts, with Merton's closed form where short sales are allowed."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np


@dataclass(frozen=True)
class Market:
    mean: np.ndarray
    root: np.ndarray
    """The covariance is rootᵀ root."""
    is_long: bool

    @staticmethod
    def drawn(seed, assets, is_long, size=1.0):
        """One common factor and a risk of each asset's own. A ``size`` of 1 gives daily figures."""
        generator = np.random.default_rng(seed)
        root = np.vstack([np.diag(generator.uniform(1e-3, 4e-3, assets)), generator.uniform(0, 1e-3, assets)])
        return Market(size * generator.uniform(5e-5, 6e-4, assets), size * root, is_long)

    def model(self, *names):
        """The weights, the constraints, and the named objectives as expressions to minimise."""
        w = cp.Variable(len(self.mean), nonneg=self.is_long, name="w")
        objectives = {
            "loss": -self.mean @ w,
            "variance": cp.quad_form(w, self.root.T @ self.root),
            "risk": cp.norm(self.root @ w),
            "tracking": cp.sum_squares(self.root @ (w - 1 / len(self.mean))),
            "turnover": cp.norm1(w - 1 / len(self.mean)),
        }
        return w, [cp.sum(w) == 1], {name: objectives[name] for name in names}

    def values(self, w, names):
        risk = np.linalg.norm(self.root @ w)
        known = {"loss": -self.mean @ w, "variance": risk**2, "risk": risk, "turnover": abs(w - 1 / len(w)).sum()}
        known["tracking"] = np.linalg.norm(self.root @ (w - 1 / len(w))) ** 2
        return np.array([known[name] for name in names])

    def merton(self):
        """With short sales, the least variance at a return r is least + ((r - centre) / slope)²."""
        inverse, ones = np.linalg.inv(self.root.T @ self.root), np.ones(len(self.mean))
        a, b, c = ones @ inverse @ ones, ones @ inverse @ self.mean, self.mean @ inverse @ self.mean
        return 1 / a, b / a, np.sqrt(c - b * b / a)
