"""A stability region from a Lyapunov inequality.

The feedback u = k1 x1 + k2 x2 on an inverted pendulum gives x' = (A + B k) x. Every gain k with
(A + B k)ᵀ P + P (A + B k) + 2 α P ⪯ 0 makes xᵀ P x decay at the rate 2α, so one may switch between
such gains freely. For a fixed P this is a linear matrix inequality in k.
"""

import numpy as np

import spectrapoly as sp

A = np.array([[0.0, 1.0], [2.0, -0.1]])
B = np.array([[0.0], [1.0]])
P = np.array([[3.0, 1.0], [1.0, 1.0]])
DECAY = 0.25


def lyapunov(matrix):
    return -(matrix.T @ P + P @ matrix)


gains = sp.Spectrahedron([lyapunov(A + DECAY * np.eye(2)), lyapunov(B @ [[1, 0]]), lyapunov(B @ [[0, 1]])])
result = sp.approximate(gains, eps=0.01, delta=0.1)
rates = [-np.linalg.eigvals(A + B @ k[None]).real.max() for k in result.inner.vertices]

print(result)
print(f"Each gain in the inner polygon is stabilising; the slowest vertex decays at {min(rates):.3f}.")
print("No gain outside the outer polygon has this P as its Lyapunov matrix.")
