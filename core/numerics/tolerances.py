"""The tolerances and limits that several algorithms share, relative to the scale of the data.

A threshold of one algorithm stands at the head of its module.
"""

ROUNDING = 2.0**-52
"""The spacing of doubles at 1: the least noise that data can have."""

ASYMMETRY = 1e-10
"""A matrix may differ from its transpose by this share of its largest entry. Products such as
TᵀAT leave a few roundings, times the condition of T; a typing mistake leaves far more."""

ZERO = 200.0
"""A singular value or residual below this multiple of the data's noise is zero. The factor covers
the error growth of the factorisations, and of the arithmetic that made the user's matrices."""

LARGEST_ZERO = 1e-10
"""Nothing larger is ever zero. The noise is an upper estimate that multiplies from step to step, and
would otherwise swallow real data."""

DOUBT = 20.0
"""A singular value that is not zero, but below this multiple of ``ZERO`` times the noise, is too close
to a change of rank to call."""

NOISIEST = 1e-6
"""Facial reduction stops here: with more noise, nearly every decision would be too close to call."""

CLEAR = 1e-6
"""A least eigenvalue above this share of the largest is well beyond a solver's error."""

ROUGH = 1e-3
"""A solver finds a face to about the root of its tolerance, so smaller entries of its guess are zero."""

INTERIOR = 1e-9
"""A vector of size 1 is interior when its margin exceeds this, which the rounding left in its equations
cannot fake."""

CANCELLED = 1e-9
"""An equation holds by cancellation when its residual is below this share of its own terms."""

NOISE_LEVELS = (1e-14, 1e-12, 1e-10, 0.0)
"""The shares of a projected vector's largest entry below which its entries may be noise, the likeliest first."""

SOLVED = 1e-6
"""The largest relative residual of an SDP answer that counts as accurate."""

RESOLUTION = 1e-12
"""The smallest ε, relative to the set's size and distance from the origin. A vertex solves a small
linear system, whose condition costs about four of the sixteen digits."""

SMALLEST_DELTA = 1e-7
"""Rays that are closer than ``SAME`` are merged, so a cone must be widened by clearly more."""

SAME = 1e-9
"""Generators this close, in coordinates where the set is round, are one; and a generator this close
to a hyperplane lies on it. Hull codes split a degenerate vertex into a cluster well below this."""

AT_INFINITY = 1e-11
"""A unit generator whose homogenising coordinate is below this is a ray: facets that are parallel up
to rounding, or up to ``SHORT_GRID``, meet that far away."""

NEARBY = 1e-9
"""The largest share by which the audit lets an entry of the data change, where an answer holds for nearby data only."""

PARALLEL = 1e-11
"""A normal in doubles is rarely orthogonal to a ray, a line or a flat set. The audit allows this angle."""

SHORT_GRID = 2.0**-40
"""Exact engines get cuts on this grid: 40-bit integers, and still far finer than ``SAME``."""

VERIFY = 1e-6
"""Numerical verification accepts a violation of this share of the set's extent in the direction
concerned, which is what interior-point solvers can confirm."""

CERTIFY_MARGIN = 0.01
"""The share of ε and δ that a certified run keeps back for the rounding to rationals."""

MOST_VERTICES = 1_000_000
"""The default budget. Qhull needs about 1 GB for this many."""

MOST_COEFFICIENTS = 100_000_000
"""The largest dense table that the reduction of a pencil, or a semidefinite solver, has to hold (800 MB)."""

MOST_VARIABLES = 1_000_000
"""The most lifted variables of a set."""

MOST_COORDINATES = 1000
"""The largest dimension of a set that is approximated. A polyhedron is dense in its coordinates."""

MOST_NONZEROS = 20_000_000
"""The most rows, and the most nonzero coefficients, of a set's constraints. They take a few gigabytes."""

TINY = 1e-300
"""Stands in for a divisor of 0, and leaves room for a quotient that does not overflow."""

CHUNK = 2_000_000
"""Batched work handles about this many doubles at a time."""


def zero(noise: float) -> float:
    """The largest value that counts as zero among data of size 1."""
    return min(ZERO * noise, LARGEST_ZERO)
