"""Units for a mixed-integer linear model, so that the solver's absolute tolerances mean the same in any stated units.

No dual checks a mixed-integer solver's bound. So it must get a model that it does not change: it drops small entries,
takes a small cost for none, and takes a variable with a small range for fixed. Continuous variables get units, and
rows and objectives get factors. All are powers of two, so nothing is rounded. Integer variables keep their unit.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import power_of_two
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.programs import fitted_units
from spectrapoly.core.oracles.trusted.presolve import implied_bounds, with_tight_big_ms

_USUAL_SIZES = 1.0, 2.0**13  # of a variable: far above a solver's tolerance of 10⁻⁶, with rounding far below it
_WIDEST_ROW = (
    2.0**20
)  # in a row of integer variables, an entry that is so much below the largest does not set the scale
_LEAST_ENTRY, _LARGEST_ENTRY = 2.0**-28, 2.0**48  # HiGHS drops an entry below 10⁻⁹, and refuses one above 10¹⁵
_USUAL_COST = 2.0**10  # the largest of an objective: solvers prune their trees by absolute tolerances
_LEAST_COST, _LARGEST_COST = 2.0**-10, 2.0**40  # a cost that matters stays far above the dual tolerance of 10⁻⁷


@dataclass(frozen=True, eq=False)
class ScaledModel:
    """The rows constant + matrix · u, in the variables u = z / units."""

    matrix: Any
    constant: Array
    units: Array
    sizes: Array
    """How large each u is likely to be."""
    reach: Array
    """How large each u can get. It is infinite unless the rows show a limit."""

    @staticmethod
    def of(rows: Any, equations: int, integers: Array) -> ScaledModel:
        """For sparse rows on (1, z), of which the first are equations. Raises InputError if no units suit a solver."""
        rows = sparse.csr_array(rows, copy=True)
        rows.eliminate_zeros()
        constant, matrix = rows[:, [0]].toarray().ravel(), sparse.csr_array(rows[:, 1:])
        bounds = implied_bounds(matrix, constant, equations)
        matrix, constant = with_tight_big_ms(matrix, constant, equations, integers, bounds)
        reach = np.maximum(*map(abs, bounds))
        sizes = _likely_sizes(matrix, constant, equations, integers, reach)
        units = power_of_two(sizes / np.clip(sizes, *_USUAL_SIZES))
        units[integers] = 1
        matrix = sparse.csr_array(_without_round_off(matrix, constant, sizes, reach).multiply(units))
        factors = _row_factors(matrix, integers)
        matrix = sparse.csr_array(matrix.multiply(factors[:, None]))
        return ScaledModel(matrix, constant * factors, units, sizes / units, reach / units)

    def objective(self, costs: Array, seen: Array) -> tuple[Array, float]:
        """For costs of z: the costs of u that the solver gets, and the factor that turns its values back.

        A small cost matters if its variable can get large, or has been ``seen`` to.
        """
        costs = costs * self.units
        if not costs.any():
            return costs, 1.0
        most = np.max([self.sizes, np.nan_to_num(self.reach, posinf=0), seen / self.units], axis=0)
        matters = abs(costs) * most >= tolerances.NEARBY * (abs(costs) * self.sizes).max()
        largest = abs(costs).max()
        least = min(abs(costs[matters]).min(), largest * self._weakest_link(most))
        factor = float(power_of_two(max(min(largest / _USUAL_COST, least / _LEAST_COST), largest / _LARGEST_COST)))
        return costs / factor, factor

    def may_miss_a_ray(self, objective: Array) -> bool:
        """Whether a variable with no limit has so faint a cost or entry that the solver may not notice its gain."""
        is_faint = (objective != 0) & (abs(objective) < tolerances.VERIFY)
        return self.faintest_without_limit < 1 or bool(np.isinf(self.reach[is_faint]).any())

    @property
    def faintest_without_limit(self) -> float:
        """The least share of its row that a faint entry of a variable with no limit has. It is 1 if there is none."""
        columns, shares = self._faint_entries
        return float(shares[np.isinf(self.reach[columns])].min(initial=1))

    def _weakest_link(self, most: Array) -> float:
        """The least share of a cost that a row passes on to a variable which, at its ``most``, makes up for that."""
        columns, shares = self._faint_entries
        return float(shares[shares * most[columns] >= tolerances.VERIFY].min(initial=1))

    @cached_property
    def _faint_entries(self) -> tuple[Array, Array]:
        """The columns of the entries that are far below their row's scale of 1, and their shares of it."""
        entries = sparse.coo_array(self.matrix)
        largest = abs(self.matrix).max(axis=1).toarray().ravel() if entries.nnz else np.zeros(0)
        shares = abs(entries.data) / np.clip(largest[entries.row], 1, None)
        is_faint = (shares < tolerances.VERIFY) & (abs(entries.data) < tolerances.VERIFY)
        return entries.col[is_faint], shares[is_faint]


