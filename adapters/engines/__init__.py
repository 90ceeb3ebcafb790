"""Polyhedron engines."""
