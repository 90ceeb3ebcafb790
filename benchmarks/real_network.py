"""Jobs on PyPSA's example network model-energy.nc, and the quickest plain loops that we know for them.

The loops guarantee nothing. network.py times them beside the library.
"""

from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pypsa

SLACK = 0.05
GAS = {"capital_cost": 45_000, "marginal_cost": 60}  # euros for a megawatt and year, and for a megawatt hour
TONNES_A_MEGAWATT_HOUR = 0.4
STEPS_A_DAY = 8


def network(folder, steps):
    """The first steps, weighted as a whole year. The file's year is repeated if need be, each time with later wind."""
    loaded = pypsa.Network(Path(folder) / "model-energy.nc")
    year = len(loaded.snapshots)
    if steps <= year:
        loaded.set_snapshots(loaded.snapshots[:steps])
    else:
        weather, load = loaded.generators_t.p_max_pu.copy(), loaded.loads_t.p_set.copy()
        hours = loaded.snapshot_weightings["stores"].iloc[0]
        repeat, step = np.divmod(np.arange(steps), year)
        loaded.set_snapshots(pd.date_range(loaded.snapshots[0], periods=steps, freq=pd.Timedelta(hours=hours)))
        loaded.snapshot_weightings["stores"] = hours
        loaded.loads_t.p_set[load.columns] = load.to_numpy()[step]
        loaded.generators_t.p_max_pu["solar"] = weather["solar"].to_numpy()[step]
        loaded.generators_t.p_max_pu["wind"] = weather["wind"].to_numpy()[(step - 10 * STEPS_A_DAY * repeat) % year]
    loaded.snapshot_weightings[["objective", "generators"]] = 8760 / steps
    return loaded


def model_energy(folder, steps):
    """The linopy model of so many steps, and three named capacities."""
    model = network(folder, steps).optimize.create_model(include_objective_constant=False)
    plants, battery = model["Generator-p_nom"], model["StorageUnit-p_nom"].sum()
    return model, {"wind": 1 * plants.loc["wind"], "solar": 1 * plants.loc["solar"], "battery": battery}


def cost_and_co2(folder, steps):
    """The linopy model and its two objectives. The file's network emits nothing, so it gets a gas plant."""
    fossil = network(folder, steps)
    fossil.add("Generator", "gas", bus="electricity", p_nom_extendable=True, **GAS)
    model = fossil.optimize.create_model(include_objective_constant=False)
    energy = 8760 / steps * model["Generator-p"].sel(name="gas").sum()
    return model, {"cost": model.objective.expression, "co2": TONNES_A_MEGAWATT_HOUR * energy}


def image_of(model, coordinates):
    """The matrix that takes the model's columns to the coordinates."""
    columns = {label: column for column, label in enumerate(model.matrices.vlabels)}
    image = np.zeros((len(coordinates), len(columns)))
    for row, expression in zip(image, coordinates.values(), strict=True):
        for label, factor in zip(expression.vars.values.ravel(), expression.coeffs.values.ravel(), strict=True):
            if label in columns:
                row[columns[label]] += factor
    return image


def at_least_cost(model):
    highs = model.to_highspy()
    highs.setOptionValue("output_flag", False)
    solve(highs)
    return highs


def solve(highs):
    """The optimal values of the columns."""
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SystemExit(f"a solve of the plain loop has ended with {highs.getModelStatus()}")
    return np.array(highs.getSolution().col_value)


class PlainLoop:
    """HiGHS finds the least cost, gets a row for the budget, and goes on by the primal simplex from its last basis."""

    def __init__(self, model, coordinates):
        self.image, self.highs = image_of(model, coordinates), at_least_cost(model)
        least, cost = self.highs.getInfo().objective_function_value, model.matrices.c
        used, unit = np.flatnonzero(cost), abs(cost).max()
        self.highs.addRow(-np.inf, (1 + SLACK) * least / unit, len(used), used, cost[used] / unit)
        self.highs.setOptionValue("simplex_strategy", 4)

    def farthest(self, direction):
        cost = -direction @ self.image
        self.highs.changeColsCost(len(cost), np.arange(len(cost)), cost / abs(cost).max())
        return self.image @ solve(self.highs)


def plain_sweep(model, coordinates, count=50):
    """The axes, and then random directions in units of the ranges. Returns the directions and their points."""
    loop, k = PlainLoop(model, coordinates), len(coordinates)
    axes = np.vstack([np.eye(k), -np.eye(k)])
    ends = np.array([loop.farthest(d) for d in axes])
    others = np.random.default_rng(0).normal(size=(count - 2 * k, k)) / np.ptp(ends, axis=0)
    return np.vstack([axes, others]), np.vstack([ends, *(loop.farthest(d) for d in others)])


def plain_front(model, objectives, count):
    """The least cost, and then ever lower caps on CO₂ down to 0, each by the dual simplex from the last basis.

    Returns the direction in which each point is the farthest, which is given by its cap's price, and the points.
    """
    image, highs = image_of(model, objectives), at_least_cost(model)
    points, prices = [image @ highs.getSolution().col_value], [0.0]
    used, unit, cap_row = np.flatnonzero(image[1]), image[1].max(), highs.getNumRow()
    highs.addRow(-np.inf, np.inf, len(used), used, image[1, used] / unit)
    for cap in np.linspace(points[0][1], 0, count)[1:]:
        highs.changeRowBounds(cap_row, -np.inf, cap / unit)
        points.append(image @ solve(highs))
        prices.append(-highs.getSolution().row_dual[cap_row] / unit)
    return -np.c_[np.ones(count), prices], np.array(points)
