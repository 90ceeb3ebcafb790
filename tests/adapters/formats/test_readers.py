"""Files as other tools write them. Each set is known by its corners or by its support function."""

import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import pytest
import scipy.io
from families import ball, known
from scipy import sparse
from support import same_rows

import spectrapoly as sp
from spectrapoly.cli import main

TRIANGLE, SEGMENT = [[0, 0], [1, 0], [0, 1]], [[1, 0], [0, 1]]
BOX = {"A": np.vstack([np.eye(2), -np.eye(2)]), "b": [1, 1, 0, 0]}
DIRECTIONS = np.array([[1, 0], [0, 1], [-0.6, 0.8], [-0.8, -0.6]])


def written(name, text):
    Path(name).write_text(text)
    return name


def saved(suffix, arrays):
    if suffix == ".npz":
        np.savez("set.npz", **arrays)
    elif suffix == ".mat":
        scipy.io.savemat("set.mat", arrays)
    else:
        as_matlab = {
            key: value if isinstance(value, dict | str) else np.atleast_2d(value) for key, value in arrays.items()
        }
        pytest.importorskip("hdf5storage").savemat("set.mat", as_matlab, format="7.3", store_python_metadata=False)
    return "set.npz" if suffix == ".npz" else "set.mat"


def corners(convex):
    return sp.approximate(convex, 0).outer.vertices


def supports(convex, directions=DIRECTIONS):
    return pytest.approx(sp.approximate(convex, 2e-3).outer.support(directions), abs=2.1e-3)


@pytest.mark.parametrize("suffix", [".npz", ".mat", "-v7.3"])
@pytest.mark.parametrize(
    "arrays",
    [
        BOX | {"Aeq": [[1, 1]], "beq": [1], "f": [1, 2], "title": "a note", "n": 2},
        {"A_eq": [[1, 1]], "b_eq": [1], "A_ub": [[1, 0]], "b_ub": [np.inf], "bounds": [[0, np.nan]] * 2},
        {
            "Aeq": np.ones((1, 2), np.uint8),
            "beq": np.ones(1, np.uint8),
            "lb": 0,
            "ub": [np.inf, 1],
            "A": np.zeros((0, 0)),
        },
        {"G": BOX["A"], "h": BOX["b"], "A": [[1, 1]], "b": [1]},
    ],
)
def test_linear_arrays(arrays, suffix):
    assert same_rows(corners(sp.read(saved(suffix, arrays))), SEGMENT)


def test_a_pencil_beside_linear_arrays_and_cvxopts_cones():
    assert supports(sp.read(saved(".npz", {"matrices": ball(2), "A": [[1, 0]], "b": [0]}))) == [0, 1, 1, 1]
    lower = np.tril(ball(2)).transpose(0, 2, 1).reshape(3, -1).T
    arrays = {
        "G": -np.vstack([[-1, 0], lower[:, 1:]]),
        "h": np.r_[0, lower[:, 0]],
        "dims": {"l": 1, "s": len(ball(2)[0])},
    }
    assert supports(sp.read(saved(".mat", arrays))) == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("arrays", "name"),
    [
        (BOX | {"B": [2, 2, 0, 0]}, "array B"),
        (BOX | {"limits": [[1, 2]]}, "array limits"),
        (BOX | {"Aeq": [[1, 1]]}, "no beq"),
        (BOX | {"intcon": [1]}, "relax"),
        (BOX | {"lb": [0, 0, 0]}, "lb"),
        ({"A0": np.eye(2), "A1": np.eye(2), "A3": np.eye(2)}, "A0"),
        ({"A": [[1, 1]], "b": [1], "c": [1, 1], "K": {"l": 1, "e": 1}}, "K.e"),
        ({"A": [[1j, 1]], "b": [1], "c": [1, 1], "K": {"l": 2}}, "K.xcomplex"),
    ],
)
def test_arrays_that_are_not_read_are_named(arrays, name):
    with pytest.raises(sp.InputError, match=name):
        sp.read(saved(".mat", arrays))


# Each is the unit disc in y, as c - At y in the dual cone.
SEDUMI = {
    "second-order": ({"q": 3}, [1, 0, 0], [[0, 0], [1, 0], [0, 1]]),
    "rotated": ({"l": 1, "r": 4}, [5, 1, 0.5, 0, 0], [[1, 0], [0, 0], [0, 0], [1, 0], [0, 1]]),
    "one triangle": ({"s": 2}, [1, 0, 0, 1], [[1, 0], [0, 2], [0, 0], [-1, 0]]),
    "hermitian": ({"s": 2, "scomplex": 1}, [1, 0, 0, 1], [[0, 0], [1, 1j], [1, -1j], [0, 0]]),
    "complex y": ({"q": 2, "xcomplex": 2, "ycomplex": 1}, [1, 0], [[0], [1]]),
}


