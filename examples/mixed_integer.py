"""A small mixed-integer SDP through scipy.optimize.milp.

Maximise c · x over a spectrahedron, with x0 and x1 integer. The outer polyhedron relaxes the problem,
so it bounds the optimum from above. The inner one restricts it, so it gives a feasible point.
"""

import numpy as np
from scipy.optimize import Bounds, milp

import spectrapoly as sp

# [[6, x0, x1], [x0, 5, x2], [x1, x2, 4]] ⪰ 0
matrices = np.zeros((4, 3, 3))
matrices[0] = np.diag([6, 5, 4])
for matrix, (i, j) in zip(matrices[1:], [(0, 1), (0, 2), (1, 2)], strict=True):
    matrix[i, j] = matrix[j, i] = 1
c = np.array([1.0, 1.3, -1.1])

result = sp.approximate(sp.Spectrahedron(matrices), eps=0.02)
relaxed, restricted = (
    milp(-c, constraints=sp.to_scipy(polyhedron), integrality=[1, 1, 0], bounds=Bounds(-np.inf, np.inf))
    for polyhedron in (result.outer, result.inner)
)

print(f"The optimum lies in [{-restricted.fun:.3f}, {-relaxed.fun:.3f}]; a feasible point is {restricted.x.round(3)}.")
