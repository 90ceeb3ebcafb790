"""Files in and out."""

import io
import itertools
import json
import re
import shutil
import subprocess
import zipfile
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from families import SETS, ball, known
from scipy import sparse
from support import ROOT, same_rows

import spectrapoly as sp
from spectrapoly.adapters.formats import files
from spectrapoly.core.sets.convex import lift_of, mapping_of

SQUARE = [[0, 0], [2, 0], [0, 0.5], [2, 0.5]]
SDPA = """"the rectangle [0, 2] × [0, 1/2]
* with a diagonal block, and [[1, x - 1], [x - 1, 1]]
2 = mDIM
2 = nBLOCK
(-2, 2) = bLOCKsTRUCT
{+1.5, -1D0}
2 1 1 1 1.0
0 1 2 2 -0.5
2,1,2,2,-1
0 2 1 1 -1
0 2 2 2 -1
0 2 2 1 1.0e+00
1 2 1 2 1
"""
TEXTS = {
    ".dat-s": SDPA,
    ".ine": "* a comment\nrectangle\nH-representation\nbegin\n4 3 rational\n0 1 0\n0 0 1\n2 -1 0\n1/2 0 -1\nend\n",
    ".json": '{"blocks": [[[[0]], [[1]], [[0]]]],\n"inequalities": [[[1, 0], [0, -1], [0, 1]], [2, 0, "1/2"]]}\n',
}
SAVINGS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf and blank lines": lambda text: ("\n" + text).replace("\n", "\r\n \r\n").encode(),
    "upper case": lambda text: text.upper().encode(),
}


def corners(path):
    return sp.approximate(sp.read(path), 1e-6).outer.vertices


def entries(convex):
    lift = lift_of(convex)
    parts = (*lift.blocks, *lift.equations, *(membership.rows for membership in lift.memberships), mapping_of(convex))
    return [sorted(part.entries()) for part in parts]


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("suffix", TEXTS)
def test_text_as_people_save_it(suffix, saving):
    path = Path("set" + (suffix.upper() if saving == "upper case" else suffix))
    path.write_bytes(SAVINGS[saving](TEXTS[suffix]))
    assert same_rows(corners(path), SQUARE)


def test_sdpa_objective_and_ine_equations():
    Path("set.dat-s").write_text(SDPA)
    assert sp.read("set.dat-s").objective.tolist() == [1.5, -1]
    Path("set.ine").write_text(TEXTS[".ine"].replace("begin", "linearity 1 4\nbegin"))
    assert same_rows(corners("set.ine"), SQUARE[2:])


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        (".json", '{"matrices":\n [[[1]], [[1]],]}', "line 2"),
        (".json", '{"matrices": [[[1]], [[NaN]]]}', r"A1\[0, 0\]"),
        (".json", '{"matrices": [[[1]], [[true]]]}', r"A1\[0, 0\]"),
        (".json", '{"matrix": []}', "did you mean 'matrices'"),
        (".json", '{"matrices": [], "Matrices": []}', "twice"),
        (".json", "[]", "object"),
        (".json", "", "line 1"),
        (".json", "[" * 100_000, "nested"),
        (".json", '{"matrices": [[[1]], [[%s]]]}' % ("9" * 5000), "4000"),
        (".json", '{"matrices": [[[1]], [[1e999999999]]]}', "exponent"),
        (".json", '{"matrices": [[[1]], [["1e-999999999"]]]}', "exponent"),
        (".json", '{"sparse": {"variables": 1e12, "blocks": []}}', "limit"),
        (".json", '{"sparse": {"variables": 900000, "blocks": []}, "project": [0]}', "limit"),
        (".json", '{"version": 2, "sparse": {"variables": 2e6}}', "limit"),
        (".json", '{"version": 6, "tensors": []}', "upgrade"),
        (".dat-s", "99999999999\n1\n1\n", "limit"),
        (".dat-s", SDPA + "1 2 3 3 1\n", "line 14: an index"),
        (".dat-s", SDPA + "1 1 1 2 1\n", "line 14: an entry is off the diagonal"),
        (".dat-s", SDPA + "1 2 2 1 5\n", "line 14: this entry"),
        (".dat-s", SDPA + "1 2 1 1 0,5\n", "line 14: expected"),
        (".dat-s", SDPA + "1 2 1 1 nan\n", "line 14"),
        (".dat-s", "2\n1\n", "ends before"),
        (".ine", "begin\n900000 9000 real\n1 2\nend", "announces"),
        (".npz", "text", "npz"),
        (".mat", "text", "mat"),
        (".jsn", "{}", "the formats here are .json, .dat-s"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_files_are_refused_with_the_place(suffix, text, message):
    Path("bad" + suffix).write_text(text)
    with pytest.raises(sp.InputError, match=message):
        sp.read("bad" + suffix)


def test_missing_and_oversized_files(monkeypatch):
    with pytest.raises(sp.InputError, match="cannot read"):
        sp.read("nothing.json")
    monkeypatch.setattr(files, "LARGEST_FILE", 10)
    with pytest.raises(sp.InputError, match="limit"):
        sp.read(SETS / "disc.json")


def test_array_files():
    matrices = ball(2) * np.array([1, 2, 3])[:, None, None]
    cells = np.empty(3, dtype=object)
    cells[:] = [matrices[0], sparse.csc_matrix(matrices[1]), matrices[2]]
    np.savez("stack.npz", matrices=matrices)
    np.savez("numbered.npz", *matrices)
    scipy.io.savemat("cells.mat", {"A": cells}, do_compression=True)
    scipy.io.savemat("stack.mat", {"A": np.moveaxis(matrices, 0, 2)})
    for path in ("stack.npz", "numbered.npz", "cells.mat", "stack.mat"):
        assert entries(sp.read(path)) == entries(sp.Spectrahedron(matrices))


def test_npz_is_never_unpickled_and_its_headers_are_not_believed():
    np.savez("pickled.npz", matrices=np.array([{}], dtype=object))
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 3}
    )
    with zipfile.ZipFile("huge.npz", "w") as archive:
        archive.writestr("matrices.npy", header.getvalue())
    for path, message in (("pickled.npz", "plain arrays"), ("huge.npz", "limit")):
        with pytest.raises(sp.InputError, match=message):
            sp.read(path)


