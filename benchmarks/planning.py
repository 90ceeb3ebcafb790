"""Near-optimal capacities of a PyPSA network against random directions, and the time to read a linopy model."""

import logging
import tempfile
import warnings
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import pypsa
from measuring import finish, heading, row, side_by_side, target
from scipy.spatial import ConvexHull

import spectrapoly as sp

SLACK = 0.05


def network(hours):
    """Two regions with wind, sun, gas and batteries, under a cap on emissions. The weather is made up."""
    rng, time = np.random.default_rng(0), np.arange(hours)
    n = pypsa.Network(snapshots=time)
    n.snapshot_weightings[["objective", "generators"]] = 8760 / hours
    n.add("Carrier", ["AC", "wind", "solar", "gas", "battery"], co2_emissions=[0, 0, 0, 0.4, 0])
    for place, windy, sunny in (("north", 0.42, 0.55), ("south", 0.28, 0.8)):
        gusts = np.convolve(rng.standard_normal(hours + 11), np.ones(12) / 12**0.5, "valid")
        sun = sunny * np.maximum(np.sin((time - 6) * np.pi / 12), 0).round(4)
        plant = {"bus": place, "p_nom_extendable": True}
        n.add("Bus", place, carrier="AC")
        n.add("Load", place, bus=place, p_set=1000 + 200 * np.sin((time - 9) * np.pi / 12))
        wind = np.clip(windy + 0.25 * gusts, 0, 1)
        n.add("Generator", f"{place} wind", carrier="wind", capital_cost=110_000, p_max_pu=wind, **plant)
        n.add("Generator", f"{place} solar", carrier="solar", capital_cost=45_000, p_max_pu=sun, **plant)
        n.add("Generator", f"{place} gas", carrier="gas", capital_cost=45_000, marginal_cost=90, **plant)
        store = {"max_hours": 4, "cyclic_state_of_charge": True, "efficiency_store": 0.9}
        n.add("StorageUnit", f"{place} battery", carrier="battery", capital_cost=60_000, **store, **plant)
    link = {"p_nom_extendable": True, "p_min_pu": -1, "capital_cost": 30_000}
    n.add("Link", "line", bus0="north", bus1="south", carrier="AC", **link)
    n.add("GlobalConstraint", "co2", sense="<=", constant=1.2e6)
    return n.optimize.create_model(include_objective_constant=False)


def capacities(model):
    plants = model["Generator-p_nom"]
    kinds = {kind: plants.loc[[f"north {kind}", f"south {kind}"]].sum() for kind in ("wind", "solar")}
    return kinds | {"battery": model["StorageUnit-p_nom"].sum()}


def random_directions(image, scale, solves, seed):
    """The points and the cuts of so many solves, in the units ``scale``. They are read off the exact image."""
    directions = np.random.default_rng(seed).standard_normal((solves, 3))
    points = image.vertices / scale
    found = points[(directions @ points.T).argmax(axis=1)]
    inner = sp.polyhedron(vertices=found[ConvexHull(found).vertices])
    return inner, sp.polyhedron(A=directions, b=(directions * found).sum(axis=1))


def near_optimal():
    model = network(72)
    region = sp.from_linopy(model, capacities(model)).near_optimal(SLACK)
    truth = sp.approximate(region, 2e-4, scale="auto")
    whole = truth.inner.stretched(1 / truth.scale)
    heading(
        "Near-optimal capacities, errors in ranges",
        "ε",
        "solves",
        "our bound",
        "our points miss",
        "random: bound",
        "random: points miss",
        "random: solves for our bound",
    )
    for eps in (0.1, 0.05, 0.02):
        ours = sp.approximate(region, eps, scale=truth.scale)
        solves = ours.stats.solves
        found = sp.polyhedron(vertices=ours._answers.lifts[ours._answers.is_point] @ _map(region).T / truth.scale)
        draws = [random_directions(truth.inner, truth.scale, solves, seed) for seed in range(11)]
        bound = np.median([sp.measures.excess(outer, inner) for inner, outer in draws])
        miss = np.median([sp.measures.excess(whole, inner) for inner, _ in draws])
        needed = solves
        while (
            np.median(
                [
                    sp.measures.excess(*random_directions(truth.inner, truth.scale, needed, seed)[::-1])
                    for seed in range(3)
                ]
            )
            > ours.eps
            and needed < 5000
        ):
            needed = int(1.25 * needed)
        row(eps, solves, ours.eps, sp.measures.excess(whole, found), bound, miss, needed)
        target(f"a better bound than random directions at {eps}", ours.eps <= bound)


def _map(convex):
    return convex._mapping.floats(convex._lift.variables)[:, 1:].toarray()


def reading():
    """A dispatch model of 100 plants over 1,000 hours."""
    model, rng = linopy.Model(), np.random.default_rng(0)
    plants, hours = pd.RangeIndex(100, name="plant"), pd.RangeIndex(1000, name="hour")
    size = model.add_variables(0, coords=[plants], name="size")
    output = model.add_variables(0, coords=[plants, hours], name="output")
    model.add_constraints(output - pd.DataFrame(rng.random((100, 1000)), plants, hours) * size <= 0)
    model.add_constraints(output.sum("plant") == pd.Series(1 + rng.random(1000), hours))
    model.add_objective(size.sum() + (pd.Series(rng.random(100), plants) * output).sum())
    coordinates = {"first": size.loc[:49].sum(), "second": size.loc[50:].sum(), "energy": output.loc[:9].sum()}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.lp"
        steps = [lambda: model.to_file(path, progress=False), lambda: sp.from_linopy(model, coordinates)]
        export, ours = side_by_side(steps, 5)
    heading("A linopy model of 100,100 variables", "its export to .lp, s", "`from_linopy`, s", "ratio (target 3)")
    row(export, ours, ours / export)
    target("reading a linopy model", ours <= 3 * export)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    reading()
    near_optimal()
    finish()
