"""Polyhedra: their descriptions, measures and meshes."""