@pytest.mark.parametrize(
    "convex",
    [
        known("far_small_disc"),
        known("tv_screen").image([["1/3", 0.1]], [7]),
        sp.Spectrahedron(ball(2) / 3, equations=([[1, "1/7"]], [0.2])),
    ],
)
def test_result_round_trip_is_exact(convex):
    result = sp.approximate(convex, 0.01)
    sp.save(result, "first.json")
    loaded = sp.load("first.json")
    sp.save(loaded, "second.json")
    assert Path("first.json").read_bytes() == Path("second.json").read_bytes()
    assert entries(loaded.set) == entries(convex) == entries(sp.read("first.json"))
    assert (loaded.eps, loaded.delta) == (result.eps, result.delta)
    assert np.array_equal(loaded.outer.vertices, result.outer.vertices) and np.array_equal(
        loaded.outer.A, result.outer.A
    )


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "saved").glob("*.json")), ids=lambda path: path.name)
def test_files_of_every_format_version_still_open_whole(path):
    result = sp.load(path)
    assert sp.verify(result).ok == result.audited == ("trusted" not in path.name) and not sp.verify(result).refuted
    assert sp.verify(result, exact=True).ok == ("certified" in path.name)
    sp.save(result, "again.json")
    before, after = (json.loads(file.read_text()) for file in (path, Path("again.json")))
    packed = {key for key in before if re.search('"(shape|members)"', json.dumps(before[key]))}
    assert all(after[key] == before[key] for key in before.keys() - packed - {"version", "stats", "study"})
    assert np.array_equal(sp.load("again.json").lifts, result.lifts)
    assert after["stats"].items() >= before["stats"].items()


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "saved" / "sets").glob("*.json")), ids=lambda path: path.name)
def test_set_files_of_every_format_version_still_open_whole(path):
    """Each is the unit disc."""
    result = sp.approximate(sp.read(path), 0.01)
    assert result.outer.b.min() >= 1 and np.linalg.norm(result.outer.vertices, axis=1).max() <= 1.01
    sp.save(result.set, "again.json")
    assert entries(sp.read("again.json")) == entries(result.set)
    assert json.loads(Path("again.json").read_text()).get("version", 1) == min(int(path.name[1]), 3)  # 4 is for size


def test_damaged_cones_give_input_errors():
    text = (ROOT / "tests" / "saved" / "sets" / "v2-disc.json").read_text()
    for item, junk in itertools.product(range(5), (None, "x", [[1, "y", 2]], {"a": 1}, [[9, 9, 9]], -1, 1e30, [2])):
        for key in ("kind", "count", "size", "exponents", "entries"):
            data = json.loads(text)
            [*data["sparse"]["cones"], data["image"]][item][key] = junk
            Path("damaged.json").write_text(json.dumps(data))
            with pytest.raises(sp.InputError):
                sp.read("damaged.json")