@pytest.mark.parametrize("kind", SEDUMI)
def test_sedumis_cones(kind):
    cone, c, columns = SEDUMI[kind]
    b = [3 + 4j] if kind == "complex y" else [3, 4]
    for matrix in ({"At": sparse.csc_array(np.array(columns) * 1.0)}, {"A": np.conj(columns).T}):
        convex = sp.read(saved(".mat", {"K": cone, "c": c, "b": b} | matrix))
        assert supports(convex) == [1] * 4 and convex.objective.tolist() == [3, 4] and convex.sense == "max"


def test_sedumis_free_part_and_signs_in_version_7_3():
    arrays = {"K": {"f": 1.0, "l": 2.0}, "c": [1, 0, 0], "b": [1, 1], "At": [[1, 1], [-1, 0], [0, -1]]}
    assert same_rows(corners(sp.read(saved("-v7.3", arrays))), SEGMENT)
    shifted = {"K": {"s": 2, "scomplex": 1}, "c": [1, 2j, -2j, 1], "b": [1], "A": [[0, -1j, 1j, 0]]}
    assert supports(sp.read(saved(".mat", shifted)), [[1], [-1]]) == [3, -1]


ROWS = "begin\n3 3 integer\n0 1 0\n0 0 1\n1 -1 -1\nend\n"
POINTS = "begin\n3 3 integer\n1 0 0\n2 2 0\n1 0 1\nend\n"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        (
            "a.ine",
            "Nonnegative orthant\nProject 7 of mine\nhull of a boat\n" + ROWS.replace("0 1 0", "1 1 0"),
            [[-1, 0], [1, 0], [-1, 2]],
        ),
        ("a.ine", "nonnegative\nbegin\n1 3 integer\n1 -1 -1\nend", TRIANGLE),
        ("a.ine", POINTS + "hull", TRIANGLE),
        ("a.ine", "V-representation\n" + POINTS, TRIANGLE),
        ("a.ext", POINTS, TRIANGLE),
        ("a.ext", "H-representation\n" + ROWS, TRIANGLE),
        ("a.ine", ROWS.replace("-1 -1", "-1 -1/2") + "project 1 2", [[0], [2]]),
        ("a.ine", ROWS.replace("-1 -1", "-1 -1/2") + "eliminate 1 2 * why", [[0], [1]]),
    ],
)
def test_cdds_options(name, text, expected):
    assert same_rows(corners(sp.read(written(name, text))), expected)


@pytest.mark.parametrize("option", ["extract 1 1", "voronoi", "project 2 1", "project x", "linearity", "bound 3", ROWS])
def test_cdds_options_that_are_not_read(option):
    with pytest.raises(sp.InputError, match="line 7"):
        sp.read(written("a.ine", ROWS + option))


@pytest.mark.skipif(shutil.which("lrs") is None, reason="lrs is not installed")
@pytest.mark.parametrize("seed", range(3))
def test_what_lrs_writes_is_the_same_polyhedron(seed):
    rng = np.random.default_rng(seed)
    p = sp.polyhedron(
        A=np.c_[rng.integers(-3, 4, (6, 2)), -np.ones(6), np.zeros(6)][:, : 3 + seed % 2], b=rng.integers(1, 5, 6)
    )
    sp.save(p, "given.ine")
    Path("found.ext").write_bytes(subprocess.run(["lrs", "given.ine"], capture_output=True, check=True).stdout)
    assert sp.measures.hausdorff(sp.approximate(sp.read("found.ext"), 0).outer, p) < 1e-12


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_what_highs_writes(suffix):
    highs = highspy.Highs()
    highs.silent()
    x, y, z = (
        highs.addVariable(0, 2, name="wheat"),
        highs.addIntegral(-1, 9, name="Corn"),
        highs.addVariable(-np.inf, name="corn"),
    )
    highs.addConstrs(x + y == z, 1 <= z - 2 * y <= 3)
    highs.changeColsCost(2, [x.index, y.index], [1, 2])
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.writeModel("farm" + suffix)
    with pytest.raises(sp.InputError, match=r"Corn is integer.*relax"):
        sp.read("farm" + suffix)
    Path(f"farm{suffix}.gz").write_bytes(gzip.compress(Path("farm" + suffix).read_bytes()))
    farm = sp.read(f"farm{suffix}.gz", relax=True)
    assert same_rows(corners(farm.project(["wheat", "Corn"])), [[0, -1], [2, -1], [2, 1]])
    assert (farm.names, farm.objective.tolist(), farm.sense) == (("wheat", "Corn", "corn"), [1, 2, 0], "max")
    assert main(["approximate", "farm" + suffix, "--relax", "--project", "corn,0", "--eps", "0", "-o", "r.json"]) == 0
    assert sp.load("r.json").set.names == ("corn", "wheat")


