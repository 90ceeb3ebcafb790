"""The joint numerical range of three observables of a spin 1: their expectations over all states."""

import numpy as np

import spectrapoly as sp

raising = np.diag([2**0.5, 2**0.5], 1)
x, y, z = (raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag([1.0, 0, -1])
observables = [x, y, z @ z]

result = sp.approximate(sp.numerical_range(observables), eps=0.02)

print(result)
print("The state behind", result.witnesses[0].round(3), "is")
print(result.values(0)["state"].round(3))