def test_damaged_results_give_input_errors():
    sp.save(sp.approximate(known("quartic_epigraph"), 0.5, certify=True), "result.json")
    data = json.loads(Path("result.json").read_text())
    places = [(key,) for key in data] + [(key, sub) for key in data if isinstance(data[key], dict) for sub in data[key]]
    outcomes = Counter()
    for place in places:
        for junk in (None, "x", [[1, "y"], 2], {"a": 1}, [[[1]]], -1):
            damaged = json.loads(json.dumps(data))
            (damaged[place[0]] if len(place) > 1 else damaged)[place[-1]] = junk
            Path("damaged.json").write_text(json.dumps(damaged))
            try:
                sp.verify(sp.load("damaged.json"), exact=True)
            except sp.InputError:
                outcomes[place[0]] += 1
    assert {"eps", "set", "outer", "certificate", "version"} <= outcomes.keys()


def test_newer_format_version():
    Path("new.json").write_text('{"format": "spectrapoly-result", "version": 9}')
    with pytest.raises(sp.InputError, match="upgrade"):
        sp.load("new.json")


def test_a_failed_write_leaves_the_old_file(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("out.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(sp.InputError, match="No space"):
        sp.save(known("disc"), "out.json")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.parametrize("suffix", [".ine", ".npz", ".mat"])
def test_saved_polyhedra_read_back(suffix):
    result = sp.approximate(known("disc"), 0.1)
    sp.save(result, "out" + suffix)
    assert same_rows(corners("out" + suffix), result.outer.vertices)


def tool_rows(command, path):
    """The rows that cddlib or lrs prints, each scaled to a largest entry of 1."""
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not installed")
    text = subprocess.run(command, input=Path(path).read_text(), capture_output=True, text=True, check=True).stdout
    lines = text.rsplit("begin", 1)[1].split("end")[0].strip().splitlines()[1:]
    return [[Fraction(x) for x in line.split()] for line in lines if line.strip()]


def directions(rows):
    return {tuple(x / max(map(abs, row)) for x in row) for row in rows}


@pytest.mark.parametrize("command", [["cddexec_gmp", "--rep"], ["lrs"]], ids=lambda command: command[0])
@pytest.mark.parametrize("name", ["elliptope", "hyperbola_parabola"])
def test_cddlib_and_lrs_find_the_same_polyhedron(command, name):
    outer = sp.approximate(known(name), 0.3, certify=True).outer
    sp.save(outer, "p.ine")
    sp.save(outer, "p.ext")
    generators = [[1, *v] for v in outer.vertices] + [[0, *r] for r in outer.rays]
    assert directions(tool_rows(command, "p.ine")) == directions(generators)
    assert directions(row for row in tool_rows(command, "p.ext") if any(row[1:])) == directions(
        np.c_[outer.b, -outer.A]
    )

    outer = sp.approximate(known(name), 0.3).outer
    sp.save(outer, "p.ine")
    assert same_rows([row[1:] for row in tool_rows(command, "p.ine") if row[0]], outer.vertices)


def test_lines_are_written_as_linearity():
    sp.save(sp.approximate(known("cylinder"), 0.3, certify=True), "p.ext")
    rows = tool_rows(["cddexec_gmp", "--rep"], "p.ext")
    assert len(rows) >= 3 and all(row[1] + row[3] == 0 for row in rows)


def test_obj_is_a_closed_outward_mesh():
    result = sp.approximate(known("elliptope"), 0.1)
    sp.save(result, "mesh.obj")
    lines = [line.split() for line in Path("mesh.obj").read_text().splitlines()]
    points = np.array([line[1:] for line in lines if line[0] == "v"], dtype=float)
    faces = [np.array(line[1:], dtype=int) - 1 for line in lines if line[0] == "f"]
    volume = sum(np.linalg.det(points[[f[0], f[i], f[i + 1]]]) for f in faces for i in range(1, len(f) - 1)) / 6
    assert len(faces) == len(result.outer.b) and volume == pytest.approx(result.outer.volume())
    with pytest.raises(sp.InputError, match="dimension 3"):
        sp.save(sp.approximate(known("disc"), 0.1), "mesh.obj")