@pytest.mark.parametrize("body", ["c: x + [ y^2 ] <= 1", "c: x + y <= 1\nsos\ns: S1:: x:1 y:2"])
def test_an_lp_file_that_is_not_linear_is_refused(body):
    with pytest.raises(sp.InputError):
        sp.read(written("a.lp", f"min\nobj: x\nst\n{body}\nend\n"))


def test_dense_sdpa_and_what_picos_writes():
    dense = "2\n2\n(2, -1)\n{1, 0}\n{ {-1, 0}, {0, -1} } {0}\n{ {1, 0}, {0, -1} } {-1}\n{ {0, 1}, {1, 0} } {0}\n"
    assert supports(sp.read(written("half.dat", dense))) == [0, 1, 1, 1]
    picos = pytest.importorskip("picos")
    problem, x = picos.Problem(), picos.RealVariable("x", 2)
    problem.add_list_of_constraints([abs(x) <= 1, x[0] <= 0])
    problem.minimize = x[1]
    problem.write_to_file("half.dat-s")
    text = Path("half.dat-s").read_text()
    assert supports(sp.read(written("half.sdpa", text))) == [0, 1, 1, 1]
    with pytest.raises(sp.InputError, match="relax"):
        sp.read(written("half.sdpa", text + "\n*INTEGER\n*1\n"))


# MOSEK's domain, the constants and rows (in x, y) that it holds, and the supports of that set within [-2, 2]².
DOMAINS = {
    "quadraticcone": ((3,), [1, 0, 0], [0, 1, 2], {(0.6, 0.8): 1}),
    "rquadraticcone": ((3,), [0, 0.5, 0], [2, 0, 1], {(1, -1): 0.25}),
    "primalexpcone": ((), [0, 1, 0], [2, 0, 1], {(1, -1): -1}),
    "dualexpcone": ((), [0, 0, -1], [2, 1, 0], {(-1, -1): 0}),
    "primalpowercone": ((3, [1.0, 2.0]), [0, 1, 0], [2, 0, 1], {(3, -1): 2}),
    "dualpowercone": ((3, [1.0, 2.0]), [0, 2 / 3, 0], [2, 0, 1], {(1, -1): 2 / 3}),
    "primalgeomeancone": ((4,), [0, 1, 1, 0], [2, 0, 0, 1], {(3, -1): 2}),
    "dualgeomeancone": ((3,), [0, 0.25, 0], [2, 0, 1], {(1, -1): 0.25}),
    "svecpsdcone": ((6,), [1, 0, 0, 1, 0, 4], [0, 1, 2, 0, 0, 0], {(1, 0): 2**0.5, (0, 1): 2}),
}


@pytest.mark.parametrize("domain", DOMAINS)
def test_what_mosek_writes(domain):
    mosek, (arguments, constants, variables, expected) = pytest.importorskip("mosek"), DOMAINS[domain]
    with mosek.Task() as task:
        task.appendvars(2)
        task.putvarboundsliceconst(0, 2, mosek.boundkey.ra, -2, 2)
        task.appendafes(len(constants))
        task.putafegslice(0, len(constants), constants)
        for row in np.flatnonzero(variables).tolist():
            task.putafefentry(row, variables[row] - 1, 1)
        task.appendacc(getattr(task, f"append{domain}domain")(*arguments), range(len(constants)), None)
        task.writedata("given.cbf")
        convex = sp.read("given.cbf")
        found = sp.approximate(convex, 1e-3).outer.support(list(expected))
        assert found == pytest.approx(list(expected.values()), abs=4e-3)
        sp.save(convex, "ours.cbf")
        task.readdata("ours.cbf")
        task.writedata("again.cbf")
    assert sp.approximate(sp.read("again.cbf").project([0, 1]), 1e-3).outer.support(list(expected)) == pytest.approx(
        found, abs=4e-3
    )