def _likely_sizes(matrix: Any, constant: Array, equations: int, integers: Array, reach: Array) -> Array:
    """A continuous variable's is fitted to the coefficients, as in any linear model, but is at most its reach.

    In that fit an integer variable counts as a constant, since its unit is given. Its own size is its reach. An entry
    that is round-off can lead the fit very far below the reach, and then the stated unit is the better guess.
    """
    is_integer = np.isin(np.arange(matrix.shape[1]), integers)
    sizes = np.where(is_integer & np.isfinite(reach), np.maximum(reach, 1), 1.0)
    if not matrix[:, ~is_integer].nnz:
        return sizes
    of_integers = abs(matrix[:, is_integer]).max(axis=1).toarray().ravel()
    given = np.where(of_integers > abs(constant), of_integers, constant)
    merged = sparse.csr_array(sparse.hstack([sparse.csr_array(given[:, None]), matrix[:, ~is_integer]]))
    fitted, own_reach = fitted_units(merged, equations)[1:], reach[~is_integer]
    is_misled = np.isfinite(own_reach) & (fitted < tolerances.RESOLUTION * own_reach)
    fitted[is_misled] = np.maximum(fitted[is_misled], 1)
    sizes[~is_integer] = np.where(own_reach > tolerances.RESOLUTION * fitted, np.minimum(fitted, own_reach), fitted)
    return sizes


def _without_round_off(matrix: Any, constant: Array, sizes: Array, reach: Array) -> Any:
    """The matrix without entries such as sin π, whose terms are always lost in the rounding of the row's others."""
    entries = sparse.coo_array(matrix)
    largest = abs(constant)
    np.maximum.at(largest, entries.row, abs(entries.data) * sizes[entries.col])
    rounding = tolerances.ZERO * tolerances.ROUNDING * largest[entries.row]
    is_kept = abs(entries.data) * np.maximum(sizes, reach)[entries.col] > rounding
    return sparse.csr_array((entries.data[is_kept], (entries.row[is_kept], entries.col[is_kept])), matrix.shape)


def _row_factors(matrix: Any, integers: Array) -> Array:
    """The largest entry of a continuous variable becomes 1, or else the least of an integer one.

    So a big-M stays large, and the solver's tolerance lets nothing through a row whose switch is off. That gives way
    where an entry would leave the range that solvers take.
    """
    entries = sparse.coo_array(matrix)
    sizes, is_continuous = abs(entries.data), ~np.isin(entries.col, integers)
    least, (largest, leading) = np.full(matrix.shape[0], np.inf), np.zeros((2, matrix.shape[0]))
    np.minimum.at(least, entries.row, sizes)
    np.maximum.at(largest, entries.row, sizes)
    np.maximum.at(leading, entries.row[is_continuous], sizes[is_continuous])
    least[largest == 0] = largest[largest == 0] = 1
    leading = np.where(leading > 0, leading, np.maximum(least, largest / _WIDEST_ROW))
    lowest, highest = _LEAST_ENTRY / least, _LARGEST_ENTRY / largest
    if (lowest > highest).any():
        raise InputError(
            f"in any units, the coefficients of one constraint differ by a factor of {(largest / least).max():.0e}, "
            "and a mixed-integer solver would drop the smallest; leave that term out, or bound its variable"
        )
    return power_of_two(np.clip(1 / leading, lowest, highest))
