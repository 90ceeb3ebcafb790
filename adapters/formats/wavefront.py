"""Wavefront .obj meshes."""

from __future__ import annotations

from spectrapoly.core.errors import InputError
from spectrapoly.core.polyhedra.mesh import default_window, mesh_of
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine


def encode(polyhedron: Polyhedron, engine: PolyhedronEngine) -> bytes:
    """An unbounded polyhedron is clipped to the window of its picture, and left open there."""
    if polyhedron.dimension != 3:
        raise InputError(f"an .obj mesh needs dimension 3, not {polyhedron.dimension}")
    p = polyhedron.to_float()
    mesh = mesh_of(p, default_window(p), engine)
    lines = ["# spectrapoly" + ("" if p.bounded else ": an unbounded polyhedron, clipped and left open")]
    lines += ["v " + " ".join(map(repr, point)) for point in mesh.points.tolist()]
    kind, items = ("f", mesh.faces) if mesh.faces else ("l", list(mesh.edges))
    lines += [" ".join([kind, *map(str, item + 1)]) for item in items]
    return "\n".join([*lines, ""]).encode()
