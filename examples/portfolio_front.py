"""The trade-off between a portfolio's return, its risk and its turnover. Needs CVXPY; the market is made up."""

import cvxpy as cp
import numpy as np

import spectrapoly as sp

rng = np.random.default_rng(1)
assets = 8
returns = np.linspace(0.02, 0.12, assets)
exposures = 0.6 * returns * rng.standard_normal((assets, assets))
held = np.full(assets, 1 / assets)

weights = cp.Variable(assets, nonneg=True)
objectives = [cp.Maximize(returns @ weights), cp.norm(exposures @ weights), 0.05 * cp.norm1(weights - held)]
front = sp.pareto_front([cp.sum(weights) == 1], objectives, eps=0.001)

print(front)
for point, decision in zip(front.front.points[-5:], front.front.values[weights][-5:], strict=True):
    print(f"return {point[0]:.3f}, risk {point[1]:.3f}:", decision.round(2))
