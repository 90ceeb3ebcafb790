"""Audited answers about a set that need no polyhedron: its support, and distances from it."""