def cbf(cones, entries="", variables="F 2"):
    height = sum(int(cone.split()[1]) for cone in cones)
    return (
        f"VER\n4\nOBJSENSE\nMAX\nVAR\n2 1\n{variables}\nCON\n{height} {len(cones)}\n"
        + "\n".join(cones)
        + "\n"
        + entries
    )


TAIL = "ACOORD\n2\n1 0 1\n2 1 1\nBCOORD\n1\n0 1\n"


def test_cbf_by_its_specification():
    assert same_rows(corners(sp.read(written("a.cbf", cbf(["ONENORM 3"], TAIL, "L+ 2")))), TRIANGLE)
    assert len(corners(sp.read(written("a.cbf", cbf(["INFNORM 3"], TAIL))))) == 4
    text = "VER\n1\nPSDVAR\n1\n2\nCON\n1 1\nL= 1\nOBJFCOORD\n1\n0 1 0 3\n"
    text += "FCOORD\n2\n0 0 0 0 1\n0 0 1 1 1\nBCOORD\n1\n0 -2\n"
    matrices = sp.read(written("a.cbf", text))
    assert (
        matrices.objective.tolist() == [0, 6, 0]
        and supports(matrices.project(["X0[0,0]", "X0[1,0]"])) == 1 + DIRECTIONS[:, 0]
    )
    for extra, message in (
        ("INT\n1\n0", "relax"),
        ("CHANGE", "CHANGE"),
        ("BCOORD\n0", "once"),
        ("DCOORD\n1\n0 0 0 1", "index"),
    ):
        with pytest.raises(sp.InputError, match=message):
            sp.read(written("a.cbf", cbf(["Q 3"], TAIL + extra)))


@pytest.mark.parametrize("seed", range(6))
def test_round_trips_keep_the_set_exactly(seed):
    rng = np.random.default_rng(seed)
    rows = [[f"{p}/{q}" for p, q in row] for row in rng.integers([-5, 1], [6, 8], (7, 3, 2)).tolist()]
    convex = sp.Spectrahedron.from_blocks([], inequalities=(rows, rng.random(7))).image(
        rng.standard_normal((2, 3)), ["1/3", 0]
    )
    outer = sp.approximate(convex, 0, certify=True).outer
    for item, name in (
        (convex, "a.cbf"),
        (convex, "a.json.gz"),
        (outer, "b.cbf.gz"),
        (outer, "a.ext"),
        (outer, "a.ine"),
    ):
        sp.save(item, name)
        again = sp.approximate(sp.read(name), 0, certify=True).outer
        assert counts(again) == counts(outer) and (
            len(outer.lines) or sorted(again.vertices.tolist()) == sorted(outer.vertices.tolist())
        )


def counts(p):
    return len(p.vertices), len(p.rays), len(p.lines), len(p.b)


def test_a_model_goes_through_cbf_with_its_names():
    sp.save(known("tv_screen"), "a.cbf")
    assert supports(sp.read("a.cbf")) == np.linalg.norm(DIRECTIONS, 4 / 3, axis=1)
    cp = pytest.importorskip("cvxpy")
    x = cp.Variable(2, name="x")
    sp.save(sp.from_cvxpy([cp.pnorm(x, 2.0003) <= 1, cp.exp(x[0]) <= 1], x), "a.cbf")
    assert supports(sp.read("a.cbf")) == [0, 1, 1, 1] and sp.read("a.cbf").names == ("x[0]", "x[1]")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux reports it")
def test_cost_follows_the_contents_and_not_the_header():
    entry = '"blocks": [{"size": 1, "entries": [[1, 0, 0, 1]]}]'
    written("a.ine", "begin\n0 9991 integer\nend")
    written("b.json", '{"sparse": {"variables": 9990, ' + entry + '}, "project": [0]}')
    written(
        "c.json",
        '{"sparse": {"variables": 90, ' + entry + ', "equations": [{"size": 1000000, "entries": [[2, 0, 0, 1]]}]}}',
    )
    written("d.cbf", cbf(["Q 9999999", "L= 9999999"], TAIL))
    scipy.io.savemat("e.mat", {"A": sparse.csc_array(([1.0], ([0], [0])), (20000, 9000)), "b": np.ones(20000)})
    script = """
import spectrapoly as sp
for name in ("a.ine", "b.json", "c.json", "d.cbf", "e.mat"):
    try:
        print(len(sp.approximate(sp.read(name), 0.1).outer.lines))
    except sp.InputError as error:
        print("project" in str(error))
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) < 400_000)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "True",
        "0",
        "88",
        "0",
        "True",
        "True",
    ]
