"""Quantum correlations in the CHSH experiment, at the first level of the NPA hierarchy.

The Gram matrix of the operators 1, A0, A1, B0, B1 is semidefinite with a unit diagonal. Its ten
other entries are the variables. The shadow on two CHSH sums is the disc of radius 2√2, Tsirelson's
bound, where classical correlations reach 2.
"""

import itertools

import numpy as np

import spectrapoly as sp

pairs = list(itertools.combinations(["1", "A0", "A1", "B0", "B1"], 2))
matrices = np.zeros((1 + len(pairs), 5, 5))
matrices[0] = np.eye(5)
for matrix, (i, j) in zip(matrices[1:], itertools.combinations(range(5), 2), strict=True):
    matrix[i, j] = matrix[j, i] = 1


def combination(*signs):
    weights = dict(zip(itertools.product(["A0", "A1"], ["B0", "B1"]), signs, strict=True))
    return [weights.get(pair, 0) for pair in pairs]


correlations = sp.Spectrahedron(matrices).image([combination(1, 1, 1, -1), combination(1, -1, 1, 1)])
result = sp.approximate(correlations, eps=1e-3)
low, high = result.inner.support([1, 0]), result.outer.support([1, 0])

print(result)
print(f"The largest CHSH value lies in [{low:.4f}, {high:.4f}]; 2√2 = {8**0.5:.4f}.")
